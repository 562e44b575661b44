"""The network simulator on the thesis's network, and on ten times as much of it."""

import json
import math
import os
import resource
import subprocess
import time
from functools import partial

import numpy as np
from harness import Benchmark, Case, Target

SENDERS, RECEIVERS = 25, 6
BIT_RATE = 6900
# The floor and the propagation of `softphy experiment thesis`. At this power a receiver hears 7 senders on average.
WIDTH_M, DEPTH_M = 45, 30
SAMPLE_RATE = 4e6
CORES = 2
LARGER = 10
MAX_COST = 15
# The same for both networks, so that setting up weighs the same in each.
SECONDS = 3

PREAMBLE = """version = 1
radio = {phy = "802154", power_dbm = -18, postamble = true}
channel = {path_loss_exponent = 4, shadowing_db = 6}
mac = {threshold_dbm = -77}
"""


def scattered(name: str, count: int, scale: float, random: np.random.Generator) -> str:
    """Nodes that cover the floor evenly without standing in rows: a Fibonacci lattice, shifted at random."""
    steps = np.arange(count)
    x = (steps + 0.5) / count * WIDTH_M * scale
    y = (steps * (math.sqrt(5) - 1) / 2 + random.random()) % 1 * DEPTH_M * scale
    return "".join(f'[[node]]\nname = "{name}{n}"\nx = {x[n]:.1f}\ny = {y[n]:.1f}\n' for n in steps)


def scenario(times: int, seconds: float) -> str:
    random, scale = np.random.default_rng(1), math.sqrt(times)
    traffic = (
        f'seconds = {seconds}\nbroadcast = [{{from = ["s*"], to = ["r*"], frame_bytes = 101, bit_rate = {BIT_RATE}}}]\n'
    )
    senders = scattered("s", SENDERS * times, scale, random)
    return PREAMBLE + traffic + senders + scattered("r", RECEIVERS * times, scale, random)


def processor_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def simulate(times: int, seconds: float, by_the_clock: bool) -> float:
    """Samples of simulated time for each second of the clock on two threads, or of processor time on one."""
    timer = time.perf_counter if by_the_clock else processor_seconds
    start = timer()
    output = subprocess.check_output(
        ["softphy", "simulate", "-", "--json", "--no-journal"],
        input=scenario(times, seconds).encode(),
        env={**os.environ, "RAYON_NUM_THREADS": str(CORES if by_the_clock else 1)},
    )
    taken = timer() - start
    goodput = json.loads(output)["findings"][0]["measured"]["value"]
    if not 3 < 1e3 * goodput / (BIT_RATE * RECEIVERS * times) < 15:
        raise RuntimeError("receivers do not hear as many senders as the thesis's, so the speed means nothing")
    return seconds * SAMPLE_RATE / taken


def benchmark() -> Benchmark:
    small, large, clocked = "31 nodes", f"{31 * LARGER} nodes", f"31 nodes, by the clock on {CORES} threads"
    cases: dict[str, Case] = {
        "real time": lambda: SAMPLE_RATE,
        clocked: partial(simulate, 1, SECONDS, True),
        small: partial(simulate, 1, SECONDS, False),
        large: partial(simulate, LARGER, SECONDS, False),
    }
    targets = [Target(clocked, "real time", 1), Target(large, small, round(1 / MAX_COST, 4))]
    return Benchmark("Network simulator", "MS/s of simulated time", cases, targets)
