"""The receiver with LEAD beside the plain one, and the time that reshaping takes."""

from functools import partial

import numpy as np
from gnuradio import softphy
from harness import NO_PEER, Benchmark, Case, Target, speed
from signals import bursts, in_turn, receiver_speed, with_noise

from softphy._softphy import _reshape_pilots

# DIFS, the least that lies between two data frames.
GAP_SAMPLES = 680
FRAMES, SAMPLES = 20, 4_000_000
# Mbit/s, encoding and SNR in dB. At the last, frames fail and are decoded twice.
CHANNELS = (54, 7, 30), (54, 7, 20), (24, 4, 10), (24, 4, 6.5)
LENGTHS = 1464, 236, 96
DATA, PROTECTED = 0x08, 0x40
LIMIT, MAX_MICROSECONDS = "the limit", 7

random = np.random.default_rng(1)


def receivers() -> Benchmark:
    traffic = [psdu for _, psdu in softphy.read_traffic(packets=300)]
    cases: dict[str, Case] = {}
    targets = []

    def run(radio: str, samples: np.ndarray) -> float:
        return receiver_speed(getattr(softphy, f"{radio}_rx")(), samples, 0, SAMPLES)

    for mbps, encoding, snr_db in CHANNELS:
        for length in LENGTHS:
            psdus = [psdu for psdu in traffic if len(psdu) == length][:FRAMES]
            cell = f"{mbps} Mbit/s, {snr_db} dB, {length} bytes"
            for radio, name in ("ieee80211", f"plain, {cell}"), ("lead", f"LEAD, {cell}"):
                sent = bursts(getattr(softphy, f"{radio}_tx")(encoding=encoding), psdus)
                cases[name] = partial(run, radio, with_noise(random, in_turn(sent, GAP_SAMPLES), snr_db))
            targets.append(Target(f"LEAD, {cell}", f"plain, {cell}", 0.8))
    return Benchmark("802.11 receiver with LEAD and without", "MS/s", cases, targets)


def reshaping() -> Benchmark:
    def microseconds(key: str, times: int = 5000) -> float:
        psdu = bytes([DATA, PROTECTED if key else 0]) + b"\x20" * 1498
        return 1e6 / speed(times, partial(_reshape_pilots, psdu, key, times))

    keys = {"no cipher": "", "CCMP": f"ccmp:{1:032}", "TKIP": f"tkip:{1:032}"}
    cases: dict[str, Case] = {LIMIT: lambda: MAX_MICROSECONDS}
    cases |= {name: partial(microseconds, key) for name, key in keys.items()}
    targets = [Target(name, LIMIT, 1) for name in keys]
    return Benchmark("Reshaping 640 pilots", "us", cases, targets, [NO_PEER], is_cost=True)


def benchmark() -> list[Benchmark]:
    return [receivers(), reshaping()]
