"""`pip install` from a local git URL, into a clean virtual environment outside the checkout."""

import json
import os
import shlex
import shutil
import sys

import pytest
from helpers import ROOT, execute

COLD_BUILD_SECONDS = 3600

# maturin asks cargo for the library. This cargo builds the checkout, as ./dev has just done, so that nothing is
# compiled twice. With SOFTPHY_TEST_COLD_WHEEL=1 the real one builds pip's clone from nothing, which takes minutes.
WARM_CARGO = """#!/bin/bash
set -o pipefail
[ "$1" = rustc ] || exec {cargo} "$@"
clone=$(git rev-parse --show-toplevel)
cd {root}
env -i {environment} {cargo} build --release --locked {targets} --message-format=json-render-diagnostics |
    grep '"reason":"build-finished"\\|"name":"softphy_py"' | sed "s|file://$PWD/|file://$clone/|g"
"""

MAIN_JOB = """
import importlib.util, pathlib, sys
import numpy as np
import softphy

assert importlib.util.find_spec("gnuradio") is None
assert pathlib.Path(softphy.__file__).is_relative_to(sys.prefix)
installed = {path.name for path in pathlib.Path(softphy.__file__).parent.iterdir()}
assert {"py.typed", "_softphy.pyi", "_softphy.abi3.so"} <= installed
assert int(np.__version__.split(".")[0]) >= 2, "the other tests run with the system's NumPy"

sent = {"802154": softphy.with_fcs(b"A\\x88 over Zigbee", "zigbee"), "80211": softphy.with_fcs(bytes(40), "wifi")}
air = np.concatenate([np.pad(softphy.encode(psdu, phy, 20e6), 5000) for phy, psdu in sent.items()])
air += 0.02 * np.random.default_rng(1).standard_normal(2 * len(air)).view(complex)
air.tofile("air.cf32")
frames = softphy.decode(softphy.read("air.cf32"), samp_rate=20e6)
assert {frame.phy: frame.psdu for frame in frames if frame.fcs_ok} == sent
frames[0].plot("frame.png")

pathlib.Path("two.toml").write_text('''version = 1
seconds = 0.05
node = [{ name = "a" }, { name = "b", x = 5 }]
link = [{ path = ["a", "b"] }]''')
assert softphy.simulate("two.toml")["findings"]
"""


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """A git repository of the checkout's files as they are now."""
    if not (ROOT / ".git").exists():
        pytest.skip("this is no git checkout")
    copy = tmp_path_factory.mktemp("repository")
    for name in execute(["git", "ls-files", "-zco", "--exclude-standard"], cwd=ROOT).split("\0"):
        if (ROOT / name).is_file():
            (copy / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, copy / name)
    git = ["git", "-C", copy, "-c", "user.name=test", "-c", "user.email=test@localhost", "-c", "commit.gpgsign=false"]
    for words in ["init"], ["add", "."], ["commit", "--message=Copy"]:
        execute([*git, *words])
    return copy


def build_environment(folder):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    if "SOFTPHY_TEST_COLD_WHEEL" in environment:
        return environment | {"CARGO_TARGET_DIR": str(folder / "target")}
    targets = environment.get("SOFTPHY_CARGO_TARGETS", "-p softphy-ffi -p softphy-cli")
    script = WARM_CARGO.format(
        cargo=shlex.quote(shutil.which("cargo")),
        root=shlex.quote(str(ROOT)),
        environment=shlex.join(f"{name}={value}" for name, value in environment.items()),
        targets=targets if "--workspace" in targets else f"{targets} -p softphy-py",
    )
    (folder / "cargo").write_text(script)
    (folder / "cargo").chmod(0o755)
    return environment | {"CARGO": str(folder / "cargo")}


def test_pip_installs_one_abi3_wheel_with_the_package_and_the_command(repository, tmp_path):
    venv = tmp_path / "venv"
    execute([sys.executable, "-m", "venv", venv])
    install = [venv / "bin/pip", "install", "--disable-pip-version-check", "--no-compile", f"git+file://{repository}"]
    execute(install, timeout=COLD_BUILD_SECONDS, env=build_environment(tmp_path), cwd=tmp_path)

    (record,) = venv.glob("lib/*/site-packages/softphy-*.dist-info")
    assert "Tag: cp310-abi3-" in (record / "WHEEL").read_text()
    needs = [line for line in (record / "METADATA").read_text().splitlines() if line.startswith("Requires-Dist")]
    assert len(needs) == 1 and "numpy" in needs[0]

    user = {"env": {"PATH": "/usr/bin:/bin", "HOME": str(tmp_path)}, "cwd": tmp_path}
    execute([venv / "bin/python", "-c", MAIN_JOB], **user)
    assert (tmp_path / "frame.png").read_bytes().startswith(b"\x89PNG")
    printed = execute([venv / "bin/softphy", "decode", "air.cf32", "--rate=20M", "--phy=wifi", "--json"], **user)
    assert [json.loads(line)["fcs_ok"] for line in printed.splitlines()] == [True]
