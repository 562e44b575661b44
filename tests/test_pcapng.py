"""The pcapng sink, read back with tshark."""

import os
import shutil
import subprocess
import sys
import time

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, softphy
from helpers import PATIENCE_SECONDS, Tap, end, noise, not_pdus, pdu, post, run, transmit, wait

pytestmark = pytest.mark.skipif(not shutil.which("tshark"), reason="tshark is not installed")

ACK = bytes.fromhex("02006ae479")
WIFI_ACK = softphy.with_fcs(bytes.fromhex("d4000000020000000001"), phy="80211")


def tshark(path, *fields):
    options = [word for field in fields for word in ("-e", field)]
    command = ["tshark", "-n", "-r", str(path), "-o", "wlan.check_checksum:TRUE", "-T", "fields", *options]
    text = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    # tshark 4.2 changed how it prints flags.
    return [line.split("\t") for line in text.replace("True", "1").replace("False", "0").splitlines()]


def until(condition):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def feed(sink, messages):
    """A started flowgraph around `sink`, which has been given `messages`."""
    graph = gr.top_block()
    Tap(graph, sink, "stats")
    post(sink, "in", messages)
    graph.start()
    return graph


def finish(graph, sink):
    end(sink)
    wait(graph)
    return sink.counters()


def test_received_frames_keep_their_time_channel_level_and_hints(tmp_path):
    burst, _ = transmit(softphy.ieee802154_tx(), [ACK, ACK[:-1] + b"\0"])
    samples = noise(np.random.default_rng(1), 20_000, -40)
    for start, part in zip((4000, 12_000), np.split(burst, 2), strict=True):
        samples[start : start + len(part)] += 0.1 * part
    graph, receiver, path = gr.top_block(), softphy.ieee802154_rx(), tmp_path / "frames.pcapng"
    sink = softphy.pcapng_sink(str(path), center_freq=2425e6, start_time=1_700_000_000, full_scale_dbm=-30)
    graph.connect(blocks.vector_source_c(samples), receiver)
    graph.msg_connect(receiver, "frames", sink, "in")
    tap = Tap(graph, receiver, "frames")
    run(graph)

    fields = "frame.time_epoch wpan-tap.ch_num wpan-tap.rss wpan.fcs_ok frame.packet_flags_crc_error frame.comment"
    rows = tshark(path, *fields.split())
    assert [row[3:5] for row in rows] == [["1", "0"], ["0", "1"]]
    for (moment, channel, dbm, _, _, comment), frame, start_s in zip(rows, tap.pdus(), (0.001, 0.003), strict=True):
        assert float(moment) - 1_700_000_000 == pytest.approx(start_s, abs=2e-6)
        assert (channel, float(dbm)) == ("15", pytest.approx(-50, abs=1))
        assert comment.split("hints=")[1] == "".join(f"{hint:x}" for hint in frame.meta["hints"])


def test_wifi_frames_from_either_port_have_a_true_radiotap_header(tmp_path):
    path, moment = tmp_path / "wifi.pcapng", pmt.make_tuple(pmt.from_uint64(1_700_000_000), pmt.from_double(0.25))
    meta = {"rx_time": moment, "rx_freq": 5890e6, "encoding": 5, "rssi": -20.0, "snr": 25.0, "dlt": 105}
    damaged = pdu(WIFI_ACK[:-1] + b"\0", fcs_ok=False, **meta)
    messages = [pdu(WIFI_ACK, fcs_ok=True, **meta), damaged, pdu(WIFI_ACK[:-4], **meta)]
    sink = softphy.pcapng_sink(str(path), phy="80211", bandwidth=10e6)
    finish(feed(sink, messages), sink)

    fields = "datarate channel.freq channel.flags.half dbm_antsignal dbm_antnoise flags.fcs flags.badfcs"
    rows = tshark(path, "frame.time_epoch", "wlan.ra", *(f"radiotap.{field}" for field in fields.split()))
    common = ["1700000000.250000000", "02:00:00:00:00:01", "18", "5890", "1", "-20", "-45"]
    assert rows == [[*common, "1", "0"], [*common, "1", "1"], [*common, "0", "0"]]


def test_a_wifi_frame_of_a_wide_stream_has_its_own_frequency(tmp_path):
    sink = softphy.pcapng_sink(str(tmp_path / "wifi.pcapng"), phy="80211")
    finish(feed(sink, [pdu(WIFI_ACK, rx_freq=2422e6, **{"nominal frequency": 2412e6})]), sink)
    assert tshark(tmp_path / "wifi.pcapng", "radiotap.channel.freq") == [["2412"]]


def clock(seconds):
    return pmt.make_tuple(pmt.from_uint64(int(seconds)), pmt.from_double(seconds % 1))


@pytest.mark.parametrize(
    ("readings", "after_start"),
    [
        ((0.0, 3.0, 3.5), (3.0, 3.5)),  # An overflow before each frame.
        ((500.0, 503.0, 0.25), (3.0, 3.002)),  # The clock is reset.
        ((0.0, 3.0, 1_800_000_000.0), (3.0, 100_000_000.0)),  # It is set to a date.
    ],
)
def test_a_clock_that_starts_at_zero_counts_from_the_start_time(readings, after_start, tmp_path, rng):
    burst = transmit(softphy.ieee802154_tx(), [ACK])[0]
    samples, offsets = noise(rng, 24_000, -30), (0, 8000, 16_000)
    for offset in offsets[1:]:
        samples[offset + 100 : offset + 100 + len(burst)] += burst
    tags = [
        gr.python_to_tag((at, pmt.intern("rx_time"), clock(it), pmt.PMT_F))
        for at, it in zip(offsets, readings, strict=True)
    ]
    graph, receiver = gr.top_block(), softphy.ieee802154_rx()
    sink = softphy.pcapng_sink(str(tmp_path / "frames.pcapng"), start_time=1_700_000_000)
    graph.connect(blocks.vector_source_c(samples, False, 1, tags), receiver)
    graph.msg_connect(receiver, "frames", sink, "in")
    run(graph)
    times = [float(time) - 1_700_000_000 for (time,) in tshark(tmp_path / "frames.pcapng", "frame.time_epoch")]
    assert times == pytest.approx([seconds + 100 / 4e6 for seconds in after_start], abs=2e-6, rel=0)


def test_the_clock_of_another_receiver_counts_from_the_start_time_too(tmp_path):
    sink = softphy.pcapng_sink(str(tmp_path / "frames.pcapng"), start_time=1_700_000_000)
    finish(feed(sink, [pdu(ACK, rx_time=clock(it), offset=1_000_000, samp_rate=4e6) for it in (7.5, 9.0)]), sink)
    assert tshark(tmp_path / "frames.pcapng", "frame.time_epoch") == [
        ["1700000000.250000000"],
        ["1700000001.750000000"],
    ]


def test_bad_messages_are_counted_and_the_capture_stays_whole(tmp_path):
    bad = [*not_pdus(), pdu(b""), pdu(bytes(128)), pdu(ACK, phy="80211"), pdu(ACK, rx_time=1.5)]
    bad += [pdu(ACK, hints=bytes(3), hint_bits=4), pdu(ACK, hints=bytes(40), hint_bits=1)]
    bad += [pdu(ACK, offset=5, samp_rate=0.0)]
    sink = softphy.pcapng_sink(str(tmp_path / "frames.pcapng"))
    graph = feed(sink, [*bad, pdu(ACK, snr=float("inf"), rssi=float("nan"))])
    assert finish(graph, sink) == {"bad_pdus": len(bad), "frames": 1, "dropped": 0}
    assert tshark(tmp_path / "frames.pcapng", "wpan.seq_no", "_ws.malformed") == [["106", ""]]


def test_a_recording_is_not_overwritten(tmp_path):
    recording = tmp_path / "air.cf32"
    recording.write_bytes(bytes(64))
    with pytest.raises(ValueError, match="not a capture"):
        softphy.pcapng_sink(str(recording))
    assert recording.read_bytes() == bytes(64)


def test_readers_of_a_pipe_come_and_go(tmp_path):
    pipe = tmp_path / "pipe"
    os.mkfifo(pipe)
    sink = softphy.pcapng_sink(str(pipe))
    graph = feed(sink, [pdu(ACK)])
    until(lambda: sink.counters()["dropped"] == 1)
    for number in (1, 2):
        # Opening waits for the sink, so the frame that follows has a reader.
        with pipe.open("rb", buffering=0) as stream:
            post(sink, "in", [pdu(softphy.with_fcs(bytes([2, 0, number])))])
            until(lambda written=number: sink.counters()["frames"] == written)
            (tmp_path / "seen").write_bytes(stream.read(1 << 16))
        assert tshark(tmp_path / "seen", "wpan.seq_no") == [[str(number)]]
        post(sink, "in", [pdu(ACK)])
        until(lambda missed=number + 1: sink.counters()["dropped"] == missed)
    assert finish(graph, sink) == {"bad_pdus": 0, "frames": 2, "dropped": 3}


def test_a_reader_that_stalls_or_leaves_neither_blocks_nor_kills(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    script = f"""
import os, signal, test_pcapng as t
signal.signal(signal.SIGPIPE, signal.SIG_DFL)
reader = os.open("{tmp_path}/pipe", os.O_RDONLY | os.O_NONBLOCK)
sink = t.softphy.pcapng_sink("{tmp_path}/pipe", phy="80211")
graph = t.feed(sink, [t.pdu(bytes(4000), hints=bytes(32000), hint_bits=1)] * 600)
t.until(lambda: sink.counters()["dropped"] > 0)
os.close(reader)
totals = t.finish(graph, sink)
assert totals["frames"] + totals["dropped"] == 600, totals
"""
    subprocess.run([sys.executable, "-c", script], cwd=os.path.dirname(__file__), check=True, timeout=PATIENCE_SECONDS)
