"""The demo's flowgraph: two nodes on one channel, and an interferer that only the second one hears."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pmt
from gnuradio import analog, blocks, gr, softphy

PACKET_BYTES = 1000
NOISE_POOL_SAMPLES = 1 << 16
# The interferer switches on a grid of this many samples, and repeats after this many slots.
SLOT_SAMPLES = 64
SLOTS = 1 << 19


@dataclass(frozen=True)
class Radio:
    """A radio, and the channel that it meets. Levels are relative to the signal, over the whole sampled band."""

    title: str
    phy: str
    samp_rate: float
    bit_rate: float
    make_transmitter: Callable[..., Any]
    make_receiver: Callable[..., Any]
    file_bytes: int
    frame_gap_seconds: float
    noise_db: float
    interferer_db: float
    mean_burst_seconds: float
    mean_pause_seconds: float

    @property
    def duty(self) -> float:
        return self.mean_burst_seconds / (self.mean_burst_seconds + self.mean_pause_seconds)


RADIOS = {
    "802154": Radio(
        title="IEEE 802.15.4 at 250 kbit/s",
        phy="802154",
        samp_rate=4e6,
        bit_rate=250e3,
        make_transmitter=softphy.ieee802154_tx,
        make_receiver=softphy.ieee802154_rx,
        file_bytes=20_000,
        frame_gap_seconds=192e-6,
        noise_db=-6,
        interferer_db=18,
        mean_burst_seconds=250e-6,
        mean_pause_seconds=4e-3,
    ),
    "80211": Radio(
        title="IEEE 802.11a at 24 Mbit/s",
        phy="80211",
        samp_rate=20e6,
        bit_rate=24e6,
        make_transmitter=partial(softphy.ieee80211_tx, encoding=4),
        make_receiver=softphy.ieee80211_rx,
        file_bytes=300_000,
        frame_gap_seconds=16e-6,
        noise_db=-20,
        interferer_db=0,
        mean_burst_seconds=30e-6,
        mean_pause_seconds=500e-6,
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
    frames: int
    damaged_frames: int
    airtime_seconds: float
    goodput: float  # bits a second
    collisions: list[Collision]


class Recorder:
    """Keeps the PDUs of one port."""

    def __init__(self, graph: gr.top_block, block: gr.basic_block, port: str) -> None:
        self.store = blocks.message_debug()
        graph.msg_connect(block, port, self.store, "store")

    def pdus(self) -> list[tuple[dict[str, Any], bytes]]:
        messages = (self.store.get_message(i) for i in range(self.store.num_messages()))
        return [(pmt.to_python(pmt.car(m)), bytes(pmt.u8vector_elements(pmt.cdr(m)))) for m in messages]


class Node:
    """A link, its transmitter and its receiver, all on the receiver's clock."""

    def __init__(self, graph: gr.top_block, radio: Radio, scheme: str, **link_settings: Any) -> None:
        self.gap_samples = round(radio.frame_gap_seconds * radio.samp_rate)
        self.link = softphy.link(scheme, radio.phy, clock="stream", linger=0, bit_rate=radio.bit_rate, **link_settings)
        # Whole-frame ARQ has no use for part of a frame, so it is spared the postamble's airtime.
        postamble = scheme != "arq"
        self.transmitter = radio.make_transmitter(
            samp_rate=radio.samp_rate, postamble=postamble, pad_tail=self.gap_samples
        )
        self.receiver = radio.make_receiver(samp_rate=radio.samp_rate)
        graph.msg_connect(self.receiver, "frames", self.link, "phy_in")
        graph.msg_connect(self.receiver, "clock", self.link, "clock_in")
        graph.msg_connect(self.link, "phy_out", self.transmitter, "in")
        graph.msg_connect(self.link, "clock_out", self.transmitter, "clock")


class Log:
    """What a node transmits."""

    def __init__(self, graph: gr.top_block, node: Node) -> None:
        self.gap_samples = node.gap_samples
        self.frames = Recorder(graph, node.link, "phy_out")
        self.tags = blocks.tag_debug(gr.sizeof_gr_complex, "bursts", "packet_len")
        self.tags.set_display(False)
        self.tags.set_save_all(True)
        graph.connect(node.transmitter, self.tags)

    def bursts(self) -> list[tuple[int, int]]:
        """The first sample of each burst that was sent, and its length without the gap."""
        return [(tag.offset, pmt.to_long(tag.value) - self.gap_samples) for tag in self.tags.current_tags()]


def noise(level_db: float, seed: int) -> gr.basic_block:
    return analog.fastnoise_source_c(analog.GR_GAUSSIAN, 10 ** (level_db / 20), seed, NOISE_POOL_SAMPLES)


def interferer(graph: gr.top_block, radio: Radio, seed: int) -> gr.basic_block:
    """Bursts of noise, whose lengths and pauses are exponentially distributed."""
    means = np.array([radio.mean_pause_seconds, radio.mean_burst_seconds]) * radio.samp_rate / SLOT_SAMPLES
    pairs = int(SLOTS / means.sum())
    lengths = np.random.default_rng(seed).geometric(1 / means, (pairs, 2))
    schedule = blocks.vector_source_c(np.repeat(np.tile([0j, 1], pairs), lengths.ravel()), True)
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
    graph: gr.top_block, radio: Radio, first: Node, second: Node, seed: int, real_time: bool = False
) -> None:
    """Both nodes hear both transmitters and noise. The second also hears the interferer."""
    hiss = noise(radio.noise_db, 2 * seed + 1)
    if real_time:
        unpaced, hiss = hiss, blocks.throttle(gr.sizeof_gr_complex, radio.samp_rate)
        graph.connect(unpaced, hiss)
    air = add(graph, first.transmitter, second.transmitter, hiss)
    graph.connect(air, first.receiver)
    graph.connect(add(graph, air, interferer(graph, radio, seed)), second.receiver)


def hand_over(link: gr.basic_block, data: bytes) -> None:
    """Queues the whole file before the flowgraph starts, and says that nothing follows."""
    post = link.to_basic_block()._post
    for start in range(0, len(data), PACKET_BYTES):
        packet = list(data[start : start + PACKET_BYTES])
        post(pmt.intern("app_in"), pmt.cons(pmt.make_dict(), pmt.init_u8vector(len(packet), packet)))
    post(pmt.intern("system"), pmt.cons(pmt.intern("done"), pmt.from_long(1)))


def match_collisions(sender: Log, damaged: Recorder) -> list[Collision]:
    """Pairs each damaged frame with the one that was on the air at that time."""
    starts, sent = np.array([start for start, _ in sender.bursts()]), sender.frames.pdus()
    pairs = ((sent[np.abs(starts - meta["offset"]).argmin()][1], psdu, meta) for meta, psdu in damaged.pdus())
    return [Collision(original, psdu, meta) for original, psdu, meta in pairs if len(original) == len(psdu)]


def transfer(radio: Radio, scheme: str, data: bytes, seed: int) -> Outcome:
    """Sends `data` from one node to the other. The flowgraph ends by itself when the sender is done."""
    graph = gr.top_block()
    packets = len(data) // PACKET_BYTES + 1
    sender = Node(graph, radio, scheme=scheme, address=1, peer=2, seed=2 * seed, queue_packets=packets)
    listener = Node(graph, radio, scheme=scheme, address=2, peer=1, seed=2 * seed + 1)
    share_channel(graph, radio, sender, listener, seed)
    sent, answers = Log(graph, sender), Log(graph, listener)
    delivered, damaged = Recorder(graph, listener.link, "app_out"), Recorder(graph, listener.link, "damaged")
    hand_over(sender.link, data)
    graph.run()

    arrivals, bursts = delivered.pdus(), sent.bursts() + answers.bursts()
    received = b"".join(packet for _, packet in arrivals)
    heard = listener.receiver.counters()
    return Outcome(
        received=received,
        verified=received == data,
        frames=len(bursts),
        damaged_frames=heard["frames"] - heard["frames_ok"],
        airtime_seconds=sum(length for _, length in bursts) / radio.samp_rate,
        goodput=8 * len(received) / arrivals[-1][0]["time"] if arrivals else 0.0,
        collisions=match_collisions(sent, damaged),
    )
