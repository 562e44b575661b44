"""Replaying a trace without hints, made from a radio chip's log of errors."""

import json
import subprocess
import sys

import pytest
from helpers import ROOT, SHARED

RECORDED = SHARED / "errors" / "nrf52840.tsv.gz"


def replay(log, *options):
    script = ROOT / "examples" / "chip_errors_to_trace.py"
    trace = subprocess.run([sys.executable, script, log], capture_output=True, check=True).stdout
    command = ["softphy", "replay", "-", "--json", "--no-journal", *options]
    ran = subprocess.run(command, input=trace, capture_output=True, check=True)
    assert b"have no hints" in ran.stderr
    return {it["id"].removeprefix("efficiency_"): it["measured"]["value"] for it in json.loads(ran.stdout)["findings"]}


def test_checksums_and_parity_repair_frames_that_have_no_hints(tmp_path):
    rows = [f"1\t{int(row % 4 == 0)}\t1\t{200 + row},{201 + row}" for row in range(200)]
    log = tmp_path / "log.tsv"
    log.write_text("\n".join(["run\tintact\tdamaged\twrong_bits", *rows]))
    found = replay(log)
    assert found["arq"] < 0.2 and found["oracle"] > 0.99
    assert min(found["fragments"], found["adaptive"]) > 2 * found["arq"]


@pytest.mark.skipif(not RECORDED.exists(), reason="needs the recorded errors")
def test_repair_gains_on_a_real_chips_errors():
    found = replay(RECORDED, "--scheme", "arq,adaptive")
    assert found["adaptive"] > found["arq"] > 0
