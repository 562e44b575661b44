"""Each transmitter in a flowgraph that ends in a null sink, beside the older modules and gr-digital."""

import time
from collections.abc import Callable
from functools import partial

import numpy as np
import peers
from gnuradio import blocks, digital, gr, softphy
from harness import ONE_PATH, Benchmark, Case, beside, on_each_path, speed
from signals import post, random_psdus

SAMPLES = 5_000_000
# PSDU bytes, and fewer samples than any transmitter makes of them.
SIZES = {"802154": (127, 16_000), "80211": (1500, 4500), "dqpsk": (1500, 23_000)}
POLL_SECONDS, MAX_SECONDS = 0.005, 60

random = np.random.default_rng(1)


def graph_speed(graph: gr.top_block, last: gr.block) -> float:
    """Samples for each second that all threads spend. A transmitter's flowgraph need not end by itself."""
    head = blocks.head(gr.sizeof_gr_complex, SAMPLES)
    graph.connect(last, head, blocks.null_sink(gr.sizeof_gr_complex))

    def run() -> None:
        graph.start()
        deadline = time.monotonic() + MAX_SECONDS
        while head.nitems_written(0) < SAMPLES and time.monotonic() < deadline:
            time.sleep(POLL_SECONDS)
        graph.stop()

    result = speed(SAMPLES, run)
    graph.wait()
    if head.nitems_written(0) < SAMPLES:
        raise RuntimeError("a transmitter stalled, so its speed means nothing")
    return result


def queue_frames(first: gr.block, phy: str) -> None:
    length, samples = SIZES[phy]
    # Any data frame of 802.11 starts with this byte, and LEAD spreads only those.
    psdus = [b"\x08\x00" + psdu[2:] for psdu in random_psdus(random, phy, length, 1)]
    post(first, psdus, SAMPLES // samples + 1)


def ours(make: Callable[[], gr.block], phy: str) -> float:
    transmitter = make()
    queue_frames(transmitter, phy)
    return graph_speed(gr.top_block(), transmitter)


def older(phy: str) -> dict[str, Case]:
    def run() -> float:
        graph = gr.top_block()
        first, last = peers.transmitter(graph, phy)
        queue_frames(first, phy)
        return graph_speed(graph, last)

    return {peers.NAMES[phy]: run} if peers.has(phy) else {}


def gr_digital() -> float:
    graph, modulator = gr.top_block(), digital.generic_mod(digital.constellation_dqpsk(), True, 4, excess_bw=0.35)
    graph.connect(blocks.vector_source_b(list(random.bytes(1500)), True), modulator)
    return graph_speed(graph, modulator)


def benchmark() -> list[Benchmark]:
    narrow: dict[str, Case] = {"ieee802154_tx": partial(ours, softphy.ieee802154_tx, "802154")}
    wide = on_each_path("ieee80211_tx", partial(ours, partial(softphy.ieee80211_tx, encoding=7), "80211"))
    wide["lead_tx"] = partial(ours, partial(softphy.lead_tx, encoding=7), "80211")
    dqpsk: dict[str, Case] = {"dqpsk_tx": partial(ours, softphy.dqpsk_tx, "dqpsk")}
    return [
        beside("802.15.4 transmitter, 127 bytes", "MS/s", narrow, older("802154"), ONE_PATH, *peers.missing("802154")),
        beside("802.11 transmitter, 1500 bytes at 54 Mbit/s", "MS/s", wide, older("80211"), *peers.missing("80211")),
        beside("DQPSK transmitter, 1500 bytes", "MS/s", dqpsk, {"gr-digital generic_mod": gr_digital}, ONE_PATH),
    ]
