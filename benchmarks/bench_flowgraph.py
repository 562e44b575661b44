"""Both receivers in whole flowgraphs, beside the older modules: a file source, `head`, the receiver and a sink."""

import tempfile
from functools import partial

import bench_ieee80211
import bench_ieee802154
import numpy as np
import peers
from gnuradio import blocks, gr, softphy
from harness import Benchmark, Case, Target, speed
from signals import in_turn, with_noise

# Starting a flowgraph takes a few milliseconds, which so many samples hide.
OUR_SAMPLES, PEER_SAMPLES = 20_000_000, 4_000_000
FILE_SAMPLES = 2_000_000
NOTHING = "a null sink in the receiver's place"

random = np.random.default_rng(1)


def flowgraph_speed(who: str, phy: str, samples: np.ndarray, frames: int) -> float:
    """Samples for each second that all threads spend. Most of the `frames` in `samples` must come out."""
    rounds = (PEER_SAMPLES if who == peers.NAMES[phy] else OUR_SAMPLES) // len(samples)
    graph, head, store = gr.top_block(), blocks.head(samples.itemsize, rounds * len(samples)), blocks.message_debug()
    with tempfile.NamedTemporaryFile() as file:
        np.tile(samples, FILE_SAMPLES // len(samples)).tofile(file.name)
        graph.connect(blocks.file_source(samples.itemsize, file.name, True), head)
        if who == NOTHING:
            graph.connect(head, blocks.null_sink(samples.itemsize))
        elif who == peers.NAMES[phy]:
            graph.msg_connect(peers.receiver(graph, head, phy)[-1], "out", store, "store")
        else:
            receiver = getattr(softphy, f"ieee{phy}_rx")()
            graph.connect(head, receiver)
            graph.msg_connect(receiver, "frames", store, "store")
        result = speed(rounds * len(samples), graph.run)
    if store.num_messages() < rounds * frames // 2:
        raise RuntimeError(f"{who} lost most frames, so its speed means nothing")
    return result


def radio(title: str, phy: str, busy: np.ndarray, frames: int, busy_ratio: float) -> Benchmark:
    peer, targets = peers.NAMES[phy], []
    inputs = {"busy": (with_noise(random, busy, 30), frames), "idle": (with_noise(random, 0 * busy, 30), 0)}
    cases: dict[str, Case] = {NOTHING: partial(flowgraph_speed, NOTHING, phy, *inputs["idle"])}
    for load, ratio in ("busy", busy_ratio), ("idle", 5):
        for who in [peer] * peers.has(phy) + ["ours"]:
            cases[f"{who}, {load}"] = partial(flowgraph_speed, who, phy, *inputs[load])
        targets.append(Target(f"ours, {load}", f"{peer}, {load}", ratio))
    return Benchmark(f"{title} in a flowgraph, all threads summed", "MS/s", cases, targets, peers.missing(phy))


def benchmark() -> list[Benchmark]:
    narrow, wide = bench_ieee802154, bench_ieee80211
    sent = in_turn(narrow.frames(narrow.RATE), narrow.GAP_SECONDS * narrow.RATE)
    # gr-ieee802-11 takes a carrier offset for the sign of a clock that drifts, and these clocks do not.
    on_carrier = in_turn(wide.sent(54, 1500), wide.GAP_SAMPLES)
    return [
        radio("802.15.4, 127 bytes,", "802154", sent, narrow.FRAMES, 10),
        radio("802.11, 1500 bytes at 54 Mbit/s,", "80211", on_carrier, wide.FRAMES, 15),
    ]
