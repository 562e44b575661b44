"""Every block, under whatever GNU Radio's scheduler and its users may do."""

import time

import numpy as np
import pmt
import pytest
from every_block import BLOCKS, Harness, each, item_sizes, new, ports
from gnuradio import blocks, gr, softphy
from helpers import Tap, end, noise, pdu, post, run, simulation, wait, wait_until

#: These tell how the input was cut, as they are meant to.
PER_CALL_PORTS = {"stats", "loop"}
TIME = pmt.intern("time")


def outputs(make, items_per_call):
    block = new(make)
    graph = Harness(block)
    post(block, "app_in", [pdu(b"one")] if make is softphy.microack_sender else [])
    run(graph, items_per_call)
    streams = [np.array(sink.data()).tobytes() for sink in graph.sinks]
    tags = [(tag.offset, str(tag.key), str(tag.value)) for sink in graph.sinks for tag in sink.tags()]
    taps = [tap for port, tap in graph.taps.items() if port not in PER_CALL_PORTS]
    messages = [[pmt.serialize_str(message) for message in tap.messages()] for tap in taps]
    return streams, tags, messages, block.counters()


@each(BLOCKS)
def test_a_stream_block_ends_by_itself_with_the_same_output_for_any_cutting(make):
    if not item_sizes(new(make).input_signature()) or make is softphy.microack_loop_sink:
        return
    streams, _, messages, counters = whole = outputs(make, 100_000)
    assert all(streams) and (streams or counters.get("frames_ok") or counters.get("intact")), counters
    for items_per_call in 1, 61:
        assert outputs(make, items_per_call) == whole


@each(BLOCKS)
def test_locking_restarting_and_setting_are_safe_while_a_block_works(make, capfd):
    block, packet = new(make), pdu(softphy.with_fcs(bytes(20)))
    graph = Harness(block, endless=True)
    setters = [getattr(block, name) for name in vars(make) if name.startswith("set_")]
    inputs = [port for port in ports(block.message_ports_in()) if port in ("in", "app_in", "phy_in")]

    def disturb():
        for port in inputs:
            post(block, port, [packet] * 3)
        for value, setter in enumerate(setters * 8):
            setter(value % 8)
            with pytest.raises(ValueError):
                setter(-1)
        block.counters()

    for _ in range(3):
        graph.start()
        disturb()
        graph.lock()
        disturb()
        graph.unlock()
        disturb()
        graph.stop()
        graph.wait()
    graph.start()
    graph.stop_when_served()
    assert "error" not in "".join(capfd.readouterr()).lower()


@pytest.mark.usefixtures("own_folder")
def test_idle_blocks_neither_spin_nor_log(capfd):
    graph, silent = gr.top_block(), {8: softphy.ieee802154_tx(), 4: blocks.complex_to_real(), 1: blocks.float_to_char()}
    graph.connect(*silent.values(), blocks.null_sink(1))
    for block in (new(make) for make in BLOCKS):
        Tap(graph, block, "stats")
        for port, size in enumerate(item_sizes(block.input_signature())):
            graph.connect(silent[size], (block, port))
        for port, size in enumerate(item_sizes(block.output_signature())):
            graph.connect((block, port), blocks.null_sink(size))
    graph.start()
    time.sleep(0.3)
    before = time.process_time()
    time.sleep(0.6)
    busy_seconds = time.process_time() - before
    graph.stop()
    graph.wait()
    assert busy_seconds < 0.06 and capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("tx", "rx", "settings", "length"),
    [
        (softphy.ieee802154_tx, softphy.ieee802154_rx, {"samp_rate": 20e6}, 127),
        (softphy.ieee80211_tx, softphy.ieee80211_rx, {"samp_rate": 20e6, "bandwidth": 5e6}, 4095),
        (softphy.lead_tx, softphy.lead_rx, {}, 4087),
    ],
)
def test_the_longest_and_slowest_frame_passes_default_buffers_with_its_postamble(tx, rx, settings, length, rng):
    psdu = softphy.with_fcs(b"\x08\x00" + rng.bytes(length - 6), "80211")
    graph, transmitter, receiver = gr.top_block(), tx(postamble=True, **settings), rx(**settings)
    graph.connect(transmitter, receiver)
    frames = Tap(graph, receiver, "frames")
    post(transmitter, "in", [pdu(psdu)])
    end(transmitter)
    run(graph)
    assert [frame.data for frame in frames.pdus()] == [psdu]


def test_a_message_that_says_not_done_ends_nothing():
    framer = softphy.mac_framer()
    graph = Harness(framer)
    post(framer, "system", [pmt.cons(pmt.intern("done"), pmt.from_long(0))])
    graph.start()
    for count in 1, 2, 3:
        post(framer, "in", [pdu(b"one")])
        wait_until(lambda count=count: len(graph.taps["out"]) == count)
    end(framer)
    wait(graph)


class Overload(gr.basic_block):
    """Offers a link numbered packets of 100 bytes by its own clock, at twice the radio's bit rate."""

    PACKETS_A_SECOND = 2 * 250e3 / 800

    def __init__(self, link, packets):
        super().__init__("overload", None, None)
        self.link, self.packets, self.offered, self.most_pending = link, packets, 0, 0
        self.message_port_register_in(pmt.intern("clock"))
        self.set_msg_handler(pmt.intern("clock"), self.on_tick)

    def on_tick(self, tick):
        due = min(self.packets, int(pmt.to_double(pmt.dict_ref(tick, TIME, pmt.PMT_NIL)) * self.PACKETS_A_SECOND))
        if due == self.offered:
            return
        post(self.link, "app_in", [pdu(number.to_bytes(100, "big")) for number in range(self.offered, due)])
        if due == self.packets:
            end(self.link)
        self.offered = due
        self.most_pending = max(self.most_pending, self.link.counters()["packets_pending"])


def test_at_twice_its_capacity_a_link_stays_bounded_and_accounts_for_every_packet(rng):
    # The window has 128 blocks, and twelve more for each frame that fits in the round trip of about 21 ms.
    queue_packets, window_packets = 20, ((129 + 12 * 5.5) * 113 + 3000) // 105 + 1
    graph, links = simulation([], blocks.vector_source_c(noise(rng, 30_000, -20), True), queue_packets=queue_packets)
    source = Overload(links[0], 700)
    graph.msg_connect(links[0], "clock_out", source, "clock")
    delivered, failed = Tap(graph, links[1], "app_out"), Tap(graph, links[0], "failed")
    graph.start()
    wait(graph)
    arrived, refused = ([int.from_bytes(packet.data, "big") for packet in tap.pdus()] for tap in (delivered, failed))
    assert arrived == sorted(arrived) and sorted(arrived + refused) == list(range(source.packets))
    assert {packet.meta["reason"] for packet in failed.pdus()} == {"refused"}
    assert links[0].counters()["packets_refused"] == len(refused)
    assert source.most_pending <= queue_packets + window_packets
