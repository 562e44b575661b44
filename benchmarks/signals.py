"""Inputs for the receivers, and a receiver's speed on them."""

import numpy as np
import pmt
from gnuradio import blocks, gr
from harness import work_speed

SAMPLES = 10_000_000


def bursts(transmitter: gr.block, psdus: list[bytes]) -> list[np.ndarray]:
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(transmitter, sink)
    post = transmitter.to_basic_block()._post
    for psdu in psdus:
        post(pmt.intern("in"), pmt.cons(pmt.make_dict(), pmt.init_u8vector(len(psdu), list(psdu))))
    post(pmt.intern("system"), pmt.cons(pmt.intern("done"), pmt.from_long(1)))
    graph.run()
    return np.split(np.array(sink.data(), np.complex64), [tag.offset for tag in sink.tags()][1:])


def mixed(samples: np.ndarray, turns_per_sample: float) -> np.ndarray:
    return samples * np.exp(2j * np.pi * turns_per_sample * np.arange(len(samples)))


def with_noise(random: np.random.Generator, samples: np.ndarray, snr_db: float) -> np.ndarray:
    """`samples` in noise that lies `snr_db` below a power of 1."""
    noise = random.standard_normal(2 * len(samples)).view(complex) * np.sqrt(0.5 / 10 ** (snr_db / 10))
    return (samples + noise).astype(np.complex64)


def receiver_speed(receiver: gr.block, samples: np.ndarray, whole_frames: int) -> float:
    """Samples a second, on `samples` repeated, of which each round must give `whole_frames` at least."""
    rounds = max(SAMPLES // len(samples), 1)
    graph, head, store = (
        gr.top_block(),
        blocks.head(gr.sizeof_gr_complex, rounds * len(samples)),
        blocks.message_debug(),
    )
    graph.connect(blocks.vector_source_c(samples, True), head, receiver)
    graph.msg_connect(receiver, "frames", store, "store")
    result = work_speed(rounds * len(samples), graph, receiver)
    if receiver.counters()["frames_ok"] < rounds * whole_frames:
        raise RuntimeError("a receiver lost frames, so its speed means nothing")
    return result
