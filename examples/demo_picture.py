"""The demo's picture of one collided frame."""

from pathlib import Path

import numpy as np
from demo_flowgraph import Collision
from matplotlib.figure import Figure
from numpy.typing import NDArray

HINT_COLOUR, ERROR_COLOUR, CHUNK_COLOUR = "#2166ac", "#b2182b", "#e08214"


def wrong_symbols(collision: Collision) -> NDArray[np.bool_]:
    flipped = np.frombuffer(collision.sent, np.uint8) ^ np.frombuffer(collision.received, np.uint8)
    return np.unpackbits(flipped, bitorder="little").reshape(-1, collision.meta["hint_bits"]).any(axis=1)


def chunks(collision: Collision) -> NDArray[np.int64]:
    return np.array(collision.meta["requested"], np.int64).reshape(-1, 2)


def typical(collisions: list[Collision]) -> Collision:
    """The frame of median damage among those that need several chunks, or among all if none does."""
    candidates = [collision for collision in collisions if len(chunks(collision)) > 1] or collisions
    return sorted(candidates, key=lambda collision: int(wrong_symbols(collision).sum()))[len(candidates) // 2]


def draw_collision(collisions: list[Collision], path: Path) -> None:
    collision = typical(collisions)
    hints, wrong, requested = collision.meta["hints"], wrong_symbols(collision), chunks(collision)
    length, symbol_bytes = len(collision.received), collision.meta["hint_bits"] / 8
    edges = np.arange(len(hints) + 1) * symbol_bytes
    requested_bytes = int(np.diff(requested).sum())

    figure = Figure(figsize=(9, 3.4), dpi=110, layout="constrained")
    figure.suptitle(f"A collided frame: PP-ARQ asks again for {requested_bytes} of its {length} bytes")
    top, middle, bottom = figure.subplots(3, sharex=True, gridspec_kw={"height_ratios": [5, 1, 1]})
    top.stairs(hints, edges, fill=True, color=HINT_COLOUR, alpha=0.85)
    top.set(xlim=(0, length), ylim=(0, 15.5), yticks=[0, 5, 10, 15])
    middle.stairs(wrong.astype(int), edges, fill=True, color=ERROR_COLOUR)
    bottom.broken_barh([(start, end - start) for start, end in requested], (0, 1), color=CHUNK_COLOUR)
    bottom.set_xlabel("Byte of the frame")
    labels = "Hint h\n(chance of error\nat most $2^{-h}$)", "True errors", "Chunks requested"
    for axes, label in zip((top, middle, bottom), labels, strict=True):
        axes.set_ylabel(label, rotation=0, ha="right", va="center")
    for axes in middle, bottom:
        axes.set(ylim=(0, 1), yticks=[])
    figure.savefig(path)
