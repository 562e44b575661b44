#!/usr/bin/python3
"""Sends a file between two nodes with one link scheme after another, past a hidden interferer, and compares them.

The radios and the links are the module's real blocks, and the channel is simulated with GNU Radio's. Time is
counted in samples, so the figures depend on the seed alone.
"""

import argparse
import sys
from pathlib import Path

import numpy as np
from demo_flowgraph import RADIOS, Collision, Outcome, Radio, transfer
from demo_picture import draw_collision

SCHEMES = ("arq", "fragments", "pparq", "adaptive")
MAX_FILE_BYTES = 10_000_000


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="./dev demo", description=__doc__)
    parser.add_argument("--file", type=Path, help="what to send (default: random bytes)")
    parser.add_argument("--phy", action="append", choices=RADIOS, help="only this radio; may be repeated")
    parser.add_argument("--scheme", action="append", choices=(*SCHEMES, "spac"), help="only this; may be repeated")
    parser.add_argument("--seed", type=int, default=1, help="of the noise and the interferer (default: 1)")
    parser.add_argument("--picture", type=Path, default=Path("collision.png"), help="(default: collision.png)")
    arguments = parser.parse_args()
    if not 0 <= arguments.seed < 2**31:
        parser.error("the seed must be from 0 to 2^31 - 1")
    if not arguments.picture.parent.is_dir():
        parser.error(f"there is no directory {arguments.picture.parent} for the picture")
    if arguments.picture.suffix.lower() not in (".png", ".svg", ".pdf"):
        parser.error("the picture's name must end in .png, .svg or .pdf")
    arguments.data = None
    if arguments.file:
        try:
            with arguments.file.open("rb") as file:
                arguments.data = file.read(MAX_FILE_BYTES + 1)
        except OSError as error:
            parser.error(f"cannot read {arguments.file}: {error.strerror}")
        if not 0 < len(arguments.data) <= MAX_FILE_BYTES:
            parser.error(f"{arguments.file} must have from 1 to {MAX_FILE_BYTES:,} bytes")
        if arguments.picture.exists() and arguments.picture.samefile(arguments.file):
            parser.error("the picture would overwrite the file")
    return arguments


def compare(radio: Radio, data: bytes, schemes: list[str], seed: int) -> dict[str, Outcome]:
    """Runs each scheme, and prints its row as soon as it is known."""
    print(f"\n{radio.title}: {len(data):,} bytes, with an interferer on the air {radio.duty:.0%} of the time")
    print(f"{'scheme':10} {'frames':>7} {'damaged':>8} {'airtime':>11} {'goodput':>14} {'gain':>6}  bytes")
    outcomes: dict[str, Outcome] = {}
    for scheme in schemes:
        outcome = outcomes[scheme] = transfer(radio, scheme, data, seed)
        gain = f"{outcome.goodput / first:.2f}x" if (first := outcomes[schemes[0]].goodput) else "-"
        print(
            f"{scheme:10} {outcome.frames:7} {outcome.damaged_frames:8} {outcome.airtime_seconds * 1e3:8.1f} ms",
            f"{outcome.goodput / 1e3:7.1f} kbit/s {gain:>6} ",
            "verified" if outcome.verified else f"FAILED: {len(outcome.received):,} arrived",
            flush=True,
        )
    return outcomes


def main() -> int:
    arguments = parse_arguments()
    schemes = list(dict.fromkeys(arguments.scheme or SCHEMES))
    verified = True
    collisions: list[Collision] = []
    for radio in (RADIOS[phy] for phy in dict.fromkeys(arguments.phy or RADIOS)):
        data = arguments.data or np.random.default_rng(arguments.seed).bytes(radio.file_bytes)
        outcomes = compare(radio, data, schemes, arguments.seed)
        verified &= all(outcome.verified for outcome in outcomes.values())
        if "pparq" in outcomes and not collisions:
            collisions = outcomes["pparq"].collisions
    print(f"\nAirtime counts both directions. Goodput is over the whole transfer, and gain is over {schemes[0]}.")
    if collisions:
        draw_collision(collisions, arguments.picture)
        print(f"One collided frame, its hints and what PP-ARQ asked for again: {arguments.picture}")
    return 0 if verified else 1


if __name__ == "__main__":
    sys.exit(main())
