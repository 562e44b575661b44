import subprocess
import sys

import pytest
from helpers import ROOT, execute

DEMO = [sys.executable, ROOT / "examples/demo.py"]


def rows(printed):
    return [line.split() for line in printed.splitlines() if line.endswith("verified")]


def test_partial_recovery_beats_whole_frames_on_both_radios_and_the_figures_repeat(tmp_path):
    table = rows(execute(DEMO, cwd=tmp_path))
    assert [row[0] for row in table] == ["arq", "fragments", "pparq", "adaptive"] * 2
    assert all(float(row[-2].rstrip("x")) >= 1.6 for row in table if row[0] in ("pparq", "adaptive"))
    assert (tmp_path / "collision.png").read_bytes().startswith(b"\x89PNG")
    again = rows(execute([*DEMO, "--scheme=pparq"], cwd=tmp_path))
    assert [row[:-2] for row in again] == [row[:-2] for row in table if row[0] == "pparq"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--file=missing"], "cannot read"),
        (["--file=/dev/null"], "must have from 1"),
        (["--file=photo.png", "--picture=photo.png"], "overwrite"),
        (["--picture=missing/collision.png"], "no directory"),
    ],
)
def test_bad_arguments_are_refused_before_any_work(arguments, cause, tmp_path):
    (tmp_path / "photo.png").write_text("mine")
    done = subprocess.run([*DEMO, *arguments], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 2 and cause in done.stderr
    assert (tmp_path / "photo.png").read_text() == "mine"
