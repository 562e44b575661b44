import itertools
import math
import time

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, softphy
from helpers import Tap, end, noise, not_pdus, pdu, post, run, simulation, wait, wait_until

SCHEMES = ["arq", "fragments", "pparq", "adaptive"]


@pytest.fixture
def packets(rng):
    return [rng.bytes(length) for length in (1, 1500, 100, 0, 700, 30)]


@pytest.mark.parametrize("setting", [{"pan": 0x12AB}, {"pan": "0x12AB"}, {"network": "0x12ab"}])
def test_the_network_may_be_given_as_to_the_mac_framer(setting):
    link = softphy.Link(**setting)
    link.send(b"")
    assert link.poll(0)[3:5] == b"\xab\x12"


def test_feedback_chunks_join_near_runs_and_part_far_ones():
    bad = np.zeros(1000, bool)
    bad[[*range(100, 108), *range(110, 120), *range(900, 904)]] = True
    assert softphy.feedback_chunks(bad) == softphy.feedback_chunks(list(bad)) == [(100, 120), (900, 904)]
    assert softphy.feedback_chunks([]) == softphy.feedback_chunks([False] * 9) == []
    with pytest.raises(ValueError, match="flat"):
        softphy.feedback_chunks(np.ones((2, 2), bool))
    with pytest.raises(ValueError, match="checksum_bits"):
        softphy.feedback_chunks(bad, checksum_bits=-1)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_packets_cross_damaged_frames_both_ways(scheme, packets, rng):
    ends = [softphy.Link(scheme, address=a, peer=3 - a, seed=a) for a in (1, 2)]
    assert all(link.send(packet) for link in ends for packet in packets)
    for step in itertools.takewhile(lambda _: any(link.pending() for link in ends), range(10_000)):
        sender, listener, now = ends[step % 2], ends[1 - step % 2], step * 0.003
        if psdu := sender.poll(now):
            heard, hints = bytearray(psdu), np.full(2 * len(psdu), 15)
            if len(psdu) > 60 and rng.random() < 0.5:
                heard[40:44], hints[80:88] = rng.bytes(4), 0
            listener.receive(heard, hints, 4, now)
    for link in ends:
        assert link.delivered() == packets and link.failed() == [] and link.pending() == 0
        assert link.counters()["frames_damaged"] > 0


@pytest.mark.parametrize(
    ("cause", "call"),
    [
        ("1500", lambda link: link.send(bytes(1501))),
        ("hints", lambda link: link.receive(bytes(20), bytes(7), 4, 0.0)),
        ("hint_bits", lambda link: link.receive(bytes(20), bytes(40), 3, 0.0)),
        ("NaN", lambda link: link.poll(math.nan)),
    ],
)
def test_bad_calls_are_refused_with_the_cause(cause, call):
    with pytest.raises(ValueError, match=cause):
        call(softphy.Link())


@pytest.mark.parametrize("make", [softphy.Link, softphy.link])
@pytest.mark.parametrize(
    "setting", [{"scheme": "tcp"}, {"phy": "lte"}, {"address": -1}, {"peer": 1}, {"bit_rate": 0}, {"window": 3}]
)
def test_bad_settings_are_refused_by_name(make, setting):
    with pytest.raises(ValueError, match=next(iter(setting))):
        make(**setting)


def test_blocks_on_the_wall_clock_deliver_and_then_end(packets):
    graph, first, second = gr.top_block(), softphy.link(address=1, peer=2), softphy.link(address=2, peer=1)
    graph.msg_connect(first, "phy_out", second, "phy_in")
    graph.msg_connect(second, "phy_out", first, "phy_in")
    delivered = Tap(graph, second, "app_out")
    bad_frames = [*not_pdus(), pdu(bytes(20), hints=bytes(3), hint_bits=4), pdu(bytes(20), hints="text")]
    post(second, "phy_in", bad_frames)
    post(first, "app_in", [*not_pdus(), pdu(bytes(1501)), *map(pdu, packets)])
    end(first)
    run(graph)
    assert [packet.data for packet in delivered.pdus()] == packets
    assert first.counters().items() >= {"bad_pdus": len(not_pdus()) + 1, "packets_pending": 0}.items()
    assert second.counters()["bad_pdus"] == len(bad_frames)


def test_with_no_peer_every_packet_comes_back_with_its_reason():
    graph, link = gr.top_block(), softphy.link(queue_packets=10, give_up_seconds=0.05)
    failed = Tap(graph, link, "failed")
    packets = [index.to_bytes(1500, "big") for index in range(100)]
    post(link, "app_in", map(pdu, packets))
    end(link)
    run(graph)
    assert sorted(packet.data for packet in failed.pdus()) == packets
    reasons, counters = [packet.meta["reason"] for packet in failed.pdus()], link.counters()
    assert reasons.count("refused") == counters["packets_refused"] > 0
    assert reasons.count("abandoned") == counters["packets_abandoned"] > 0
    assert reasons.count("unacknowledged") == counters["packets_failed"] > 0


def test_a_peer_that_restarts_after_the_input_ended_still_gets_the_queue():
    graph, link = gr.top_block(), softphy.link(address=1, peer=2)
    sent, failed = Tap(graph, link, "phy_out"), Tap(graph, link, "failed")
    packets = [index.to_bytes(1500, "big") for index in range(40)]
    post(link, "app_in", map(pdu, packets))
    end(link)
    peers, delivered, frames_heard = [softphy.Link(address=2, peer=1) for _ in range(2)], [], 0

    def peer_has_the_last():
        nonlocal frames_heard
        peer, now, frames = peers[len(delivered) >= 2], time.monotonic(), sent.pdus()[frames_heard:]
        for frame in frames:
            peer.receive(frame.data, b"", 4, now)
        frames_heard += len(frames)
        delivered.extend(peer.delivered())
        post(link, "phy_in", [pdu(psdu) for psdu in iter(lambda: peer.poll(now), None)])
        return packets[-1] in delivered or link.counters()["packets_abandoned"]

    graph.start()
    wait_until(peer_has_the_last)
    reasons = {packet.meta["reason"] for packet in failed.pdus()}
    graph.stop()
    graph.wait()
    assert packets[-1] in delivered and reasons == {"unacknowledged"}


def test_stopping_and_locking_lose_no_packet(packets):
    graph, first, second = gr.top_block(), softphy.link(address=1, peer=2), softphy.link(address=2, peer=1)
    graph.msg_connect(first, "phy_out", second, "phy_in")
    graph.msg_connect(second, "phy_out", first, "phy_in")
    delivered = Tap(graph, second, "app_out")
    for packet in packets:
        graph.start()
        post(first, "app_in", [pdu(packet)])
        graph.lock()
        graph.unlock()
        graph.stop()
        graph.wait()
    graph.start()
    wait_until(lambda: len(delivered) == len(packets))
    graph.stop()
    wait(graph)
    assert [packet.data for packet in delivered.pdus()] == packets


def simulate(packets, hiss, items_per_call):
    """What the first node sends, and what the second delivers and finds damaged."""
    graph, links = simulation(packets, blocks.vector_source_c(hiss, True))
    taps = Tap(graph, links[0], "phy_out"), Tap(graph, links[1], "app_out"), Tap(graph, links[1], "damaged")
    post(links[0], "clock_in", [pmt.PMT_T])
    end(links[0])
    run(graph, items_per_call)
    return [tap.pdus() for tap in taps]


def test_the_stream_clock_makes_a_simulation_repeat_exactly(packets, rng):
    hiss = noise(rng, 30_000, -10)
    hiss[:600] *= 30
    sent, delivered, damaged = simulate(packets, hiss, 100_000)
    assert [packet.data for packet in delivered] == packets
    assert any(len(frame.meta["requested"]) for frame in damaged)
    assert simulate(packets, hiss, 1500)[:2] == [sent, delivered]


@pytest.mark.parametrize("scheme", SCHEMES)
def test_links_deliver_over_the_lead_blocks(scheme, packets, rng):
    hiss = noise(rng, 200_000, -15)
    hiss[30_000:30_200] *= 30
    receivers = [softphy.lead_rx(), softphy.lead_rx()]
    radio = softphy.lead_tx, receivers.copy().pop
    graph, links = simulation(packets, blocks.vector_source_c(hiss, True), 0.001, radio, phy="80211", scheme=scheme)
    delivered = Tap(graph, links[1], "app_out")
    end(links[0])
    run(graph)
    assert [packet.data for packet in delivered.pdus()] == packets
    assert all(receiver.counters()["lead_frames"] > 0 for receiver in receivers)


def test_a_simulation_goes_on_after_locking_and_restarting(packets, rng):
    graph, links = simulation(packets, blocks.vector_source_c(noise(rng, 30_000, -10), True), latency=0)
    delivered = Tap(graph, links[1], "app_out")
    graph.start()
    for frames, (pause, resume) in enumerate([(graph.lock, graph.unlock), (graph.stop, graph.start)] * 4):
        wait_until(lambda frames=frames: links[1].counters()["frames_received"] > frames)
        pause()
        if pause == graph.stop:
            graph.wait()
        resume()
    end(links[0])
    wait(graph)
    assert [packet.data for packet in delivered.pdus()] == packets


def test_when_the_samples_end_each_packet_has_arrived_or_is_reported(packets, rng):
    graph, links = simulation(packets, blocks.vector_source_c(noise(rng, 300_000, -10)), latency=0)
    delivered, failed = Tap(graph, links[1], "app_out"), Tap(graph, links[0], "failed")
    run(graph)
    assert {packet.meta["reason"] for packet in failed.pdus()} == {"abandoned"}
    assert {packet.data for packet in delivered.pdus() + failed.pdus()} == set(packets)
