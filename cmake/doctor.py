"""Looks for what keeps gr-softphy from building, loading, showing in GRC or opening a radio. Any Python 3 can run it.

doctor.py GNU_RADIO_PYTHON BUILD_DIR
"""

from __future__ import annotations

import os
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

HERE = Path(__file__).resolve().parent
INSTALLED_MODULE = "import importlib.util as u; print(u.find_spec('gnuradio.softphy').submodule_search_locations[0])"

# Asks the library for its modules' files. It loads none, so no driver looks for a radio.
SOAPY_MODULES = """
import ctypes as c, ctypes.util
soapy, count = c.CDLL(c.util.find_library("SoapySDR")), c.c_size_t()
soapy.SoapySDR_listModules.restype = c.POINTER(c.c_char_p)
print(b"\\n".join(soapy.SoapySDR_listModules(c.byref(count))[: count.value]).decode())
"""
# The radio, its driver, and how to get that.
SOAPY_DRIVERS = (
    ("USRP", "uhd", "Install soapysdr-module-uhd and uhd-host, and run uhd_images_downloader."),
    ("HackRF", "hackrf", "Install soapysdr-module-hackrf."),
    ("bladeRF", "bladerf", "Install soapysdr-module-bladerf."),
    ("Pluto", "plutosdr", "Build SoapyPlutoSDR, which Debian 12 does not package."),
)


class Finding(NamedTuple):
    verdict: str  # ok, note or PROBLEM
    text: str


def judge(holds: bool, fact: str, remedy: str) -> Finding:
    return Finding("ok", fact) if holds else Finding("PROBLEM", f"{fact}. {remedy}")


def output(*command: str) -> str | None:
    """What a command prints, or None if it is missing or fails."""
    try:
        done = subprocess.run(command, capture_output=True, text=True, cwd=HERE, stdin=subprocess.DEVNULL)
    except OSError:
        return None
    return done.stdout.strip() if done.returncode == 0 else None


def find(pattern: str, text: str | None) -> str:
    match = re.search(pattern, text or "", re.MULTILINE)
    return match[1] if match else ""


def read(path: Path) -> str:
    return path.read_text("latin-1") if path.is_file() else ""


def numbers(version: str) -> list[int]:
    return [int(part) for part in version.split(".") if part]


def check_tools() -> Iterator[Finding]:
    rust = find(r'^rust-version = "(.*)"', read(HERE.parent / "Cargo.toml"))
    cmake = find(r"VERSION ([\d.]+)", read(HERE.parent / "CMakeLists.txt"))
    for tool, least, remedy in (
        ("rustc", rust, "Run `rustup update`; the Rust of a distribution is often too old."),
        ("cmake", cmake, "`./dev demo` installs it."),
    ):
        found = find(r"(\d+\.\d+\.\d+)", output(tool, "--version"))
        yield judge(
            numbers(found) >= numbers(least), f"{tool} is {found or 'missing'}; {least} or later is needed", remedy
        )


def check_python(python: str) -> Iterator[Finding]:
    ask_version = "from gnuradio import gr; print(gr.version())"
    version, first = output(python, "-c", ask_version), shutil.which("python3")
    remedy = "`./dev demo` installs it. If it belongs to another Python, name that in SOFTPHY_PYTHON."
    fact = f"{python} has GNU Radio {version}" if version else f"{python} has no GNU Radio"
    yield judge(bool(version and version.lstrip("v").startswith("3.10")), f"{fact}; 3.10 is needed", remedy)
    if version and first and not output(first, "-c", ask_version):
        yield Finding("note", f"The first python3 on PATH, {first}, has no GNU Radio. Run flowgraphs with {python}.")


def pybind11_abi(directory: Path) -> str:
    """Modules share their classes only if this name, which covers pybind11 and the compiler, is the same."""
    return find(r"__pybind11_internals_(v\w+?)__", "".join(map(read, directory.glob("*_python*.so"))))


def check_pybind11(python: str, build: Path, modules: list[Path]) -> Iterator[Finding]:
    runtime = output(python, "-c", "from gnuradio import gr; print(gr.__path__[0])")
    wanted = pybind11_abi(Path(runtime)) if runtime else ""
    if not wanted:
        return
    remedy = (
        "Build with the pybind11 and the compiler that built GNU Radio: delete the build directory, and leave any "
        "virtual or conda environment, or give CMake -Dpybind11_DIR."
    )
    chosen = find(r"^pybind11_DIR:\w+=(.*)", read(build / "CMakeCache.txt")) or "/usr/lib/cmake/pybind11"
    headers = (read(parent / "include/pybind11/detail/internals.h") for parent in Path(chosen).parents)
    versions = re.findall(r"define PYBIND11_INTERNALS_VERSION (\d+)", next(filter(None, headers), ""))
    offered = f"v{' or v'.join(versions)}" if versions else "no headers"
    fact = f"GNU Radio has the pybind11 ABI {wanted}, and {chosen} has {offered}"
    yield judge(find(r"v(\d+)", wanted) in versions, fact, remedy)
    for module in modules:
        if built := pybind11_abi(module):
            yield judge(built == wanted, f"{module} has the pybind11 ABI {built}", remedy)


def check_installation(python: str, module: Path) -> Iterator[Finding]:
    path = output(python, "-c", "from gnuradio import softphy; print(softphy.simd_path())")
    fact = f"{module} loads, and takes the {path} path" if path else f"{module} does not load"
    yield judge(bool(path), fact, f"See why with: {python} -c 'from gnuradio import softphy; softphy.simd_path()'")
    configured = output(python, "-Bc", "import prefix; print(*prefix.searched_by_grc(), sep=':')")
    searched = f"{os.environ.get('GRC_BLOCKS_PATH', '')}:{configured or ''}".split(":")
    block = "softphy_link.block.yml"
    if found := [path for path in searched if path and Path(path, block).is_file()]:
        yield Finding("ok", f"GRC finds the blocks in {found[0]}")
        return
    nearby = (parent / "share/gnuradio/grc/blocks" for parent in module.parents)
    blocks = next((path for path in nearby if (path / block).is_file()), HERE.parent / "grc")
    yield Finding("PROBLEM", f"GRC does not find the blocks. Run: export GRC_BLOCKS_PATH={blocks}")


def check_radios(python: str) -> Iterator[Finding]:
    """Only notes, since recordings and simulations need no radio."""
    modules = output(python, "-c", SOAPY_MODULES)
    if modules is None:
        yield Finding("note", "SoapySDR is missing. Live radios need it: install libsoapysdr0.8.")
        return
    for radio, driver, remedy in SOAPY_DRIVERS:
        if found := [path for path in modules.splitlines() if driver in Path(path).name.lower()]:
            yield Finding("ok", f"The Soapy driver {driver}, for a {radio}, is {found[0]}")
        else:
            yield Finding("note", f"A {radio} needs the Soapy driver {driver}, which is missing. {remedy}")
    version = find(r"(\d+\.\d+\.\d+)", output(python, "-c", "from gnuradio import gr; print(gr.version())"))
    if version and numbers(version) < [3, 10, 5]:
        yield Finding("note", f"gr-soapy {version} tags no times, so captures run late after each overflow.")


def examine(python: str, build: Path) -> Iterator[Finding]:
    installed = output(python, "-c", INSTALLED_MODULE)
    yield from check_tools()
    yield from check_python(python)
    yield from check_radios(python)
    yield from check_pybind11(
        python, build, [build / "site/gnuradio/softphy", *([Path(installed)] if installed else [])]
    )
    if installed:
        yield from check_installation(python, Path(installed))
    else:
        advice = "Start programs with `./dev run`, or install it and set what the installer prints."
        yield Finding("note", f"{python} finds no installed gr-softphy. {advice}")


if __name__ == "__main__":
    findings = list(examine(sys.argv[1], Path(sys.argv[2])))
    for finding in findings:
        print(f"{finding.verdict:8}{finding.text}")
    sys.exit(any(finding.verdict == "PROBLEM" for finding in findings))
