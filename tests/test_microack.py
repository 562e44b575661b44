"""Micro-ACK in flowgraphs that close the loop, and without a flowgraph."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, softphy
from helpers import Tap, end, noise, not_pdus, pdu, post, run

DELAY = 17.5e-6
SETTINGS = {"encoding": 4, "seed": 5}
SNR_DB = 6.25
MOST_TICKS = 30_000


def some_packets(rng):
    return [rng.bytes(size) for size in (1500, 0, 700, 1500)]


def without_last_zeros(samples):
    return samples[: np.flatnonzero(samples)[-1] + 1]


def by_hand(packets, added, delay):
    """The loop as docs/microack.md closes it. Returns the forward samples and the deliveries."""
    sender, receiver = softphy.MicroackSender(feedback_delay=delay, **SETTINGS), softphy.MicroackReceiver()
    assert all(sender.send(packet) for packet in packets)
    feedback, sent, delivered = np.zeros(round(delay * 2e6) - 15, np.complex64), [], []
    while sender.pending():
        forward, _ = sender.push(feedback)
        feedback, deliveries = receiver.push(forward + added[len(sent) * len(forward) :][: len(forward)])
        sent.append(forward)
        delivered += deliveries
    return np.concatenate(sent), delivered


class Flowgraph(gr.top_block):
    def __init__(self, added, delay=DELAY, **settings):
        super().__init__()
        self.sender = softphy.microack_sender(feedback_delay=delay, **SETTINGS, **settings)
        self.receiver, self.sent = softphy.microack_receiver(), blocks.vector_sink_c()
        self.source, sink, air = softphy.microack_loop_source(delay), softphy.microack_loop_sink(), blocks.add_cc()
        self.connect(self.source, self.sender, air, self.receiver, sink)
        self.connect(blocks.vector_source_c(added), (air, 1))
        self.connect(self.sender, self.sent)
        self.msg_connect(sink, "loop", self.source, "loop")
        self.delivered, self.failed = Tap(self, self.receiver, "app_out"), Tap(self, self.sender, "failed")

    def send(self, messages, *start_arguments):
        post(self.sender, "app_in", messages)
        end(self.sender)
        run(self, *start_arguments)


# The longest delay is more than GNU Radio's buffers hold.
@pytest.mark.parametrize(("delay", "start_arguments"), [(DELAY, ()), (9e-6, ()), (40e-6, (37,)), (10e-3, ())])
def test_a_flowgraph_gives_the_same_samples_as_the_loop_by_hand(delay, start_arguments, rng):
    packets = some_packets(rng)[: 1 if delay > 1e-3 else None]
    added = noise(rng, 10 * MOST_TICKS * (3 if delay > 1e-3 else 1), -SNR_DB)
    expected, deliveries = by_hand(packets, added, delay)
    graph = Flowgraph(added, delay)
    graph.send([pdu(packet) for packet in packets], *start_arguments)
    assert [it.data for it in graph.delivered.pdus()] == packets
    assert [it.meta for it in graph.delivered.pdus()] == [{"source": 1, "time": it["time"]} for it in deliveries]
    sent = np.array(graph.sent.data(), np.complex64)
    assert np.array_equal(without_last_zeros(sent), without_last_zeros(expected))
    assert graph.sender.counters()["groups_lost"] > 0 and not graph.failed


def test_bad_messages_are_counted_and_packets_nobody_answers_are_reported(rng):
    graph = Flowgraph(noise(rng, 10 * MOST_TICKS, -20), peer=7, attempts=2)
    post(graph.source, "loop", [pmt.PMT_NIL])
    graph.send([*not_pdus(), pdu(bytes(4088)), pdu(b"anyone?" * 30)])
    assert graph.failed.pdus() == [(b"anyone?" * 30, {"reason": "no_feedback"})]
    assert graph.sender.counters()["bad_pdus"] == len(not_pdus()) + 1
    assert graph.source.counters()["bad_pdus"] == 1
    assert graph.receiver.counters()["frames_ignored"] == 2 and not graph.delivered


def test_a_sender_whose_feedback_ends_reports_what_it_still_holds():
    graph, sender, sink = gr.top_block(), softphy.microack_sender(), blocks.vector_sink_c()
    graph.connect(blocks.vector_source_c(np.zeros(100)), sender, sink)
    failed = Tap(graph, sender, "failed")
    post(sender, "app_in", [pdu(b"late")])
    run(graph)
    assert len(sink.data()) == 1000 and failed.pdus() == [(b"late", {"reason": "abandoned"})]


@pytest.mark.parametrize(("threshold_dbfs", "frames"), [(-10, 0), (10, 1)])
def test_a_sender_stays_silent_while_it_senses_the_forward_channel_busy(threshold_dbfs, frames, rng):
    sensed, settings = noise(rng, 10_000, 0), {"threshold_dbfs": threshold_dbfs, "attempts": 1}
    graph, block = gr.top_block(), softphy.microack_sender(**settings)
    graph.connect(blocks.vector_source_c(np.zeros(1000)), block, blocks.null_sink(gr.sizeof_gr_complex))
    graph.connect(blocks.vector_source_c(sensed, vlen=10), (block, 1))
    post(block, "app_in", [pdu(b"when free")])
    run(graph)
    sender = softphy.MicroackSender(**settings)
    sender.send(b"when free")
    sender.push(np.zeros(1000), sensed=sensed)
    assert block.counters()["frames"] == sender.counters()["frames"] == frames


def test_the_simulated_loop_mends_frames_and_repeats_exactly(rng):
    packets = some_packets(rng) * 5
    loops = [softphy.MicroackLoop(snr_db=SNR_DB, offset_hz=50e3, seed=seed) for seed in (1, 1, 2)]
    first, again, other = (loop.run(packets) for loop in loops)
    outcomes, deliveries = first
    assert first == again != other
    assert [it["packet"] for it in deliveries] == packets
    assert all(it["failure"] is None for it in outcomes)
    assert sum(it["lost_groups"] for it in outcomes) == loops[0].counters()["sender"]["groups_lost"] > 0
    assert outcomes[-1]["start_time"] < deliveries[-1]["time"] < outcomes[-1]["end_time"] <= loops[0].now()


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: softphy.microack_sender(encoding=8), "encoding"),
        (lambda: softphy.microack_sender(attempts=0), "attempts"),
        (lambda: softphy.microack_sender(version=3), "version"),
        (lambda: softphy.microack_sender(mode="harq"), "combining, paper"),
        (lambda: softphy.MicroackSender().push(np.zeros(2), sensed=np.zeros(2)), "10 for each"),
        (lambda: softphy.microack_receiver(address=256), "address"),
        (lambda: softphy.microack_loop_source(17.5), "feedback_delay"),
        (lambda: softphy.MicroackSender(feedback_delay=float("nan")), "feedback_delay"),
        (lambda: softphy.MicroackSender().set_encoding(-1), "encoding"),
        (lambda: softphy.MicroackReceiver().push(np.zeros((2, 2))), "flat"),
        (lambda: softphy.MicroackLoop(snr=3), "snr_db"),
        (lambda: softphy.MicroackLoop(group_loss=2), "group_loss"),
        (lambda: softphy.MicroackLoop().run([b"", bytes(4088)]), "packet 1 has 4088 bytes"),
    ],
)
def test_what_cannot_work_is_refused_by_name(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()
