"""`import softphy`: arrays in, frames out."""

import ast
import doctest
import inspect
import json
import pickle
import re
import subprocess
import sys
import threading
import tracemalloc
import weakref
from pathlib import Path

import gnuradio.softphy
import numpy as np
import pytest
from gnuradio import blocks, gr
from helpers import ROOT, SHARED, Tap, execute, needs_shared, noise, receive, run, transmit

import softphy

RADIOS = list(softphy.radios())
STUBS = ast.parse(Path(softphy.__file__).with_name("_softphy.pyi").read_text())


def psdus(rng, phy, count=3):
    """Data frames, by the first bytes of either standard's header."""
    head = b"\x08\x00" if softphy.radios()[phy]["phy"] == "80211" else b"\x41\x88"
    return [softphy.with_fcs(head + rng.bytes(40), phy) for _ in range(count)]


def air(rng, sent, phy, **settings):
    samples = np.pad(softphy.encode(sent, phy, **settings), 3000)
    return samples + noise(rng, len(samples), -25)


def test_gnuradio_offers_the_very_same_objects():
    assert all(getattr(gnuradio.softphy, name) is getattr(softphy, name) for name in softphy.__all__)
    compiled = vars(gnuradio.softphy.softphy_python)
    assert all(issubclass(it, gnuradio.softphy.counting_block) for name, it in compiled.items() if name[0] != "_")


@pytest.mark.parametrize("phy", RADIOS)
def test_samples_and_metadata_are_those_of_the_blocks(phy, rng):
    sent = psdus(rng, phy)
    assert np.array_equal(softphy.encode(sent, phy, gap=0), transmit(gnuradio.softphy.radio_tx(phy), sent)[0])
    samples, receiver = air(rng, sent, phy), softphy.Receiver(phy, llrs=True)
    frames = [frame for piece in np.array_split(samples, 37) for frame in receiver.push(piece)] + receiver.finish()
    assert [frame.psdu for frame in frames] == sent and receiver.counters()["frames_ok"] == len(sent)
    for frame, pdu in zip(frames, receive(gnuradio.softphy.radio_rx(phy, llrs=True), samples), strict=True):
        np.testing.assert_equal(frame.meta, pdu.meta)
        assert {key: type(it) for key, it in frame.meta.items()} == {key: type(it) for key, it in pdu.meta.items()}
        assert frame.fcs_ok and len(frame.hints) * frame.hint_bits == len(frame.llrs) == 8 * len(frame.psdu)


def test_decode_tries_every_radio_and_takes_any_complex_array(rng):
    sent = {phy: psdus(rng, phy, 1) for phy in ("802154", "80211")}
    samples = np.concatenate([air(rng, frames, phy, samp_rate=20e6) for phy, frames in sent.items()])
    unaligned = np.frombuffer(b"\0" + samples.tobytes(), np.complex64, offset=1)
    forms = samples.astype(complex), samples.astype(">c8"), np.repeat(samples, 2)[::2], list(samples), unaligned
    for form in samples, *forms:
        assert {frame.phy: [frame.psdu] for frame in softphy.decode(form, samp_rate=20e6)} == sent
    assert [frame.phy for frame in softphy.decode(samples, 20e6, "WiFi", list_size=1)] == ["80211"]
    assert softphy.decode([], 4e6) == []


def test_decode_repairs_a_frame_from_two_damaged_copies(rng):
    (psdu,) = psdus(rng, "802154", 1)
    samples = air(rng, [psdu, psdu], "zigbee", gap=1e-3)
    for start in 3000 + 2500, len(samples) - 3000 - 1500:
        samples[start : start + 600] = noise(rng, 600, 10)
    assert [frame.fcs_ok for frame in softphy.decode(samples, 4e6, repair=False)] == [False, False]
    (whole,) = (frame for frame in softphy.decode(samples, 4e6) if frame.fcs_ok)
    assert whole.psdu == psdu and whole.meta["repaired"]


@pytest.mark.parametrize(
    ("call", "error", "cause"),
    [
        (lambda: softphy.decode(np.zeros(8, np.int16), 4e6), TypeError, "must be complex, not int16"),
        (lambda: softphy.decode(np.zeros((100, 2), complex), 4e6), ValueError, "a row for each antenna"),
        (lambda: softphy.decode([1j], 4e6, phy="lora"), ValueError, "802154, 80211"),
        (lambda: softphy.decode([1j], 4e6, phy="wifi"), ValueError, "samp_rate"),
        (lambda: softphy.decode([1j], 4e6, colour=1), ValueError, "colour"),
        (lambda: softphy.Receiver("wifi", list_size=0), ValueError, "list_size: 0 is not 1 to 256"),
        (lambda: softphy.Receiver("wifi", llrs=[]), TypeError, "llrs"),
        (lambda: softphy.Receiver().push(np.zeros((2, 9), complex)), ValueError, "antennas is 1"),
        (lambda: softphy.encode(bytes(128)), ValueError, "127"),
        (lambda: softphy.encode("text"), TypeError, "must be bytes"),
        (lambda: softphy.encode([bytes(9)] * 2, gap=1e9), ValueError, "gap"),
        (lambda: softphy.Transmitter("wifi").modulate(bytes(9), bandwidth=5e6), ValueError, "for one frame"),
        (lambda: softphy.read("no such file.cf32"), FileNotFoundError, "no such file.cf32"),
        (lambda: softphy.Frame(b"ab", {"phy": "wifi", "hints": [1]}), ValueError, "need 16"),
    ],
)
def test_a_refusal_names_its_cause(call, error, cause):
    with pytest.raises(error, match=cause):
        call()


def test_settings_for_one_frame_and_their_airtime():
    transmitter, psdu = softphy.Transmitter("wifi"), softphy.with_fcs(bytes(96), "wifi")
    for rate in softphy.radios()["80211"]["rates"]:
        burst = transmitter.modulate(psdu, postamble=True, **rate["settings"])
        assert len(burst) == round(20e6 * transmitter.airtime(len(psdu), postamble=True, **rate["settings"]))
        assert softphy.decode(burst, 20e6, "wifi")[0].meta["encoding"] == rate["settings"]["encoding"]


def test_numpy_copies_no_samples_on_the_way_in_or_out(rng):
    samples = air(rng, psdus(rng, "802154", 50), "zigbee")
    tracemalloc.start()
    frames = softphy.decode(samples, 4e6) + softphy.Receiver().push(samples)
    again = softphy.encode(frames)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert len(again) > len(samples) and peak < samples.nbytes / 10


@pytest.mark.parametrize(
    "work",
    [
        lambda samples: softphy.decode(samples, 4e6, "zigbee"),
        lambda samples: softphy.Receiver().push(samples),
        lambda samples: softphy.encode([bytes(127)] * 20),
        lambda samples: softphy.bcjr(samples.view(np.float32)),
    ],
)
def test_other_threads_run_meanwhile(work, rng):
    """With so long a switch interval, a waiting thread gets its turn only from a call that releases the GIL."""
    samples, go, ran, interval = noise(rng, 200_000), threading.Event(), [], sys.getswitchinterval()
    work(samples)
    other = threading.Thread(target=lambda: (go.wait(), ran.append(True)))
    other.start()
    sys.setswitchinterval(1000)
    try:
        go.set()
        assert any(work(samples) is not None and ran for _ in range(2000))
    finally:
        sys.setswitchinterval(interval)
        other.join()


def test_a_frame_is_pickled_and_plotted(rng, tmp_path):
    (frame,) = softphy.decode(air(rng, psdus(rng, "80211", 1), "wifi"), 20e6)
    copy = pickle.loads(pickle.dumps(frame))
    np.testing.assert_equal((copy.psdu, repr(copy), copy.meta), (frame.psdu, repr(frame), frame.meta))
    copy.plot(tmp_path / "frame.svg", title="Copied")
    drawn = re.findall(r"<text[^>]*>\s*([^<]*?)\s*</text>", (tmp_path / "frame.svg").read_text())
    assert "Copied" in drawn and {f"{byte:02x}" for byte in frame.psdu} <= set(drawn)
    assert frame._repr_png_().startswith(b"\x89PNG")


@pytest.mark.parametrize("name", ["air.sigmf-meta", "air.wav", "air.cf32", "air.cs16", "air.txt", "air.npy"])
def test_read_opens_what_the_command_and_numpy_write(name, rng, tmp_path):
    sent, path = psdus(rng, "802154"), tmp_path / name
    if path.suffix == ".npy":
        np.save(path, air(rng, sent, "zigbee").astype(complex))
    else:
        records = b"".join(np.uint32([0, 0, len(psdu), len(psdu)]).tobytes() + psdu for psdu in sent)
        (tmp_path / "sent.pcap").write_bytes(np.uint32([0xA1B2C3D4, 0x40002, 0, 0, 999, 195]).tobytes() + records)
        tuning = ["--center-freq=2425e6"] * ("sigmf" in name)
        execute(["softphy", "encode", tmp_path / "sent.pcap", "-o", path, *tuning])
    recording = softphy.read(path)
    assert recording.samples.dtype == np.complex64
    assert np.array_equal(softphy.read(path, max_samples=2000).samples, recording.samples[:2000])
    frames = softphy.decode(recording)
    assert [frame.psdu for frame in frames] == sent and frames[0].meta["samp_rate"] == 4e6
    if "sigmf" in name:
        assert (recording.samp_rate, recording.center_freq, frames[0].meta["channel"]) == (4e6, 2425e6, 15)


@needs_shared
def test_real_recordings_give_their_frames():
    header, *rows = (line.split("\t") for line in (SHARED / "captures/index.tsv").read_text().splitlines())
    for row in rows:
        name, form, rate, frames = (
            row[0],
            row[header.index("format")],
            row[header.index("rate")],
            row[header.index("frames")],
        )
        found = softphy.decode(softphy.read(SHARED / "captures" / name, format=form), float(rate))
        assert sum(frame.fcs_ok for frame in found) >= int(frames), name


def test_each_segment_of_a_recording_is_decoded_with_its_own_tuning(rng, tmp_path):
    sent = psdus(rng, "802154", 2)
    first, second = (air(rng, psdu, "zigbee") for psdu in sent)
    np.concatenate([first, second]).tofile(tmp_path / "hop.sigmf-data")
    captures = [{"core:sample_start": at, "core:frequency": hz} for at, hz in ((0, 2425e6), (len(first), 2450e6))]
    described = {"core:datatype": "cf32_le", "core:sample_rate": 4e6, "core:version": "1.2.0"}
    (tmp_path / "hop.sigmf-meta").write_text(json.dumps({"global": described, "captures": captures, "annotations": []}))
    frames = softphy.decode(softphy.read(tmp_path / "hop.sigmf-meta"))
    assert [(frame.psdu, frame.meta["channel"]) for frame in frames] == [(sent[0], 15), (sent[1], 20)]
    assert frames[1].meta["offset"] == pytest.approx(len(first) + 3000, abs=4)


@pytest.mark.parametrize("base", [softphy.Link, softphy.Combiner, softphy.MicroackSender, softphy.MicroackReceiver])
def test_a_released_class_may_be_subclassed_and_weakly_referenced(base):
    made, plain = type("Derived", (base,), {})(), base()
    assert made.counters() == plain.counters() and weakref.ref(plain)() is plain


def test_a_subclass_may_take_arguments_of_its_own_and_pass_on_others():
    class Named(softphy.Link):
        def __init__(self, name):
            super().__init__("adaptive", phy="80211", address=7)
            self.name = name

        def send(self, packet):
            return super().send(self.name + packet)

    link = Named(b"door")
    assert link.send(b"!") and link.poll(0.0)[10:16] == bytes.fromhex("020053500007")
    assert str(inspect.signature(softphy.Link)) == str(inspect.signature(softphy._softphy.Link))


def test_another_module_called_softphy_is_named_as_the_cause(tmp_path):
    (tmp_path / "softphy.py").touch()
    done = subprocess.run([sys.executable, "-c", "import gnuradio.softphy"], cwd=tmp_path, capture_output=True)
    assert str(tmp_path / "softphy.py").encode() in done.stderr.splitlines()[-1]


def declared(function):
    """The arguments of a function in the stubs, as `inspect` writes them."""
    for argument in ast.walk(function.args):
        if isinstance(argument, ast.arg):
            argument.annotation = None
    return re.sub(r"^self(, )?", "", ast.unparse(function.args))


def actual(function):
    return re.sub(r"^self, /(, )?", "", str(inspect.signature(function))[1:-1])


def test_each_object_has_a_docstring_and_a_stub_with_its_arguments():
    def check(owner, body):
        stubs = {it.name: it for it in body if isinstance(it, ast.FunctionDef | ast.ClassDef)}
        assert {name for name in vars(owner) if name[0] != "_"} == {name for name in stubs if name[0] != "_"}, owner
        for name, stub in stubs.items():
            it = owner if name == "__init__" else getattr(owner, name)
            assert len(it.__doc__) > 15, (owner, name)
            if isinstance(stub, ast.FunctionDef) and not stub.decorator_list:
                assert declared(stub) == actual(it), (owner, name)
            elif owner is softphy._softphy:
                check(it, stub.body)

    check(softphy._softphy, STUBS.body)
    assert {name for name in vars(softphy._softphy) if name[0] != "_"} <= set(softphy.__all__)


def test_the_examples_in_the_docs_run(own_folder):
    assert doctest.testmod(softphy) == (0, 4)
    names = {}
    for example in re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.S):
        exec(example, names)
    assert names["frames"]


@pytest.mark.parametrize("phy", [name for name, it in softphy.radios().items() if "antennas" in it["rx_options"]])
def test_each_antenna_reaches_the_receiver_from_an_array_and_in_a_flowgraph(phy, rng):
    """Each of two frames comes to one antenna alone."""
    sent = psdus(rng, phy, 2)
    first, second = (np.pad(softphy.encode(psdu, phy), 6000) for psdu in sent)
    rows = np.block([[first, 0 * second], [0 * first, second]])
    rows += noise(rng, rows.size, -25).reshape(rows.shape)
    receiver = softphy.Receiver(phy, antennas=2)
    assert [frame.psdu for frame in receiver.push(rows) + receiver.finish()] == sent
    assert [frame.psdu for frame in softphy.decode(rows, receiver.samp_rate, phy)] == sent

    graph, block = gr.top_block(), gnuradio.softphy.radio_rx(phy, antennas=2)
    for port, row in enumerate(rows):
        graph.connect(blocks.vector_source_c(row), (block, port))
    tap = Tap(graph, block, "frames")
    run(graph)
    assert [pdu.data for pdu in tap.pdus()] == sent
