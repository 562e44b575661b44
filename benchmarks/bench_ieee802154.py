"""The 802.15.4 receiver on each vector path, on the inputs that cost it most, and on four channels at once."""

from functools import partial

import numpy as np
from gnuradio import softphy
from harness import Benchmark, Case, Target, vector_path, vector_paths
from signals import bursts, mixed, receiver_speed, with_noise

RATE, WIDE_RATE = 4e6, 20e6
WIDE_CENTRE_HZ, WIDE_OFFSETS_HZ = 2432.5e6, (-7.5e6, -2.5e6, 2.5e6, 7.5e6)
FRAMES, SNR_DB = 30, 13
GAP_SECONDS, PREAMBLE_SECONDS, HEADER_SECONDS = 300e-6, 128e-6, 192e-6
MAX_OFFSET_HZ = 200e3
REAL_TIME = "real time for four channels"

random = np.random.default_rng(1)


def frames(rate: float) -> list[np.ndarray]:
    psdus = [softphy.with_fcs(random.bytes(125), "802154") for _ in range(FRAMES)]
    sent = bursts(softphy.ieee802154_tx(samp_rate=rate), psdus)
    return [mixed(burst, random.uniform(-1, 1) * MAX_OFFSET_HZ / rate) for burst in sent]


def in_turn(parts: list[np.ndarray], gap_samples: float) -> np.ndarray:
    return np.concatenate([np.pad(part, (int(gap_samples), 0)) for part in parts])


def crowded(parts: list[np.ndarray], load: float) -> np.ndarray:
    """`parts` at random moments and up to 10 dB from their level, `load` of them on the air on average."""
    air = np.zeros(int(sum(map(len, parts)) / load) + len(parts[0]), complex)
    for part in parts:
        air[random.integers(len(air) - len(part)) :][: len(part)] += part * 10 ** random.uniform(-0.5, 0.5)
    return air


def case(samples: np.ndarray, whole_frames: int, path: str, **settings: object) -> Case:
    def run(noisy: np.ndarray) -> float:
        with vector_path(path):
            return receiver_speed(softphy.ieee802154_rx(**settings), noisy, whole_frames)

    return partial(run, with_noise(random, samples, SNR_DB))


def benchmark() -> Benchmark:
    paths = vector_paths()
    busy, other = (in_turn(frames(RATE), GAP_SECONDS * RATE) for _ in range(2))
    cases: dict[str, Case] = {}
    for path in paths:
        cases[f"busy, {path}"] = case(busy, FRAMES, path)
        cases[f"idle, {path}"] = case(0 * busy, 0, path)
    for synchronizer in ("mcm", "mueller_muller"):
        cases[f"busy, {synchronizer}"] = case(busy, FRAMES * 4 // 5, paths[0], synchronizer=synchronizer)
    for name, seconds in ("preambles", PREAMBLE_SECONDS), ("headers", HEADER_SECONDS):
        starts = [frame[: int(seconds * RATE)] for frame in frames(RATE)]
        cases[f"nothing but {name}"] = case(in_turn(10 * starts, 0), 0, paths[0])
    cases["endless collisions"] = case(busy + 2.5 * np.roll(other, len(other) // FRAMES // 2), FRAMES, paths[0])
    crowd = [frame for _ in range(10) for frame in frames(RATE)]
    cases["three frames at a time, at random"] = case(crowded(crowd, 3), len(crowd) // 2, paths[0])
    wide = sum(mixed(in_turn(frames(WIDE_RATE), GAP_SECONDS * WIDE_RATE), hz / WIDE_RATE) for hz in WIDE_OFFSETS_HZ)
    cases["four busy channels"] = case(wide, 4 * FRAMES, paths[0], samp_rate=WIDE_RATE, center_freq=WIDE_CENTRE_HZ)
    cases[REAL_TIME] = lambda: WIDE_RATE
    hardest = ("nothing but preambles", "nothing but headers", "endless collisions")
    targets = [
        Target("four busy channels", REAL_TIME, 1),
        *(Target(name, f"busy, {paths[0]}", 0.25) for name in hardest),
    ]
    return Benchmark("802.15.4 receiver, frames of 127 bytes", "MS/s", cases, targets)
