"""The demo's flowgraph: two nodes on one channel, and an interferer that only the second one hears."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pmt
from gnuradio import analog, blocks, gr, softphy
from numpy.typing import NDArray

PACKET_BYTES = 1000
NOISE_POOL_SAMPLES = 1 << 16
# The interferer switches on a grid of this many samples, and repeats after this many slots.
SLOT_SAMPLES = 64
SLOTS = 1 << 19
# The share of the time that the interferer is on the air.
DUTY = 0.06


@dataclass(frozen=True)
class Radio:
    """A radio, and the channel that it meets. Levels are relative to the signal, over the whole sampled band."""

    title: str
    phy: str
    samp_rate: float
    # Each rate in bit/s, with the transmitter's options that choose it.
    rates: dict[float, dict[str, int]]
    # The frames that whole-frame ARQ may choose among, and what their headers and FCS take.
    frame_bytes: tuple[int, ...]
    header_bytes: int
    make_transmitter: Callable[..., Any]
    make_receiver: Callable[..., Any]
    file_bytes: int
    frame_gap_seconds: float
    noise_db: float
    interferer_db: float
    # The mean lengths of the bursts that the demo tries. The first is the usual one.
    burst_seconds: tuple[float, ...]

    @property
    def gap_samples(self) -> int:
        return round(self.frame_gap_seconds * self.samp_rate)


RADIOS = {
    "802154": Radio(
        title="IEEE 802.15.4",
        phy="802154",
        samp_rate=4e6,
        rates={250e3: {}},
        frame_bytes=(32, 40, 48, 64, 96, 127),
        header_bytes=11,
        make_transmitter=softphy.ieee802154_tx,
        make_receiver=softphy.ieee802154_rx,
        file_bytes=40_000,
        frame_gap_seconds=192e-6,
        noise_db=-6,
        interferer_db=18,
        burst_seconds=(250e-6, 1e-3, 8e-3),
    ),
    "80211": Radio(
        title="IEEE 802.11a",
        phy="80211",
        samp_rate=20e6,
        rates={mbps * 1e6: {"encoding": n} for n, mbps in enumerate((6, 9, 12, 18, 24, 36, 48, 54))},
        frame_bytes=(200, 400, 600, 1000, 1536, 2500, 4095),
        header_bytes=36,
        make_transmitter=softphy.ieee80211_tx,
        make_receiver=softphy.ieee80211_rx,
        file_bytes=1_500_000,
        frame_gap_seconds=16e-6,
        noise_db=-20,
        interferer_db=0,
        burst_seconds=(30e-6, 120e-6, 500e-6),
    ),
}


@dataclass(frozen=True)
class Collision:
    """A frame as it was sent, and as the link's `damaged` port showed it."""

    sent: bytes
    received: bytes
    meta: dict[str, Any]


@dataclass(frozen=True)
class Outcome:
    received: bytes
    verified: bool
    seconds: float
    collisions: list[Collision]

    @property
    def goodput(self) -> float:
        """In bits a second."""
        return 8 * len(self.received) / self.seconds if self.seconds else 0.0


class Recorder:
    """Keeps the PDUs of one port."""

    def __init__(self, graph: gr.top_block, block: gr.basic_block, port: str) -> None:
        self.store = blocks.message_debug()
        graph.msg_connect(block, port, self.store, "store")

    def pdus(self) -> list[tuple[dict[str, Any], bytes]]:
        messages = (self.store.get_message(i) for i in range(self.store.num_messages()))
        return [(pmt.to_python(pmt.car(m)), bytes(pmt.u8vector_elements(pmt.cdr(m)))) for m in messages]


class Node:
    """A link, the transmitter that it controls and its receiver, all on the receiver's clock."""

    def __init__(self, graph: gr.top_block, radio: Radio, scheme: str, **link_settings: Any) -> None:
        self.link = softphy.link(scheme, radio.phy, clock="stream", linger=0, adapt_radio=True, **link_settings)
        self.transmitter = radio.make_transmitter(samp_rate=radio.samp_rate, pad_tail=radio.gap_samples)
        self.receiver = radio.make_receiver(samp_rate=radio.samp_rate)
        graph.msg_connect(self.receiver, "frames", self.link, "phy_in")
        graph.msg_connect(self.receiver, "clock", self.link, "clock_in")
        graph.msg_connect(self.link, "phy_out", self.transmitter, "in")
        graph.msg_connect(self.link, "clock_out", self.transmitter, "clock")


class Log:
    """What a node transmits."""

    def __init__(self, graph: gr.top_block, node: Node) -> None:
        self.frames = Recorder(graph, node.link, "phy_out")
        self.tags = blocks.tag_debug(gr.sizeof_gr_complex, "bursts", "packet_len")
        self.tags.set_display(False)
        self.tags.set_save_all(True)
        graph.connect(node.transmitter, self.tags)

    def starts(self) -> list[int]:
        """The first sample of each burst that was sent."""
        return [tag.offset for tag in self.tags.current_tags()]


def noise(level_db: float, seed: int) -> gr.basic_block:
    return analog.fastnoise_source_c(analog.GR_GAUSSIAN, 10 ** (level_db / 20), seed, NOISE_POOL_SAMPLES)


@cache
def burst_schedule(mean_burst_slots: float, seed: int) -> NDArray[np.complex128]:
    """1 for each slot of a burst. Lengths and pauses are exponentially distributed."""
    means = mean_burst_slots * np.array([1 / DUTY - 1, 1])
    pairs = int(SLOTS / means.sum()) + 1
    lengths = np.random.default_rng(seed).geometric(1 / means, (pairs, 2))
    return np.repeat(np.tile([0j, 1], pairs), lengths.ravel())


def interferer(
    graph: gr.top_block, radio: Radio, burst_seconds: float, seed: int, slots: int = SLOTS
) -> gr.basic_block:
    """Bursts of noise that last `burst_seconds` on average, or none for 0. They repeat after `slots`."""
    if not burst_seconds:
        return blocks.null_source(gr.sizeof_gr_complex)
    gates = burst_schedule(burst_seconds * radio.samp_rate / SLOT_SAMPLES, seed)
    schedule = blocks.vector_source_c(gates[:slots], True)
    gate = blocks.multiply_cc()
    graph.connect(schedule, blocks.repeat(gr.sizeof_gr_complex, SLOT_SAMPLES), (gate, 0))
    graph.connect(noise(radio.interferer_db, 2 * seed + 2), (gate, 1))
    return gate


def add(graph: gr.top_block, *sources: gr.basic_block) -> gr.basic_block:
    total = blocks.add_cc()
    for port, source in enumerate(sources):
        graph.connect(source, (total, port))
    return total


def share_channel(
    graph: gr.top_block,
    radio: Radio,
    first: Node,
    second: Node,
    burst_seconds: float,
    seed: int,
    real_time: bool = False,
) -> None:
    """Both nodes hear both transmitters and noise. The second also hears the interferer."""
    hiss = noise(radio.noise_db, 2 * seed + 1)
    if real_time:
        unpaced, hiss = hiss, blocks.throttle(gr.sizeof_gr_complex, radio.samp_rate)
        graph.connect(unpaced, hiss)
    air = add(graph, first.transmitter, second.transmitter, hiss)
    graph.connect(air, first.receiver)
    graph.connect(add(graph, air, interferer(graph, radio, burst_seconds, seed)), second.receiver)


def queue_and_end(block: gr.basic_block, port: str, packets: Iterable[bytes]) -> None:
    """Queues `packets` before the flowgraph starts, and says that nothing follows."""
    post = block.to_basic_block()._post
    for packet in packets:
        post(pmt.intern(port), pmt.cons(pmt.make_dict(), pmt.init_u8vector(len(packet), list(packet))))
    post(pmt.intern("system"), pmt.cons(pmt.intern("done"), pmt.from_long(1)))


def match_collisions(sender: Log, damaged: Recorder) -> list[Collision]:
    """Pairs each damaged frame with the one that was on the air at that time."""
    starts, sent = np.array(sender.starts()), sender.frames.pdus()
    pairs = ((sent[np.abs(starts - meta["offset"]).argmin()][1], psdu, meta) for meta, psdu in damaged.pdus())
    return [Collision(original, psdu, meta) for original, psdu, meta in pairs if len(original) == len(psdu)]


def transfer(radio: Radio, scheme: str, data: bytes, burst_seconds: float, seed: int, watch: bool) -> Outcome:
    """Sends `data` from one node to the other. With `watch`, the outcome has the frames that were damaged."""
    graph = gr.top_block()
    packets = len(data) // PACKET_BYTES + 1
    sender = Node(graph, radio, scheme=scheme, address=1, peer=2, seed=2 * seed, queue_packets=packets)
    listener = Node(graph, radio, scheme=scheme, address=2, peer=1, seed=2 * seed + 1)
    share_channel(graph, radio, sender, listener, burst_seconds, seed)
    delivered = Recorder(graph, listener.link, "app_out")
    watched = (Log(graph, sender), Recorder(graph, listener.link, "damaged")) if watch else None
    queue_and_end(sender.link, "app_in", (data[at : at + PACKET_BYTES] for at in range(0, len(data), PACKET_BYTES)))
    graph.run()

    arrivals = delivered.pdus()
    received = b"".join(packet for _, packet in arrivals)
    return Outcome(
        received=received,
        verified=received == data,
        seconds=arrivals[-1][0]["time"] if arrivals else 0.0,
        collisions=match_collisions(*watched) if watched else [],
    )
