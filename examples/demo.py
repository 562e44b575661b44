#!/usr/bin/python3
"""Sends a file between two nodes past a hidden interferer, and compares the link with well-tuned whole-frame ARQ.

The radios and the links are the module's real blocks, and the channel is simulated with GNU Radio's. Time is
counted in samples, so the figures depend on the seed alone.
"""

import argparse
import sys
from pathlib import Path

import numpy as np
from demo_baseline import tuned_arq
from demo_flowgraph import DUTY, RADIOS, Collision, Radio, transfer
from demo_picture import draw_collision

SCHEMES = ("adaptive", "pparq", "fragments", "arq", "spac")
DEFAULT_SCHEMES = SCHEMES[:2]
BURST_SECONDS = (20e-6, 0.1)
MAX_FILE_BYTES = 10_000_000


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="./dev demo", description=__doc__)
    parser.add_argument("--file", type=Path, help="what to send (default: random bytes)")
    parser.add_argument("--phy", action="append", choices=RADIOS, help="only this radio; may be repeated")
    parser.add_argument("--scheme", action="append", choices=SCHEMES, help="only this; may be repeated")
    parser.add_argument(
        "--burst", action="append", type=float, metavar="SECONDS", help="only bursts of this mean length, or 0 for none"
    )
    parser.add_argument("--seed", type=int, default=1, help="of the noise and the interferer (default: 1)")
    parser.add_argument("--picture", type=Path, default=Path("collision.png"), help="(default: collision.png)")
    arguments = parser.parse_args()
    if not 0 <= arguments.seed < 2**31:
        parser.error("the seed must be from 0 to 2^31 - 1")
    if not all(burst == 0 or BURST_SECONDS[0] <= burst <= BURST_SECONDS[1] for burst in arguments.burst or []):
        parser.error("a burst must last 0, or from {:g} to {:g} seconds".format(*BURST_SECONDS))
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


def compare(radio: Radio, arguments: argparse.Namespace, collisions: list[Collision]) -> bool:
    """Prints a row for each length of burst, and says whether the file always arrived.

    If there are no `collisions` yet, adds those of PP-ARQ's first run.
    """
    data = arguments.data or np.random.default_rng(arguments.seed).bytes(radio.file_bytes)
    schemes, verified = list(dict.fromkeys(arguments.scheme or DEFAULT_SCHEMES)), True
    print(f"\n{radio.title}: {len(data):,} bytes, with an interferer on the air {DUTY:.0%} of the time")
    print(f"{'bursts':>8}  {'ARQ at its best':36}", *(f"{scheme:21}" for scheme in schemes), "bytes")
    for burst_seconds in arguments.burst or (*radio.burst_seconds, 0):
        outcomes = []
        for scheme in schemes:
            watch = scheme == "pparq" and not collisions
            outcomes.append(transfer(radio, scheme, data, burst_seconds, arguments.seed, watch))
            collisions += outcomes[-1].collisions
        arq = tuned_arq(radio, burst_seconds, outcomes[0].seconds, arguments.seed)
        gains = (f"{outcome.goodput / arq.goodput:.2f}x" if arq.goodput else "-" for outcome in outcomes)
        arrived = all(outcome.verified for outcome in outcomes)
        print(
            f"{f'{burst_seconds * 1e6:g} us' if burst_seconds else 'none':>8} ",
            f"{arq.goodput / 1e3:5.0f} kbit/s {f'({arq.bit_rate / 1e6:g} Mbit/s, {arq.frame_bytes} B)':23}",
            *(f"{it.goodput / 1e3:5.0f} kbit/s {gain:8}" for it, gain in zip(outcomes, gains, strict=True)),
            "verified" if arrived else "FAILED",
            flush=True,
        )
        verified &= arrived
    return verified


def main() -> int:
    arguments = parse_arguments()
    collisions: list[Collision] = []
    verified = [compare(RADIOS[phy], arguments, collisions) for phy in dict.fromkeys(arguments.phy or RADIOS)]
    print("\nARQ gets the best rate and frame length, and free acknowledgments. The links tune themselves.")
    if collisions:
        draw_collision(collisions, arguments.picture)
        print(f"One collided frame, its hints and what PP-ARQ asked for again: {arguments.picture}")
    return 0 if all(verified) else 1


if __name__ == "__main__":
    sys.exit(main())
