"""The BCJR decoder beside GNU Radio's decoders of the same code, all on the same noisy block."""

from functools import partial

import numpy as np
from gnuradio import blocks, fec, gr, softphy, trellis
from harness import Benchmark, Case, Target, speed, vector_path, vector_paths, work_speed
from signals import chain_speed

BITS = 12_000
BLOCKS = 1500
TAIL = 6
GENERATORS = (0o133, 0o171)
SIGMA = 0.55
VITERBI, SISO = "gr-fec cc_decoder (hard output)", "gr-trellis siso_f"

random = np.random.default_rng(1)
message = np.append(random.integers(0, 2, BITS - TAIL), [0] * TAIL)
taps = [[generator >> (TAIL - delay) & 1 for delay in range(TAIL + 1)] for generator in GENERATORS]
sent = np.stack([np.convolve(message, row)[:BITS] % 2 for row in taps], axis=1).ravel()
received = (2 * sent - 1 + SIGMA * random.standard_normal(2 * BITS)).astype(np.float32)
llrs = received * np.float32(2 / SIGMA**2)


def check(decisions: np.ndarray) -> None:
    if not np.array_equal(decisions[: BITS - TAIL], message[:-TAIL]):
        raise RuntimeError("a decoder got the block wrong, so its speed means nothing")


def first_block(source: gr.basic_block, decoder: gr.basic_block, sink: gr.basic_block) -> np.ndarray:
    graph = gr.top_block()
    graph.connect(source, decoder, sink)
    graph.run()
    return np.array(sink.data())


def viterbi() -> float:
    def make() -> gr.basic_block:
        return fec.decoder(fec.cc_decoder.make(BITS - TAIL, 7, 2, [109, 79], 0, -1, fec.CC_TERMINATED, False), 1, 1)

    soft_bytes = np.clip(128 + 48 * received, 0, 255).astype(np.uint8)
    check(first_block(blocks.vector_source_b(np.tile(soft_bytes, 2)), make(), blocks.vector_sink_b()))
    return chain_speed(soft_bytes, 2 * BITS * BLOCKS, make()) / 2


def siso() -> float:
    def make() -> gr.basic_block:
        return trellis.siso_f(trellis.fsm(1, 2, list(GENERATORS)), BITS, 0, 0, True, False, trellis.TRELLIS_MIN_SUM)

    pairs = np.array([[-1, -1], [-1, 1], [1, -1], [1, 1]])
    costs = ((received.reshape(-1, 1, 2) - pairs) ** 2).sum(axis=2).ravel()
    graph, decoder, sink, repeats = gr.top_block(), make(), blocks.vector_sink_f(), 16
    graph.connect(blocks.null_source(gr.sizeof_float), (decoder, 0))
    graph.connect(blocks.vector_source_f(np.tile(costs, repeats)), (decoder, 1))
    graph.connect(decoder, sink)
    result = work_speed(BITS * repeats, graph, decoder)
    check(np.reshape(sink.data(), (-1, 2)).argmin(axis=1))
    return result


def block(path: str) -> float:
    make = partial(softphy.bcjr_decoder, block_bits=BITS, terminated=True)
    with vector_path(path):
        check(first_block(blocks.vector_source_f(llrs), make(), blocks.vector_sink_f()) > 0)
        return chain_speed(llrs, 2 * BITS * BLOCKS, make()) / 2


def function(path: str, repeats: int, values: np.ndarray = llrs, **settings: object) -> float:
    decode = partial(softphy.bcjr, values, terminated=True, **settings)

    def decode_all() -> None:
        for _ in range(repeats):
            decode()

    with vector_path(path):
        check(decode() > 0)
        return speed(BITS * repeats, decode_all)


def benchmark() -> Benchmark:
    cases: dict[str, Case] = {VITERBI: viterbi, SISO: siso}
    paths = vector_paths()
    uneven = np.append(llrs[:-1], np.float32(np.inf if sent[-1] else -np.inf))
    for path in paths:
        cases[f"bcjr_decoder, {path}"] = partial(block, path)
    cases[f"softphy.bcjr, {paths[0]}"] = partial(function, paths[0], 1000)
    cases[f"softphy.bcjr, {paths[0]}, priors"] = partial(function, paths[0], 1000, priors=np.zeros(BITS, np.float32))
    cases[f"softphy.bcjr, {paths[0]}, floating point"] = partial(function, paths[0], 100, uneven)
    cases[f"softphy.bcjr, {paths[0]}, log-MAP"] = partial(function, paths[0], 30, algorithm="log-map")
    targets = [
        Target("bcjr_decoder, avx512", VITERBI, 1.5),
        Target("bcjr_decoder, avx2", VITERBI, 1),
        Target("bcjr_decoder, portable", VITERBI),
        Target("bcjr_decoder, avx512", SISO, 100),
        Target("bcjr_decoder, avx2", SISO, 100),
    ]
    return Benchmark(f"K=7 decoders, terminated blocks of {BITS} bits", "Mbit/s", cases, targets)
