"""Experiments, simulations and sweeps, on this computer's cores or on any `concurrent.futures` executor.

Each function returns the report that `softphy ... --json` prints, whichever executor did the work.
An interrupted call resumes when it is repeated. docs/experiments.md has examples.
"""

import contextlib
import itertools
import json
import os
import threading
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import FIRST_EXCEPTION, Executor, ThreadPoolExecutor, wait
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ._jobs import FileName, LabError, Progress, Report, Task, cached_journal, complete

__all__ = ["LabError", "Point", "findings", "run", "simulate", "sweep"]

# The points of a sweep that are under way at once.
_MAX_POINTS = 64


@dataclass(frozen=True)
class Point:
    """One simulation of a sweep."""

    settings: dict[str, Any]
    report: Report


def run(
    name: str,
    *,
    executor: Executor | None = None,
    journal: FileName | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Report:
    """Runs `softphy experiment NAME`, with its options as keywords: `quick=True, seed=7, html="report.html"`.

    `journal` names a file that keeps the finished jobs. `progress(stage, done, jobs)` is told of them.
    """
    return _complete_one(Task.of(["experiment", name], options), executor, journal, progress)


def simulate(
    scenario: FileName,
    settings: Mapping[str, Any] | None = None,
    *,
    executor: Executor | None = None,
    journal: FileName | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Report:
    """Runs `softphy simulate`, with `settings` such as `{"radio.power_dbm": -10}` in place of the file's."""
    return _complete_one(_simulation(scenario, settings or {}, options), executor, journal, progress)


def sweep(
    scenario: FileName,
    grid: Mapping[str, Iterable[Any]],
    *,
    executor: Executor | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> list[Point]:
    """Simulates every combination of the values in `grid`, the last key varying fastest."""
    for key, values in grid.items():
        if isinstance(values, str) or not isinstance(values, Iterable):
            raise TypeError(f"{key} needs a list of values")
    points = [dict(zip(grid, values, strict=True)) for values in itertools.product(*grid.values())]
    tasks = [_simulation(scenario, settings, options) for settings in points]
    if any(task.outputs for task in tasks):
        raise ValueError("every point of a sweep would write the same file; call simulate for those you want")
    journals, stop = [cached_journal(task) for task in tasks], threading.Event()
    with _or_own_cores(executor) as workers, ThreadPoolExecutor(_MAX_POINTS) as leaders:
        runs = [leaders.submit(complete, *pair, workers, stop=stop) for pair in zip(tasks, journals, strict=True)]
        try:
            while True:
                done, waiting = wait(runs, timeout=0.2, return_when=FIRST_EXCEPTION)
                for finished in done:
                    finished.result()
                if progress:
                    progress("sweep", len(done), len(runs))
                if not waiting:
                    break
        finally:
            stop.set()
    _forget(journals)
    return [Point(settings, finished.result()) for settings, finished in zip(points, runs, strict=True)]


def findings(report: Report) -> dict[str, dict[str, float | None]]:
    """The `value`, `low` and `high` of each finding of one report, by its id."""
    return {finding["id"]: finding["measured"] for finding in report["findings"]}


def _complete_one(task: Task, executor: Executor | None, journal: FileName | None, progress: Progress | None) -> Report:
    path = cached_journal(task) if journal is None else Path(journal)
    with _or_own_cores(executor) as workers:
        report = complete(task, path, workers, progress=progress, is_named=journal is not None)
    _forget([path] if journal is None else [])
    return report


def _forget(journals: list[Path]) -> None:
    for journal in journals:
        with contextlib.suppress(OSError):
            journal.unlink()


@contextlib.contextmanager
def _or_own_cores(executor: Executor | None) -> Iterator[Executor]:
    if executor is not None:
        yield executor
        return
    # Each thread only waits for a process.
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as own:
        yield own


def _simulation(scenario: FileName, settings: Mapping[str, Any], options: Mapping[str, Any]) -> Task:
    changes = [f"--set={key}={_toml(value)}" for key, value in settings.items()]
    return Task.of(["simulate", Path(scenario), *changes], options)


def _toml(value: Any) -> str:
    if hasattr(value, "tolist"):  # NumPy's numbers and arrays
        value = value.tolist()
    if isinstance(value, bool | str):
        return json.dumps(value, ensure_ascii=False)
    if isinstance(value, int | float):
        return repr(value)
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_toml, value))}]"
    if isinstance(value, Mapping):
        return f"{{{', '.join(f'{_toml(key)} = {_toml(item)}' for key, item in value.items())}}}"
    raise TypeError(f"a scenario cannot hold {value!r}")
