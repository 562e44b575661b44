"""The LDPC decoder beside those of IT++ and gr-fec, all on the same noisy codewords.

Run by itself, it prints the word error rates of ours and of IT++'s for all twelve codes.
"""

import shutil
import subprocess
import sys
import tempfile
from fractions import Fraction
from functools import partial
from pathlib import Path

import numpy as np
from gnuradio import blocks, fec, gr, softphy
from harness import Benchmark, Case, Target, speed, vector_path, vector_paths, work_speed

# The peers update all checks at once, which takes about twice the iterations of our layered order.
PEER_ITERATIONS = 60
# For each rate, an Eb/N0 in dB at which about a tenth of the longest codewords fail.
WATERFALLS = {"1/2": 1.2, "2/3": 2.0, "3/4": 2.5, "5/6": 3.2}
GR_FEC, ITPP = "gr-fec ldpc_decoder", "IT++ bp_decode"

folder = tempfile.TemporaryDirectory()
scratch = Path(folder.name)


class Words:
    """Noisy codewords of one code, with its matrix as an alist file."""

    def __init__(self, length: int, rate: str, eb_n0_db: float, count: int) -> None:
        random, self.length, self.rate = np.random.default_rng(1), length, rate
        self.messages = random.integers(0, 2, (count, int(length * Fraction(rate))), np.uint8)
        sent = softphy.ldpc_encode(self.messages.ravel(), length, rate)
        self.sigma = (2 * float(Fraction(rate)) * 10 ** (eb_n0_db / 10)) ** -0.5
        self.noise = self.sigma * random.standard_normal(len(sent))
        self.llrs = ((2.0 * sent - 1 + self.noise) * 2 / self.sigma**2).astype(np.float32)
        self.alist = scratch / "matrix.alist"
        write_alist(softphy.ldpc_matrix(length, rate), self.alist)

    def failures(self, decisions: np.ndarray) -> int:
        count, bits = self.messages.shape
        return int((decisions.reshape(count, -1)[:, :bits] != self.messages).any(axis=1).sum())

    def ours(self) -> np.ndarray:
        return np.asarray(softphy.ldpc_decode(self.llrs, length=self.length, code_rate=self.rate)[0])

    def itpp(self, program: Path) -> tuple[int, float]:
        """Failures, and seconds."""
        self.llrs.tofile(scratch / "llrs")
        files = [self.alist, scratch / "llrs", PEER_ITERATIONS, scratch / "decisions"]
        seconds = float(subprocess.check_output([program, *map(str, files)]))
        return self.failures(np.fromfile(scratch / "decisions", np.uint8)), seconds


def write_alist(matrix: np.ndarray, path: Path) -> None:
    columns, rows = ([np.flatnonzero(line) + 1 for line in side] for side in (matrix.T, matrix))
    weights = [[len(line) for line in side] for side in (columns, rows)]
    lines = [matrix.shape[::-1], [max(side) for side in weights], *weights, *columns, *rows]
    path.write_text("".join(" ".join(map(str, line)) + "\n" for line in lines))


def itpp_program() -> Path | None:
    """A small client of IT++, if that library is installed."""
    if not shutil.which("itpp-config"):
        return None
    source, program = Path(__file__).with_name("itpp_ldpc.cc"), scratch / "itpp_ldpc"
    subprocess.run(["c++", "-O2", source, "-o", program, "-litpp"], check=True)
    return program


def check(failures: int) -> None:
    if failures:
        raise RuntimeError("a decoder got a codeword wrong, so its speed means nothing")


def ours(words: Words, path: str) -> float:
    with vector_path(path):
        check(words.failures(words.ours() > 0))
        return speed(5 * words.messages.size, lambda: [words.ours() for _ in range(5)])


def itpp(words: Words, program: Path) -> float:
    failures, seconds = words.itpp(program)
    check(failures)
    return words.messages.size / seconds


def gr_fec(words: Words) -> float:
    # It puts the message elsewhere in the codeword, so it gets the same noise on words of zeros.
    count, bits = 4, words.messages.shape[1]
    code = fec.ldpc_decoder.make(str(words.alist), words.sigma, PEER_ITERATIONS)
    graph, decoder, sink = gr.top_block(), fec.decoder(code, gr.sizeof_float, 1), blocks.vector_sink_b()
    llrs = (words.noise[: count * words.length] - 1) * 2 / words.sigma**2
    graph.connect(blocks.vector_source_f(llrs), decoder, sink)
    result = work_speed(count * bits, graph, decoder)
    check(any(sink.data()) or len(sink.data()) != count * bits)
    return result


def benchmark() -> Benchmark:
    words, paths = Words(1944, "1/2", 2.0, 200), vector_paths()
    cases: dict[str, Case] = {GR_FEC: partial(gr_fec, words)}
    if program := itpp_program():
        cases[ITPP] = partial(itpp, words, program)
    notes = [] if program else ["IT++ is not installed (libitpp-dev)."]
    targets = [Target(f"softphy.ldpc_decode, {path}", peer, 10) for path in paths for peer in cases]
    cases |= {f"softphy.ldpc_decode, {path}": partial(ours, words, path) for path in paths}
    return Benchmark("LDPC decoders, 1944 bits at rate 1/2 and an Eb/N0 of 2 dB", "Mbit/s", cases, targets, notes)


def compare_error_rates(count: int = 200) -> None:
    program = itpp_program() or sys.exit("IT++ is not installed (libitpp-dev)")
    print(f"Failures in {count} codewords, ours / IT++'s, at each Eb/N0")
    for length in 648, 1296, 1944:
        for rate, waterfall in WATERFALLS.items():
            print(f"{length:4} {rate}", end="")
            for eb_n0_db in waterfall - 0.3, waterfall, waterfall + 0.3:
                words = Words(length, rate, eb_n0_db, count)
                print(f"   {eb_n0_db:.1f} dB {words.failures(words.ours() > 0):3} / {words.itpp(program)[0]:3}", end="")
            print(flush=True)


if __name__ == "__main__":
    compare_error_rates()
