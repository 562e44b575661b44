"""Shares out the jobs of one run of the `softphy` command.

Asked for no jobs, the command says which ones its next stage lacks. Workers get the inputs and the journal so far, do
some of those, and return the records that they added. They need the same build, and no shared files.
"""

import contextlib
import fcntl
import hashlib
import json
import os
import shutil
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, CancelledError, Executor, wait
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any

FileName = str | os.PathLike[str]
Report = dict[str, Any]
Progress = Callable[[str, int, int], object]

# The options that name files to write, which only the caller's computer does.
_OUTPUTS = ("csv", "html", "plot")
# Workers pass their results in journals, and run in folders that are not kept.
_COMMAND_ONLY = ("trace", "no_journal")
# A stage with more jobs has several in each call of a worker.
_MAX_CALLS = 256
_POLL_SECONDS = 0.2


class LabError(RuntimeError):
    """The command refused or failed, in its own words."""


@dataclass(frozen=True)
class Task:
    """The command's arguments, and the contents of the files that they name. Either may hold a key."""

    arguments: list[str] = field(default_factory=list, repr=False)
    files: dict[str, bytes] = field(default_factory=dict, repr=False)
    outputs: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, words: Sequence[str | Path], options: Mapping[str, Any]) -> "Task":
        task, inputs = cls(), list[Path]()

        def attach(path: Path) -> str:
            contents = path.read_bytes()
            if task.files.setdefault(path.name, contents) != contents:
                raise ValueError(f"two inputs are named {path.name}")
            inputs.append(path)
            return f"./{path.name}" if path.name.startswith("-") else path.name

        task.arguments.extend(attach(word) if isinstance(word, Path) else word for word in words)
        for name, given in options.items():
            flag = "--" + name.replace("_", "-")
            for value in given if isinstance(given, list | tuple) else [given]:
                if value is None or value is False:
                    continue
                if name in _COMMAND_ONLY or name in _OUTPUTS and value == "-":
                    raise LabError(f"{name}={value!r} works only on the command line")
                if name in _OUTPUTS:
                    task.outputs.append(f"{flag}={os.path.abspath(value)}")
                elif isinstance(value, os.PathLike) or isinstance(value, str) and os.path.isfile(value):
                    task.arguments.append(f"{flag}={attach(Path(value))}")
                else:
                    task.arguments.append(flag if value is True else f"{flag}={value}")
        # The command sees only copies, and cannot tell.
        for output in (Path(options[name]) for name in _OUTPUTS if options.get(name)):
            if output.exists() and any(map(output.samefile, inputs)):
                raise LabError(f"{output} is an input, and will not be overwritten; choose another name")
        return task


def command() -> list[str]:
    """The `softphy` that was installed or built with this package, unless SOFTPHY_COMMAND names another."""
    if name := os.environ.get("SOFTPHY_COMMAND"):
        if found := shutil.which(name):
            return [os.path.abspath(found)]
        raise LabError(f"{name}, which SOFTPHY_COMMAND names, was not found")
    # The package is in PREFIX/lib/python3/dist-packages/softphy, or in BUILD/site/softphy.
    above = Path(__file__).absolute().parents
    found = shutil.which("softphy", path=os.pathsep.join(str(it / "bin") for it in (*above[2:3], *above[4:5])))
    return [found] if found else [sys.executable, "-m", "softphy"]


def _call(task: Task, journal: bytes, jobs: Sequence[int], outputs: Sequence[str]) -> tuple[Report, bytes]:
    """What the command prints, and the journal as it leaves it."""
    with tempfile.TemporaryDirectory(prefix="softphy-") as folder:
        path, inputs = Path(folder, "journal"), Path(folder, "inputs")
        path.write_bytes(journal)
        inputs.mkdir()
        for name, contents in task.files.items():
            (inputs / name).write_bytes(contents)
        flags = ["--quiet", "--json", f"--journal={path}", "--only-jobs" + "=" * bool(jobs) + ",".join(map(str, jobs))]
        # How many run at once is for the executor to say.
        environment = os.environ | {"RAYON_NUM_THREADS": "1"}
        line = [*command(), *task.arguments, *outputs, *flags]
        done = subprocess.run(line, cwd=inputs, env=environment, stdin=subprocess.DEVNULL, capture_output=True)
        if done.returncode != 0:
            cause = done.stderr.decode(errors="replace").strip().removeprefix("error: ")
            raise LabError(cause.replace(f" in {path}", "") or f"softphy ended with status {done.returncode}")
        return json.loads(done.stdout), path.read_bytes()


def work(task: Task, journal: bytes, jobs: Sequence[int], status: Report) -> bytes:
    """Runs on a worker, and returns the records of `jobs`."""
    own_status, longer = _call(task, journal, jobs, [])
    if own_status != status:
        raise LabError(
            "a worker has another build of softphy, or other vector instructions; "
            "install the same build everywhere, and set SOFTPHY_SIMD to a path that all processors have"
        )
    return longer[len(journal) :]


def cached_journal(task: Task) -> Path:
    """Its place beside the command's own, which removes those that are forgotten."""
    digest = hashlib.sha256(repr(task.arguments).encode())
    for contents in task.files.values():
        digest.update(hashlib.sha256(contents).digest())
    cache = os.environ.get("XDG_CACHE_HOME", "")
    folder = Path(cache if os.path.isabs(cache) else os.path.expanduser("~/.cache"), "softphy")
    return folder / f"{digest.hexdigest()[:32]}.journal"


@contextlib.contextmanager
def _locked(path: Path) -> Iterator[IO[bytes]]:
    with path.open("a+b") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise LabError(f"another run is using {path}") from None
        except OSError:
            pass  # Some network file systems have no locks.
        try:
            yield file
        finally:
            # Closing is not enough where an executor has forked meanwhile.
            with contextlib.suppress(OSError):
                fcntl.flock(file, fcntl.LOCK_UN)
            if os.fstat(file.fileno()).st_size == 0 and path.is_file():
                path.unlink(missing_ok=True)


def _open(path: Path, is_named: bool, files: contextlib.ExitStack) -> IO[bytes]:
    """Only a journal that was asked for by name is worth failing for."""
    if is_named:
        return files.enter_context(_locked(path))
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        return files.enter_context(_locked(path))
    except (OSError, LabError):
        return files.enter_context(tempfile.TemporaryFile("a+b"))


def _records(
    task: Task, journal: bytes, status: Report, executor: Executor, stop: threading.Event
) -> Generator[tuple[bytes, int], None, None]:
    """The records of a stage's missing jobs as they come, and how many each piece has."""
    missing = status["unfinished"]["missing"]
    calls = {}
    try:
        for first in range(min(len(missing), _MAX_CALLS)):
            jobs = missing[first::_MAX_CALLS]
            calls[executor.submit(work, task, journal, jobs, status)] = len(jobs)
        while calls and not stop.is_set():
            for call in wait(calls, _POLL_SECONDS, FIRST_COMPLETED).done:
                yield call.result(), calls.pop(call)
    finally:
        for call in calls:
            call.cancel()


def complete(
    task: Task,
    path: Path,
    executor: Executor,
    *,
    progress: Progress | None = None,
    stop: threading.Event | None = None,
    is_named: bool = False,
) -> Report:
    """Has `executor` do the jobs that the journal at `path` lacks, stage by stage, and returns the report."""
    stop = stop or threading.Event()
    if stop.is_set():
        raise CancelledError
    if any(os.path.realpath(path) == os.path.realpath(it.split("=", 1)[1]) for it in task.outputs):
        raise LabError(f"two outputs would go to {path}")
    with contextlib.ExitStack() as files:
        file = _open(path, is_named, files)
        while not stop.is_set():
            file.seek(0)
            stored = file.read()
            status, journal = _call(task, stored, [], task.outputs)
            if "unfinished" not in status:
                return status
            # The command has cut off a torn record, or completed the header.
            file.truncate(min(len(stored), len(journal)))
            file.write(journal[len(stored) :])
            stage = status["unfinished"]
            done = stage["jobs"] - len(stage["missing"])
            with contextlib.closing(_records(task, journal, status, executor, stop)) as pieces:
                for records, jobs in pieces:
                    file.write(records)
                    file.flush()
                    done += jobs
                    if progress:
                        progress(stage["stage"], done, stage["jobs"])
    raise CancelledError
