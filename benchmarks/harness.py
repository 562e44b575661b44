"""Measures work per second of processor time."""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from unittest import mock

from gnuradio import gr, softphy

# A case sets itself up and checks its own result. It returns its speed, in items a second.
Case = Callable[[], float]


@dataclass
class Target:
    """`case` must be `ratio` times as fast as `peer`."""

    case: str
    peer: str
    ratio: float


@dataclass
class Benchmark:
    title: str
    unit: str  # of a million items a second
    cases: dict[str, Case]
    targets: list[Target] = field(default_factory=list)


@contextmanager
def vector_path(path: str) -> Iterator[None]:
    """Objects made inside take this path."""
    with mock.patch.dict(os.environ, SOFTPHY_SIMD=path):
        yield


def vector_paths() -> list[str]:
    """The paths that this processor runs, widest first."""
    paths = []
    for path in ("avx512", "avx2", "portable"):
        with vector_path(path):
            try:
                softphy.bcjr([])
            except ValueError:
                continue
        paths.append(path)
    return paths


def speed(items: int, action: Callable[[], object]) -> float:
    start = time.process_time()
    action()
    return items / (time.process_time() - start)


def work_speed(items: int, graph: gr.top_block, tested: gr.block) -> float:
    """The speed of `tested` alone, from the processor time of its work function while `graph` runs."""
    # The scheduler reads these as the graph starts.
    with mock.patch.dict(os.environ, GR_CONF_PERFCOUNTERS_ON="True", GR_CONF_PERFCOUNTERS_CLOCK="thread"):
        graph.run()
    ticks = tested.pc_work_time_total()
    if not ticks:
        raise RuntimeError("this GNU Radio was built without performance counters")
    return items * gr.high_res_timer_tps() / ticks


def measure(benchmark: Benchmark, rounds: int) -> dict[str, float]:
    """Cases take turns, so that a busy moment of the machine does not fall on one alone."""
    speeds = dict.fromkeys(benchmark.cases, 0.0)
    for _ in range(rounds):
        for name, case in benchmark.cases.items():
            speeds[name] = max(speeds[name], case())
    return speeds


def report(benchmark: Benchmark, speeds: dict[str, float]) -> bool:
    """Whether every target held, of those whose cases this processor runs."""
    print(benchmark.title)
    width = max(map(len, speeds))
    for name, value in speeds.items():
        print(f"  {name:{width}}  {value / 1e6:8.2f} {benchmark.unit}")
    held = True
    for target in benchmark.targets:
        if target.case in speeds:
            ratio = speeds[target.case] / speeds[target.peer]
            verdict = "holds" if ratio >= target.ratio else "MISSED"
            print(f"  {target.case}: {ratio:.2f}x {target.peer} (target {target.ratio:g}x, {verdict})")
            held &= ratio >= target.ratio
    return held
