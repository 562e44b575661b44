import re
import subprocess
import sys

import pytest
from helpers import ROOT, execute

DEMO = [sys.executable, ROOT / "examples/demo.py"]


def gains(printed):
    """The gain of each scheme, row by row."""
    rows = (line for line in printed.splitlines() if line.endswith("verified"))
    return [[float(gain) for gain in re.findall(r"([\d.]+)x", row)] for row in rows]


@pytest.mark.parametrize(("phy", "burst", "least"), [("802154", 250e-6, 1.4), ("80211", 30e-6, 1.25)])
def test_repair_beats_tuned_arq_under_short_bursts_and_not_on_a_clean_channel(phy, burst, least, tmp_path):
    arguments = [*DEMO, f"--phy={phy}", f"--burst={burst}"]
    (adaptive, pparq), clean = gains(execute([*arguments, "--burst=0"], cwd=tmp_path))
    assert adaptive >= least and pparq > 1.1 and all(0.9 < gain < 1 for gain in clean)
    assert (tmp_path / "collision.png").read_bytes().startswith(b"\x89PNG")
    if phy == "802154":
        assert gains(execute([*arguments, "--scheme=adaptive"], cwd=tmp_path)) == [[adaptive]]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--burst=nan"], "must last"),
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
