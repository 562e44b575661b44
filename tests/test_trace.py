"""Recording a trace in a flowgraph, reading it from Python, and replaying it."""

import json
import os
import zlib

import numpy as np
import pytest
from gnuradio import blocks, gr, softphy
from helpers import ROOT, end, execute, noise, not_pdus, pdu, post, run, transmit, wait_until

SAMPLE = ROOT / "rust/softphy-cli/tests/samples/version1.trace"


def heard(psdu):
    return pdu(psdu, hints=bytes([15]) * (2 * len(psdu)), hint_bits=4)


@pytest.mark.parametrize("phy", ["802154", "80211"])
def test_a_flowgraph_records_intact_damaged_and_unheard_frames(phy, tmp_path, rng):
    sent = [softphy.with_fcs(rng.bytes(100), phy) for _ in range(30)]
    samples, tags = transmit(getattr(softphy, f"ieee{phy}_tx")(pad_tail=3000), sent)
    for number, burst in enumerate(np.split(samples, [tag.offset for tag in tags][1:])):
        length = len(burst) - 3000
        if number % 3 == 1:
            burst[length // 2 : 2 * length // 3] = 0
        if number % 3 == 2:
            burst[:] = 0
    samples = np.pad(samples, (3000, 0))

    path, graph = tmp_path / "a.trace", gr.top_block()
    receiver = getattr(softphy, f"ieee{phy}_rx")()
    sink = softphy.trace_sink(str(path), phy, truth=True, sender="mote", receiver="desk")
    graph.connect(blocks.vector_source_c(samples + noise(rng, len(samples), -20)), receiver)
    graph.msg_connect(receiver, "frames", sink, "in")
    post(sink, "sent", map(pdu, sent))
    end(sink)
    run(graph)

    trace = softphy.TraceReader(path)
    records = list(trace)
    assert (trace.phy, trace.cut_short, trace.damaged) == (phy, False, 0)
    assert [record["sent"] for record in records] == sent
    assert [(record["fcs_ok"], record["psdu"] is None) for record in records] == [
        (True, False),
        (False, False),
        (False, True),
    ] * 10
    assert len(records[1]["hints"]) == 8 * len(sent[1]) // trace.hint_bits and min(records[1]["hints"]) < 2
    assert (records[2]["sender"], records[2]["receiver"], records[2]["time"]) == ("mote", "desk", None)
    assert sink.counters() == {"frames": 30, "never_heard": 10, "unmatched": 0, "dropped": 0, "bad_pdus": 0}

    for line in path.read_bytes().splitlines():
        assert json.loads(line)["crc"] == f"{zlib.crc32(line[:-18]):08x}"
    report = json.loads(execute(["softphy", "replay", path, "--scheme", "arq,pparq,oracle", "--json", "--no-journal"]))
    arq, pparq, oracle = (finding["measured"]["value"] for finding in report["findings"])
    assert 0.05 < arq < pparq < oracle < 2 / 3


def test_python_reads_version_1_and_warns_of_a_cut_and_of_damage(tmp_path):
    records = list(softphy.TraceReader(SAMPLE))
    assert [record["sync"] for record in records] == ["preamble", "postamble", None, "preamble"]
    assert (records[0]["snr"], records[0]["channel"], records[3]["hints"]) == (21.5, 11, bytes([14]) * 28)

    path = tmp_path / "cut.trace"
    path.write_bytes(SAMPLE.read_bytes().replace(b"21.5", b"21.6")[:-60])
    trace = softphy.TraceReader(path)
    with pytest.warns(UserWarning) as warnings:
        assert list(trace) == records[1:3]
    assert trace.cut_short and trace.damaged == 1 and len(warnings) == 2
    with pytest.raises(ValueError, match="not a trace"):
        softphy.TraceReader(__file__)


def test_a_stopped_flowgraph_does_not_count_waiting_frames_as_lost_and_may_go_on(tmp_path, rng):
    sent = [softphy.with_fcs(rng.bytes(30)) for _ in range(4)]
    path, graph = tmp_path / "a.trace", gr.top_block()
    sink = softphy.trace_sink(str(path), truth=True)
    graph.msg_connect(sink, "stats", blocks.message_debug(), "store")
    post(sink, "sent", map(pdu, sent))
    for round_number, psdu in enumerate([sent[1], sent[3]], 1):
        graph.start()
        post(sink, "in", [heard(psdu), heard(softphy.with_fcs(b"a stranger"))])
        wait_until(lambda count=round_number: sink.counters()["unmatched"] == count)
        graph.stop()
        graph.wait()
        trace = softphy.TraceReader(path)
        ours = [(record["sent"], record["fcs_ok"]) for record in trace if record["sent"]]
        assert ours == list(zip(sent, [False, True] * round_number, strict=False)) and not trace.cut_short


def test_bad_pdus_are_dropped_and_other_files_are_left_alone(tmp_path):
    path, good = tmp_path / "a.trace", softphy.with_fcs(b"frame")
    bad = [*not_pdus(), pdu(good), heard(bytes(128)), pdu(good, hints=bytes(14), hint_bits=4, phy="80211")]
    for _ in range(2):
        sink, graph = softphy.trace_sink(str(path)), gr.top_block()
        graph.msg_connect(sink, "stats", blocks.message_debug(), "store")
        post(sink, "in", [*bad, heard(good)])
        end(sink)
        run(graph)
        assert sink.counters()["bad_pdus"] == len(bad)
        assert [record["psdu"] for record in softphy.TraceReader(path)] == [good]

    path.write_text("notes")
    os.mkfifo(tmp_path / "pipe")
    for name, cause in ("a.trace", "not a trace"), ("pipe", "a pipe"), ("no/a.trace", "No such file"):
        with pytest.raises(ValueError, match=cause):
            softphy.trace_sink(str(tmp_path / name))
    assert path.read_text() == "notes"
