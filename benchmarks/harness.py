"""Measures work per second of processor time."""

import importlib.util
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
    """`case` must be `ratio` times as fast as `peer`. Without a ratio, the two are only compared."""

    case: str
    peer: str
    ratio: float | None = None


@dataclass
class Benchmark:
    title: str
    unit: str  # of a million items a second
    cases: dict[str, Case]
    targets: list[Target] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    # Cases then return a cost in `unit` itself, and the least counts.
    is_cost: bool = False


NO_PEER = "GNU Radio has nothing to compare this with."
ONE_PATH = "Ours is the same code on every vector path."


def is_installed(module: str) -> bool:
    return importlib.util.find_spec(module) is not None


def beside(title: str, unit: str, ours: dict[str, Case], peers: dict[str, Case], *notes: str) -> Benchmark:
    """Compares each of `ours` with the first of `peers`, which should be the fastest that does the same job."""
    targets = [Target(name, peer) for peer in list(peers)[:1] for name in ours]
    return Benchmark(title, unit, peers | ours, targets, list(notes))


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


def on_each_path(name: str, case: Case) -> dict[str, Case]:
    """`case`, which makes its own objects, once for each vector path."""
    return {f"{name}, {path}": vector_path(path)(case) for path in vector_paths()}


def speed(items: int, action: Callable[[], object]) -> float:
    start = time.process_time()
    action()
    return items / (time.process_time() - start)


def work_speed(items: int, graph: gr.top_block, *tested: gr.block) -> float:
    """The speed of `tested` alone, from the processor time of their work functions while `graph` runs."""
    # The scheduler reads these as the graph starts.
    with mock.patch.dict(os.environ, GR_CONF_PERFCOUNTERS_ON="True", GR_CONF_PERFCOUNTERS_CLOCK="thread"):
        graph.run()
    ticks = sum(block.pc_work_time_total() for block in tested)
    if not ticks:
        raise RuntimeError("this GNU Radio was built without performance counters")
    return items * gr.high_res_timer_tps() / ticks


def measure(benchmark: Benchmark, rounds: int) -> dict[str, float]:
    """Cases take turns, so that a busy moment of the machine does not fall on one alone."""
    results = [{name: case() for name, case in benchmark.cases.items()} for _ in range(rounds)]
    best = min if benchmark.is_cost else max
    return {name: best(result[name] for result in results) for name in benchmark.cases}


def report(benchmark: Benchmark, figures: dict[str, float]) -> bool:
    """Whether every target held, of those whose cases run here."""
    print(benchmark.title)
    width, held = max(map(len, figures)), True
    for name, value in figures.items():
        remarks = []
        for target in benchmark.targets:
            if target.case == name and target.peer in figures:
                ratio = (value / figures[target.peer]) ** (-1 if benchmark.is_cost else 1)
                remarks.append(f"{ratio:.2f}x {target.peer}")
                if target.ratio is not None:
                    remarks[-1] += f" (target {target.ratio:g}x, {'holds' if ratio >= target.ratio else 'MISSED'})"
                    held &= ratio >= target.ratio
        shown = value if benchmark.is_cost else value / 1e6
        decimals = 4 if 0 < shown < 0.1 else 2
        print(f"  {name:{width}}  {shown:8.{decimals}f} {benchmark.unit}  {'; '.join(remarks)}".rstrip())
    for note in benchmark.notes:
        print(f"  {note}")
    print(flush=True)
    return held
