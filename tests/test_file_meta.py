"""`softphy decode` on what GNU Radio's File Meta Sink writes."""

import json
import subprocess

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, softphy
from helpers import run, transmit

ACK = bytes.fromhex("02006ae479")
RATE = 5e6
STARTS = [1000, 7000]


def tag(offset, key, value):
    return gr.python_to_tag({"offset": offset, "key": pmt.intern(key), "value": value, "srcid": pmt.PMT_F})


def tuning(offset, seconds, frequency):
    time = pmt.make_tuple(pmt.from_uint64(seconds), pmt.from_double(0.25))
    return [tag(offset, "rx_time", time), tag(offset, "rx_freq", pmt.from_double(frequency))]


def air():
    burst = transmit(softphy.ieee802154_tx(samp_rate=RATE), [ACK])[0]
    samples = np.zeros(12000, np.complex64)
    for start in STARTS:
        samples[start : start + len(burst)] = burst / 4
    return samples


def record(path, source, number_type, is_complex, detached):
    """Headers come every 1500 samples, and so inside both frames."""
    size = source.output_signature().sizeof_stream_item(0)
    sink = blocks.file_meta_sink(size, str(path), RATE, 1, number_type, is_complex, 1500, pmt.make_dict(), detached)
    graph = gr.top_block()
    graph.connect(source, sink)
    run(graph)
    sink.close()


def decode(path, *options):
    return subprocess.run(["softphy", "decode", path, "--phy", "802154", "--json", "-q", *options], capture_output=True)


def frames(path, *options):
    ran = decode(path, *options)
    assert (ran.returncode, ran.stderr) == (0, b"")
    found = [json.loads(line) for line in ran.stdout.splitlines()]
    assert [frame["psdu"] for frame in found] == [ACK.hex()] * 2
    assert [frame["offset"] for frame in found] == pytest.approx(STARTS, abs=2)
    return found


@pytest.mark.parametrize("detached", [False, True])
@pytest.mark.parametrize(("seconds", "date"), [(1_700_000_000, "2023-11-14T22:13:22.250"), (3, "")])
def test_headers_give_rate_channel_and_time(detached, seconds, date, tmp_path):
    path, annotations = tmp_path / "air.dat", tmp_path / "air.sigmf-meta"
    tags = tuning(0, seconds, 2405e6) + tuning(6000, seconds + 2, 2480e6)
    record(path, blocks.vector_source_c(air(), tags=tags), blocks.GR_FILE_FLOAT, True, detached)
    found = frames(path, "--annotations", annotations)
    assert [frame["channel"] for frame in found] == [11, 26]
    assert [frame["time"] for frame in found] == pytest.approx([0.0002, 2.0002], abs=1e-6)
    assert found[1].get("datetime", "")[:23] == date
    assert frames(annotations) == found


def test_pairs_of_shorts_are_read_and_real_samples_refused(tmp_path):
    path, counts = tmp_path / "air.dat", (air().view(np.float32) * 32767).astype(np.int16)
    record(path, blocks.vector_source_s(counts, vlen=2), blocks.GR_FILE_SHORT, False, False)
    assert "datetime" not in frames(path)[0]
    record(path, blocks.vector_source_s(counts), blocks.GR_FILE_SHORT, False, False)
    assert b"not pairs of I and Q" in decode(path).stderr
