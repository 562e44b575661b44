"""Inputs for the receivers, and a receiver's speed on them."""

import numpy as np
import pmt
from gnuradio import blocks, gr, softphy
from harness import work_speed

SAMPLES = 5_000_000


def post(block: gr.basic_block, psdus: list[bytes], times: int = 1, end: bool = False) -> None:
    """Queues `psdus` at the port `in`, and then the `end` of the flowgraph."""
    pdus = [pmt.cons(pmt.make_dict(), pmt.init_u8vector(len(psdu), list(psdu))) for psdu in psdus]
    for pdu in times * pdus:
        block.to_basic_block()._post(pmt.intern("in"), pdu)
    if end:
        block.to_basic_block()._post(pmt.intern("system"), pmt.cons(pmt.intern("done"), pmt.from_long(1)))


def random_psdus(random: np.random.Generator, phy: str, length: int, count: int) -> list[bytes]:
    fcs_bytes = len(softphy.with_fcs(b"", phy))
    return [softphy.with_fcs(random.bytes(length - fcs_bytes), phy) for _ in range(count)]


def bursts(transmitter: gr.block, psdus: list[bytes]) -> list[np.ndarray]:
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(transmitter, sink)
    post(transmitter, psdus, end=True)
    graph.run()
    return np.split(np.array(sink.data(), np.complex64), [tag.offset for tag in sink.tags()][1:])


def mixed(samples: np.ndarray, turns_per_sample: float) -> np.ndarray:
    return samples * np.exp(2j * np.pi * turns_per_sample * np.arange(len(samples)))


def off_carrier(random: np.random.Generator, parts: list[np.ndarray], most_turns_per_sample: float) -> list[np.ndarray]:
    return [mixed(part, random.uniform(-1, 1) * most_turns_per_sample) for part in parts]


def in_turn(parts: list[np.ndarray], gap_samples: float) -> np.ndarray:
    return np.concatenate([np.pad(part, (int(gap_samples), 0)) for part in parts])


def colliding(first: np.ndarray, second: np.ndarray, gain_db: float, lag_samples: int) -> np.ndarray:
    """Two streams of the same length, the second later and stronger, as a stream that can be repeated."""
    return first + 10 ** (gain_db / 20) * np.roll(second, lag_samples)


def with_noise(random: np.random.Generator, samples: np.ndarray, snr_db: float) -> np.ndarray:
    """`samples` in noise that lies `snr_db` below a power of 1."""
    noise = random.standard_normal(2 * len(samples)).view(complex) * np.sqrt(0.5 / 10 ** (snr_db / 10))
    return (samples + noise).astype(np.complex64)


def repeated(graph: gr.top_block, items: np.ndarray, total: int) -> tuple[gr.block, int]:
    """A block of `graph` that gives `items` in whole rounds, about `total` in all, and the number of rounds."""
    source = {"c": blocks.vector_source_c, "f": blocks.vector_source_f, "u": blocks.vector_source_b}[items.dtype.kind]
    rounds = max(total // len(items), 1)
    head = blocks.head(items.itemsize, rounds * len(items))
    graph.connect(source(items, True), head)
    return head, rounds


def chain_speed(items: np.ndarray, total: int, *chain: gr.block) -> float:
    """Input items a second, through blocks that follow each other."""
    graph = gr.top_block()
    head, rounds = repeated(graph, items, total)
    graph.connect(head, *chain)
    outputs = chain[-1].output_signature()
    for port in range(outputs.min_streams()):
        graph.connect((chain[-1], port), blocks.null_sink(outputs.sizeof_stream_item(port)))
    return work_speed(rounds * len(items), graph, *chain)


def receiver_speed(receiver: gr.block, samples: np.ndarray, whole_frames: int, total: int = SAMPLES) -> float:
    """Samples a second, on `samples` repeated, of which each round must give `whole_frames` at least."""
    graph = gr.top_block()
    head, rounds = repeated(graph, samples, total)
    graph.connect(head, receiver)
    graph.msg_connect(receiver, "frames", blocks.message_debug(), "store")
    result = work_speed(rounds * len(samples), graph, receiver)
    if receiver.counters()["frames_ok"] < rounds * whole_frames:
        raise RuntimeError("a receiver lost frames, so its speed means nothing")
    return result
