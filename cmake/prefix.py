"""Tells the installer what a prefix needs. It runs under GNU Radio's Python.

prefix.py python-dir PREFIX         the directory for Python packages, relative to PREFIX
prefix.py exports PREFIX LIBDIR     the variables that a user must set, if any
"""

import os
import shlex
import shutil
import site
import subprocess
import sys
from pathlib import Path

BLOCKS = Path("share/gnuradio/grc/blocks")


def searched_by_python() -> list[Path]:
    return [Path(path) for path in (*site.getsitepackages(), site.getusersitepackages())]


def python_dir(prefix: Path) -> Path:
    """One that Python searches anyway, if the prefix has one."""
    searched = (path.relative_to(prefix) for path in searched_by_python() if path.parents[2] == prefix)
    return next(searched, Path(f"lib/python3.{sys.version_info.minor}/site-packages"))


def searched_by_grc() -> list[Path]:
    from gnuradio import gr

    paths = (gr.prefs().get_string("grc", name, "") for name in ("global_blocks_path", "local_blocks_path"))
    return [Path(path) for path in ":".join(paths).split(":") if path]


def searched_by_pkg_config() -> list[Path]:
    if not shutil.which("pkg-config"):
        return []
    found = subprocess.run(["pkg-config", "--variable=pc_path", "pkg-config"], capture_output=True, text=True)
    return [Path(path) for path in found.stdout.strip().split(":")]


def print_exports(prefix: Path, library_dir: Path) -> None:
    needs = {
        "PYTHONPATH": (python_dir(prefix), searched_by_python()),
        "GRC_BLOCKS_PATH": (BLOCKS, searched_by_grc()),
        "PATH": (Path("bin"), []),
        "PKG_CONFIG_PATH": (library_dir / "pkgconfig", searched_by_pkg_config()),
    }
    lines = [
        f"export {name}={shlex.quote(str(prefix / path))}${{{name}:+:${name}}}"
        for name, (path, searched) in needs.items()
        if prefix / path not in [*searched, *map(Path, os.environ.get(name, "").split(":"))]
    ]
    if lines:
        print("To use this prefix, add these lines to your shell's profile:", *lines, sep="\n")


if __name__ == "__main__":
    if sys.argv[1] == "python-dir":
        print(python_dir(Path(sys.argv[2])))
    else:
        print_exports(Path(sys.argv[2]), Path(sys.argv[3]))
