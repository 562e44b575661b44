"""The 802.11 receiver's work alone: on each vector path, and on the inputs that cost it most."""

import numpy as np
from gnuradio import softphy
from harness import Benchmark, Case, Target, on_each_path
from signals import bursts, colliding, in_turn, off_carrier, random_psdus, receiver_speed, with_noise

ENCODINGS = {6: 0, 24: 4, 54: 7}
FRAMES, GAP_SAMPLES = 16, 750
SHORT_TRAINING, TRAINING, PREAMBLE, POSTAMBLE = 160, 320, 400, 640
# 40 ppm at 5.2 GHz.
MAX_TURNS_PER_SAMPLE = 0.0104
# Enough to use up the allowance for decoding samples twice, and more.
HARD_SAMPLES = 3_000_000

random = np.random.default_rng(1)


def sent(mbps: int, length: int, postamble: bool = False) -> list[np.ndarray]:
    transmitter = softphy.ieee80211_tx(encoding=ENCODINGS[mbps], postamble=postamble)
    return bursts(transmitter, random_psdus(random, "80211", length, FRAMES))


def frames(mbps: int, length: int, postamble: bool = False) -> list[np.ndarray]:
    return off_carrier(random, sent(mbps, length, postamble), MAX_TURNS_PER_SAMPLE)


def traffic(mbps: int, length: int) -> np.ndarray:
    return in_turn(frames(mbps, length), GAP_SAMPLES)


def case(samples: np.ndarray, snr_db: float, whole_frames: int, **size: int) -> Case:
    noisy = with_noise(random, samples, snr_db)
    return lambda: receiver_speed(softphy.ieee80211_rx(), noisy, whole_frames, **size)


def floods() -> dict[str, Case]:
    def flood(mbps: int, length: int, part: slice, snr_db: float = 30) -> Case:
        parts = [frame[part] for frame in frames(mbps, length, postamble=True)]
        return case(in_turn(10 * parts, 0), snr_db, 0, total=HARD_SAMPLES)

    preamble, postamble = slice(PREAMBLE), slice(-POSTAMBLE - 1, -1)
    return {
        "short training": flood(6, 14, slice(SHORT_TRAINING)),
        "preambles without a header": flood(6, 14, slice(TRAINING)),
        "preambles that claim 14 bytes": flood(54, 14, preamble),
        "preambles that claim 300 bytes": flood(54, 300, preamble),
        "the same at 3 dB": flood(54, 300, preamble, 3),
        "preambles that claim 4095 bytes": flood(6, 4095, preamble),
        "postambles without a trailer": flood(6, 14, slice(-TRAINING - 1, -1)),
        "postambles that claim 300 bytes": flood(54, 300, postamble),
    }


def collisions() -> dict[str, Case]:
    def endless(mbps: int, length: int, gain_db: float, snr_db: float, whole_frames: int) -> Case:
        first, second = traffic(mbps, length), traffic(mbps, length)
        both = colliding(first, second, gain_db, len(first) // FRAMES // 3)
        return case(both, snr_db, whole_frames, total=HARD_SAMPLES)

    both = 2 * FRAMES - 3
    return {
        "54 Mbit/s, 3 dB apart, both lost": endless(54, 1500, 3, 30, 0),
        "6 Mbit/s, 8 dB apart, both received": endless(6, 400, 8, 20, both),
        "24 Mbit/s, 14 dB apart, both received": endless(24, 1000, 14, 20, both),
    }


def benchmark() -> Benchmark:
    fastest = traffic(54, 1500)
    cases = on_each_path("busy", case(fastest, 30, FRAMES))
    busy = next(iter(cases))
    cases |= on_each_path("54 Mbit/s at 20 dB", case(fastest, 20, FRAMES - 1))
    cases |= on_each_path("6 Mbit/s at 0 dB", case(traffic(6, 500), 0, FRAMES - 2))
    cases |= on_each_path("idle", case(0 * fastest, 30, 0, total=20_000_000))
    hard = {f"flood: {name}": one for name, one in floods().items()}
    hard |= {f"collisions: {name}": one for name, one in collisions().items()}
    targets = [Target(name, busy, 0.25) for name in hard]
    return Benchmark("802.11 receiver; busy is 1500 bytes at 54 Mbit/s and 30 dB", "MS/s", cases | hard, targets)
