"""The demo's baseline: whole-frame ARQ at the rate and the frame length that are best in hindsight.

It has the same receiver and meets the same interference. Its acknowledgments are free, instant and never lost, so its
goodput is simply the payload of the frames that arrive whole.
"""

import itertools
from dataclasses import dataclass
from functools import cache

import numpy as np
from demo_flowgraph import RADIOS, SLOT_SAMPLES, Radio, add, interferer, noise, queue_and_end
from gnuradio import blocks, gr, softphy
from numpy.typing import NDArray

# Every choice that could win is first tried for this share of the time, and then the best few for all of it.
TRIAL_SHARE = 0.15
FINALISTS = 3


@dataclass(frozen=True, order=True)
class Baseline:
    goodput: float  # bits a second
    bit_rate: float
    frame_bytes: int


@cache
def burst(phy: str, bit_rate: float, frame_bytes: int) -> NDArray[np.complex64]:
    """One frame, and the gap after it."""
    radio, graph, sink = RADIOS[phy], gr.top_block(), blocks.vector_sink_c()
    transmitter = radio.make_transmitter(samp_rate=radio.samp_rate, pad_tail=radio.gap_samples, **radio.rates[bit_rate])
    graph.connect(transmitter, sink)
    fcs_bytes = len(softphy.with_fcs(b"\0", phy)) - 1
    queue_and_end(transmitter, "in", [softphy.with_fcs(np.random.default_rng(0).bytes(frame_bytes - fcs_bytes), phy)])
    graph.run()
    return np.array(sink.data(), np.complex64)


def measure(radio: Radio, choice: Baseline, burst_seconds: float, seconds: float, seed: int) -> Baseline:
    """`choice`, with the share of its goodput that gets through in `seconds`."""
    graph, frame = gr.top_block(), burst(radio.phy, choice.bit_rate, choice.frame_bytes)
    frames = int(seconds * radio.samp_rate / len(frame)) + 1
    bursts = interferer(graph, radio, burst_seconds, seed, frames * len(frame) // SLOT_SAMPLES + 1)
    air = add(graph, blocks.vector_source_c(frame, True), noise(radio.noise_db, 2 * seed + 1), bursts)
    receiver = radio.make_receiver(samp_rate=radio.samp_rate)
    graph.connect(air, blocks.head(gr.sizeof_gr_complex, frames * len(frame)), receiver)
    graph.run()
    return Baseline(choice.goodput * receiver.counters()["frames_ok"] / frames, choice.bit_rate, choice.frame_bytes)


def tuned_arq(radio: Radio, burst_seconds: float, seconds: float, seed: int) -> Baseline:
    """The best of all rates and lengths over the first `seconds` of the channel."""

    def without_loss(bit_rate: float, frame_bytes: int) -> Baseline:
        frame_seconds = len(burst(radio.phy, bit_rate, frame_bytes)) / radio.samp_rate
        return Baseline(8 * (frame_bytes - radio.header_bytes) / frame_seconds, bit_rate, frame_bytes)

    choices = itertools.starmap(without_loss, itertools.product(radio.rates, radio.frame_bytes))
    tried: list[tuple[Baseline, Baseline]] = []
    for choice in sorted(choices, reverse=True):
        if not tried or choice.goodput > max(tried)[0].goodput or len(tried) < FINALISTS:
            tried.append((measure(radio, choice, burst_seconds, TRIAL_SHARE * seconds, seed), choice))
    return max(measure(radio, choice, burst_seconds, seconds, seed) for _, choice in sorted(tried)[-FINALISTS:])
