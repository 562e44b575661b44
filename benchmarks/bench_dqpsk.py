"""The DQPSK receiver: on each vector path, beside gr-digital's blocks, and on the inputs that cost it most."""

import numpy as np
from gnuradio import digital, filter, softphy
from harness import Benchmark, Case, Target, on_each_path
from signals import bursts, chain_speed, colliding, in_turn, off_carrier, random_psdus, receiver_speed, with_noise

FRAMES, GAP_SAMPLES, SNR_DB = 8, 1000, 15
PERIOD, ROLLOFF, FILTERS = 4, 0.35, 32
PREAMBLE_SAMPLES, HEADER_SAMPLES = 280, 440
SAMPLES = 2_000_000
PEER = "gr-digital symbol_sync and decoder (no framing or hints)"

random = np.random.default_rng(1)


def frames(length: int) -> list[np.ndarray]:
    return off_carrier(random, bursts(softphy.dqpsk_tx(), random_psdus(random, "dqpsk", length, FRAMES)), 0.01)


def case(samples: np.ndarray, whole_frames: int = 0) -> Case:
    noisy = with_noise(random, samples, SNR_DB)
    return lambda: receiver_speed(softphy.dqpsk_rx(), noisy, whole_frames, SAMPLES)


def gr_digital(samples: np.ndarray) -> float:
    points = digital.constellation_dqpsk().base()
    taps = filter.firdes.root_raised_cosine(FILTERS, FILTERS * PERIOD, 1, ROLLOFF, 12 * PERIOD * FILTERS)
    detector = digital.TED_SIGNAL_TIMES_SLOPE_ML
    clock = digital.symbol_sync_cc(detector, PERIOD, 0.02, 1, 1, 0.1, 1, points, digital.IR_PFB_MF, FILTERS, taps)
    return chain_speed(samples, SAMPLES, clock, digital.diff_phasor_cc(), digital.constellation_decoder_cb(points))


def benchmark() -> Benchmark:
    first, second = (in_turn(frames(1500), GAP_SAMPLES) for _ in range(2))
    cases = on_each_path("busy", case(first, FRAMES))
    targets, busy = [Target(name, PEER) for name in cases], next(iter(cases))
    cases |= {PEER: lambda: gr_digital(with_noise(random, first, SNR_DB))} | on_each_path("idle", case(0 * first))
    hard = {"nothing but preambles": case(in_turn([frame[:PREAMBLE_SAMPLES] for frame in frames(20)], 0))}
    for length in 20, 300, 4095:
        starts = [frame[:HEADER_SAMPLES] for frame in frames(length)]
        hard[f"headers that claim {length} bytes"] = case(in_turn(starts, 0))
    hard["endless collisions"] = case(colliding(first, second, 5, len(first) // FRAMES // 3))
    targets += [Target(name, busy, 0.25) for name in hard]
    return Benchmark("DQPSK receiver, frames of 1500 bytes", "MS/s", cases | hard, targets)
