"""Runs benchmarks, and prints each speed and each ratio beside its target.

A benchmark is a file bench_NAME.py in this directory, whose `benchmark()` returns a `harness.Benchmark`, or a list.
"""

import argparse
import importlib
import sys
from pathlib import Path

from gnuradio import gr
from harness import measure, report


def main() -> int:
    known = sorted(path.stem.removeprefix("bench_") for path in Path(__file__).parent.glob("bench_*.py"))
    parser = argparse.ArgumentParser(prog="./dev bench", description="Exits with 1 if a ratio misses its target.")
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"{', '.join(known)}; all by default")
    parser.add_argument("--rounds", type=int, default=3, help="runs of each case, of which the fastest counts")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(known):
        parser.error(f"no benchmark is called {', '.join(sorted(unknown))}; there are {', '.join(known)}")
    if arguments.rounds < 1:
        parser.error("--rounds must be at least 1")
    gr.logging().set_default_level(gr.log_levels.warn)
    held = True
    for name in arguments.names or known:
        try:
            found = importlib.import_module(f"bench_{name}").benchmark()
            for benchmark in found if isinstance(found, list) else [found]:
                held &= report(benchmark, measure(benchmark, arguments.rounds))
        except RuntimeError as error:
            print(f"{name} FAILED: {error}\n", flush=True)
            held = False
    return 0 if held else 1


if __name__ == "__main__":
    sys.exit(main())
