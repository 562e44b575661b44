"""LEAD from Python: the extractor, the blocks, the traffic source and the experiment."""

import gzip
import json
import struct
import subprocess

import numpy as np
import pytest
from gnuradio import gr, softphy
from helpers import SHARED, Tap, execute, needs_shared, noise, receive, run, transmit

KEY = "15798d511beae0028313c8ab32f12c7e"


def ethernet_capture(packets, snapshot=65535):
    records = (
        struct.pack("<4I", 100 + i, 0, len(packet[:snapshot]), len(packet)) + packet[:snapshot]
        for i, packet in enumerate(packets)
    )
    return struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, snapshot, 1) + b"".join(records)


def test_the_extractor_predicts_the_constant_bytes_alone(rng):
    pilots = softphy.PilotExtractor(misprediction=0.005)
    assert pilots.predict() == (bytes(80), bytes(80))
    for i in range(100):
        pilots.observe(b"header" + rng.bytes(200), i / 100)
    assert pilots.predict() == (b"\xff" * 6 + bytes(74), b"header" + bytes(74))


@pytest.mark.parametrize(
    ("action", "cause"),
    [
        (lambda: softphy.PilotExtractor(misprediction=0), "misprediction"),
        (lambda: softphy.PilotExtractor(rule="oracle"), "pooled, paper"),
        (lambda: softphy.PilotExtractor().observe(b"x", float("nan")), "now"),
        (lambda: softphy.lead_rx(max_links=-1), "max_links"),
        (lambda: softphy.lead_tx(encoding=8), "encoding"),
        (lambda: softphy.traffic_source(packets=0), "packets"),
        (lambda: softphy.traffic_source("no such file"), "no such file"),
        (lambda: softphy.read_traffic(__file__), "neither pcap nor pcapng"),
    ],
)
def test_bad_arguments_are_refused_with_the_cause(action, cause):
    with pytest.raises(ValueError, match=cause):
        action()


@pytest.mark.parametrize(
    "arguments",
    [{"keys": KEY}, {"keys": f"ccmp:{KEY}0"}, {"keys": [f"ccmp:{KEY}"]}, {"keys": f"ccmp:{KEY}", "rate": 1}],
)
@pytest.mark.parametrize("block", [softphy.lead_rx, softphy.lead_tx])
def test_no_refusal_repeats_a_key(block, arguments):
    with pytest.raises((ValueError, TypeError)) as refusal:
        block(**arguments)
    assert KEY[:8] not in f"{refusal.value} {refusal.value.__context__}"


def test_an_ethernet_capture_is_framed_and_filled_even_if_gzipped_and_cut(tmp_path):
    packet = bytes(range(12)) + b"\x08\x00" + b"\x45" * 186
    path = tmp_path / "trace.pcap.gz"
    path.write_bytes(gzip.compress(ethernet_capture([packet] * 4, snapshot=54)[:-3]))
    times, psdus = zip(*softphy.read_traffic(path), strict=True)
    assert times == (0, 1, 2)
    for psdu in psdus:
        assert psdu == softphy.with_fcs(psdu[:-4], "80211") and len(psdu) == 24 + 8 + 186 + 4
        assert psdu[4:16] == packet[:12] and psdu[24:72] == b"\xaa\xaa\x03\0\0\0" + packet[12:54]
    assert len({psdu[72:80] for psdu in psdus}) == 3

    graph, source = gr.top_block(), softphy.traffic_source(path)
    tap = Tap(graph, source, "out")
    run(graph)
    assert tuple(frame.data for frame in tap.pdus()) == psdus


def test_pilots_bring_more_frames_through_however_the_stream_is_cut(rng):
    psdus = [psdu for _, psdu in softphy.read_traffic(packets=400) if len(psdu) < 200]
    samples, _ = transmit(softphy.lead_tx(encoding=4, pad_tail=680), psdus)
    samples = samples + noise(rng, len(samples), -5.5)
    helped = receive(softphy.lead_rx(samp_rate=20_000_000), samples)
    valid = [frame for frame in helped if frame.meta["fcs_ok"]]
    assert all(frame.data in psdus and frame.meta["lead"] for frame in valid)
    assert np.median([frame.meta["pilots"] for frame in valid if frame.meta["pilots"]]) > 350
    assert len(valid) > 1.3 * len(receive(softphy.lead_rx(max_links=0), samples, "ok"))
    cut = receive(softphy.lead_rx(), samples, samples_per_call=777)
    assert [frame.data for frame in cut] == [frame.data for frame in helped]


@needs_shared
def test_a_key_adds_pilots_and_leaves_frames_encrypted(rng):
    psdus = [psdu for _, psdu in softphy.read_traffic(SHARED / "traffic/wpa-Induction.pcap.gz")]
    samples, _ = transmit(softphy.lead_tx(encoding=4, pad_tail=680), psdus)
    samples = samples + noise(rng, len(samples), -6.5)
    keyed, unkeyed = (receive(softphy.lead_rx(keys=keys), samples) for keys in (f"ccmp:{KEY}", ""))
    assert all(frame.data in psdus for frame in keyed if frame.meta["fcs_ok"])
    assert keyed[-1].meta.keys() == unkeyed[-1].meta.keys()
    assert sum(frame.meta["pilots"] for frame in keyed) > sum(frame.meta["pilots"] for frame in unkeyed)


def test_the_experiment_labels_synthetic_traffic_and_meets_its_targets(tmp_path):
    command = ["softphy", "experiment", "lead", "--quick", "--json", "--plot", tmp_path / "lead.png"]
    report = json.loads(execute(command))
    found = {finding["id"]: finding["measured"]["value"] for finding in report["findings"]}
    assert "synthetic" in report["method"][0] and (tmp_path / "lead.png").stat().st_size > 10_000
    assert found["pilots"] >= 350 and found["mispredicted"] <= 0.5 and found["lost"] == 0
    assert found["convolutional"] >= 71 and found["ldpc"] >= 74


def test_the_experiment_names_what_is_wrong_with_its_input(tmp_path):
    (tmp_path / "empty.pcap").write_bytes(ethernet_capture([]))
    command = ["softphy", "experiment", "lead", "--pcap", tmp_path / "empty.pcap"]
    for extra, cause in ([], "no Ethernet packets"), (["--key", KEY], "ccmp:"):
        result = subprocess.run(command + extra, capture_output=True, text=True, check=False)
        assert result.returncode != 0 and cause in result.stderr and KEY not in result.stderr
