"""Decoding a NumPy array, beside the Rust receiver alone."""

import ctypes
from functools import partial

import numpy as np
from gnuradio.softphy import softphy_python
from harness import Benchmark, Target, speed
from signals import random_psdus, with_noise

import softphy

SAMPLES, SNR_DB = 20_000_000, 25
# As many as GNU Radio gives a receiver block in one call.
PIECE_SAMPLES = 1 << 17
RUST = "Rust, through the C API"

random = np.random.default_rng(1)
library = ctypes.CDLL(softphy_python.__file__)


def through_c(phy: str, rate: float, samples: np.ndarray) -> int:
    """No frame is made into a Python object here."""
    receiver, frames, total = ctypes.c_void_p(), ctypes.c_size_t(), 0
    library.softphy_receiver_new(phy.encode(), ctypes.c_double(rate), None, ctypes.byref(receiver))
    for start in range(0, len(samples), PIECE_SAMPLES):
        piece = samples[start : start + PIECE_SAMPLES]
        address, count = ctypes.c_void_p(piece.ctypes.data), ctypes.c_size_t(len(piece))
        library.softphy_receiver_push(receiver, address, count, ctypes.byref(frames))
        total += frames.value
    library.softphy_receiver_free(receiver)
    return total


def one(title: str, phy: str, psdu_bytes: int, **settings: int) -> Benchmark:
    rate = softphy.radios()[phy]["samp_rate"]
    sent = random_psdus(random, phy, psdu_bytes, 200)
    scene = with_noise(random, np.pad(softphy.encode(sent, phy, rate, 200e-6, **settings), 1000), SNR_DB)
    rounds = SAMPLES // len(scene)
    samples = np.tile(scene, rounds)
    ways = {
        RUST: lambda: through_c(phy, rate, samples),
        "Receiver.push": lambda: len(softphy.Receiver(phy).push(samples)),
        "decode, one thread": lambda: len(softphy.decode(samples, rate, phy, threads=1)),
    }

    def run(name: str) -> None:
        if (found := ways[name]()) != rounds * len(sent):
            raise RuntimeError(f"{name} found {found} frames of {rounds * len(sent)}")

    cases = {name: partial(speed, len(samples), partial(run, name)) for name in ways}
    return Benchmark(title, "MS/s", dict(cases), [Target(name, RUST, 0.9) for name in ways if name != RUST])


def benchmark() -> list[Benchmark]:
    return [
        one("Python, 802.15.4 frames of 50 bytes", "802154", 50),
        one("Python, 802.11 frames of 1000 bytes at 24 Mbit/s", "80211", 1000, encoding=4),
    ]
