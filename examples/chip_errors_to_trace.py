#!/usr/bin/env python3
"""Turns a radio chip's log of errors into a trace without hints, for `softphy replay`.

    examples/chip_errors_to_trace.py nrf52840.tsv.gz | softphy replay -

The log is a table with tabs, gzipped or not. Each row is a round of one `run`: how many copies came `intact` and
`damaged`, and the numbers of the `wrong_bits` if exactly one was damaged. A damaged copy whose bits were not logged
takes those of a random one from its run that were, or from any run if there is none. Each run becomes a link.
"""

import argparse
import csv
import gzip
import json
import random
import re
import sys
import zlib
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

FRAME_BYTES = 127
COLUMNS = {"run", "intact", "damaged", "wrong_bits"}


def sealed(**keys: object) -> str:
    """A line of a trace, closed by its checksum."""
    body = json.dumps(keys, separators=(",", ":"))[:-1]
    return f'{body},"crc":"{zlib.crc32(body.encode()):08x}"}}'


def wrong_bits(row: dict[str, str]) -> list[int]:
    bits = [int(number) for number in re.findall(r"\d+", row["wrong_bits"] or "")]
    if any(bit >= 8 * FRAME_BYTES for bit in bits):
        raise ValueError(f"bit {max(bits)} is beyond a frame of {FRAME_BYTES} bytes")
    return bits


def frames(rows: list[dict[str, str]], rng: random.Random) -> Iterator[str]:
    logged = defaultdict(list)
    for row in filter(wrong_bits, rows):
        logged[row["run"]].append(wrong_bits(row))
    everywhere = [bits for run in logged.values() for bits in run]
    if not everywhere:
        raise ValueError("no row has wrong_bits")
    for row in rows:
        damaged = [wrong_bits(row) or rng.choice(logged[row["run"]] or everywhere) for _ in range(int(row["damaged"]))]
        copies = damaged + [[]] * int(row["intact"])
        rng.shuffle(copies)
        for bits in copies:
            sent = rng.getrandbits(8 * FRAME_BYTES)
            heard = sent ^ sum(1 << bit for bit in set(bits))
            sent_hex, heard_hex = (it.to_bytes(FRAME_BYTES, "little").hex() for it in (sent, heard))
            yield sealed(sender=row["run"], sent=sent_hex, psdu=heard_hex)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("log", type=Path)
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    try:
        data = args.log.read_bytes()
        text = (gzip.decompress(data) if args.log.suffix == ".gz" else data).decode()
        table = csv.DictReader(text.splitlines(), delimiter="\t", restval="")
        if missing := COLUMNS - set(table.fieldnames or []):
            raise ValueError(f"it lacks the columns {', '.join(sorted(missing))}")
        lines = list(frames(list(table), random.Random(args.seed)))
    except (OSError, EOFError, ValueError) as error:
        sys.exit(f"{args.log}: {error}")
    print(sealed(softphy_trace=1, phy="802154", source=f"the errors in {args.log.name}"))
    print(*lines, sealed(end=len(lines)), sep="\n")


if __name__ == "__main__":
    main()
