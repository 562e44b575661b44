"""Each end of micro-ACK on a recording of the other, in a saturated loop at 24 Mbit/s that loses groups."""

from collections.abc import Callable
from functools import cache, partial

import numpy as np
from gnuradio import softphy
from harness import NO_PEER, Benchmark, Case, Target, speed, vector_path, vector_paths

SNR_DB = 7.25
PACKETS = 100
SAMPLES_PER_TICK = 10
# At the default delay only so many ticks are in the loop.
LOOP_TICKS = 20
# With so many at a time, what a call from Python costs no longer counts.
BULK_TICKS = 800
FLOOD_SAMPLES = 500_000
FLOODS = {"training": 320, "preambles": 400, "headers": 480}
REAL_TIME = "real time"

random = np.random.default_rng(1)
packets = [random.bytes(1500) for _ in range(PACKETS)]


def loaded_sender() -> softphy.MicroackSender:
    sender = softphy.MicroackSender(encoding=4, seed=1)
    for packet in packets:
        sender.send(packet)
    return sender


def noisy(samples: np.ndarray, gain: float) -> np.ndarray:
    noise = random.standard_normal(2 * len(samples), np.float32).view(np.complex64)
    return samples + noise * np.float32(gain * 10 ** (-SNR_DB / 20) / np.sqrt(2))


@cache
def recording(path: str) -> tuple[np.ndarray, np.ndarray]:
    """What the sender heard and what the receiver heard. Vector paths may differ in a group's fate."""
    with vector_path(path):
        sender, receiver = loaded_sender(), softphy.MicroackReceiver()
    feedback, forward = [np.zeros(LOOP_TICKS, np.complex64)], []
    while sender.pending():
        forward.append(noisy(sender.push(feedback[-1])[0], 1))
        feedback.append(noisy(receiver.push(forward[-1])[0], 2))
    return np.concatenate(feedback), np.concatenate(forward)


def replay(path: str, push: Callable[[np.ndarray], object], samples: np.ndarray, size: int) -> float:
    """The speed in forward samples, whichever stream `samples` is."""
    pieces = np.split(samples, range(size, len(samples), size))

    def run() -> None:
        for piece in pieces:
            push(piece)

    return speed(len(recording(path)[1]), run)


def check(packets_done: int) -> None:
    if packets_done != PACKETS:
        raise RuntimeError("packets were lost, so the speed means nothing")


def sender_speed(path: str, ticks: int) -> float:
    with vector_path(path):
        sender = loaded_sender()
    result = replay(path, sender.push, recording(path)[0], ticks)
    check(sender.counters()["packets_delivered"])
    return result


def receiver_speed(path: str, ticks: int) -> float:
    with vector_path(path):
        receiver = softphy.MicroackReceiver()
    result = replay(path, receiver.push, recording(path)[1], ticks * SAMPLES_PER_TICK)
    check(receiver.counters()["packets"])
    return result


def flood_speed(kept_samples: int) -> float:
    """The receiver's, on nothing but the first samples of a frame."""
    forward = loaded_sender().push(np.zeros(BULK_TICKS, np.complex64))[0]
    start = np.flatnonzero(forward)[0]
    flood = noisy(np.tile(forward[start : start + kept_samples], FLOOD_SAMPLES // kept_samples), 0.1)
    receiver = softphy.MicroackReceiver()
    pieces = np.array_split(flood, FLOOD_SAMPLES // (BULK_TICKS * SAMPLES_PER_TICK))
    return speed(len(flood), lambda: [receiver.push(piece) for piece in pieces])


def benchmark() -> Benchmark:
    cases: dict[str, Case] = {REAL_TIME: lambda: 20e6}
    paths, targets = vector_paths(), []
    for end, case in (("sender", sender_speed), ("receiver", receiver_speed)):
        cases |= {f"{end}, {path}": partial(case, path, BULK_TICKS) for path in paths}
        cases[f"{end}, {paths[0]}, a Python call every 10 us"] = partial(case, paths[0], LOOP_TICKS)
        targets += [Target(f"{end}, {path}", REAL_TIME, 1) for path in paths]
    for name, kept_samples in FLOODS.items():
        cases[f"receiver, nothing but {name}"] = partial(flood_speed, kept_samples)
        targets.append(Target(f"receiver, nothing but {name}", f"receiver, {paths[0]}", 0.25))
    return Benchmark("Micro-ACK at 24 Mbit/s", "MS/s", cases, targets, [NO_PEER])
