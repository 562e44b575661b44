"""Each end of an `adaptive` link at 54 Mbit/s, where nearly every frame needs repair.

A transfer is recorded once through the real 802.11 modem. Each end is then given the same calls again, and timed.
"""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from gnuradio import softphy
from harness import Benchmark, Case, Target
from signals import with_noise

SECONDS = 0.4
ENCODING, BIT_RATE = 7, 54e6
GAP_SECONDS = 16e-6
GUARD_SAMPLES = 400
BURST_SAMPLES = 4000
# The SNR, and the share of frames that a burst as strong as the signal hits.
CHANNELS = {"clean": (28.0, 0.0), "at the cliff": (14.8, 0.0), "long bursts": (25.0, 0.6)}
REAL_TIME = "54 Mbit/s on half a core"

# A method of `Link`, and its arguments.
Call = tuple[str, tuple[Any, ...]]


def new_end(end: int) -> Any:
    return softphy.Link("adaptive", phy="80211", address=end + 1, peer=2 - end, seed=end, max_psdu_bytes=4095)


def record(snr_db: float, hit_share: float) -> tuple[list[list[Call]], int]:
    """The calls that each end gets, and the bytes that were sent. Control frames go at the lowest rate."""
    random, ends, now = np.random.default_rng(1), [new_end(0), new_end(1)], 0.0
    transmitter, receiver = softphy.Transmitter("80211"), softphy.Receiver("80211")
    calls: list[list[Call]] = [[], []]

    def call(end: int, name: str, *arguments: Any) -> Any:
        calls[end].append((name, arguments))
        return getattr(ends[end], name)(*arguments)

    while now < SECONDS:
        while call(0, "send", random.bytes(1500)):
            pass
        now = max(now, min(due for end in ends if (due := end.next_poll()) is not None))
        for end in 0, 1:
            if psdu := call(end, "poll", now):
                burst = transmitter.modulate(psdu, encoding=ENCODING if len(psdu) > 700 else 0)
                now += len(burst) / transmitter.samp_rate + GAP_SECONDS
                air = with_noise(random, np.pad(burst, GUARD_SAMPLES), snr_db)
                if random.random() < hit_share and len(burst) > 2 * BURST_SAMPLES:
                    hit = slice(start := int(random.integers(BURST_SAMPLES // 4, BURST_SAMPLES)), start + BURST_SAMPLES)
                    air[hit] = with_noise(random, air[hit], 0)
                for frame in receiver.push(air) + receiver.finish():
                    call(1 - end, "receive", frame.psdu, frame.hints.tobytes(), 1, now)
        call(1, "delivered")
    if ends[1].counters()["bytes_delivered"] * 8 < 0.4 * BIT_RATE * SECONDS:
        raise RuntimeError("the link delivered too little for its speed to mean anything")
    return calls, ends[0].counters()["bytes_sent"]


def replay(end: int, calls: list[Call]) -> list[float]:
    """The processor time of each call."""
    link, seconds = new_end(end), []
    for name, arguments in calls:
        method, start = getattr(link, name), time.thread_time()
        method(*arguments)
        seconds.append(time.thread_time() - start)
    return seconds


def benchmark() -> list[Benchmark]:
    speeds: dict[str, Case] = {REAL_TIME: lambda: 2 * BIT_RATE}
    longest: dict[str, Case] = {}

    def case(figure: Callable[[list[float]], float], end: int, calls: list[Call]) -> float:
        return figure(replay(end, calls))

    def bits_per_second(sent_bytes: int, seconds: list[float]) -> float:
        return 8 * sent_bytes / sum(seconds)

    for channel, conditions in CHANNELS.items():
        calls, sent_bytes = record(*conditions)
        for end, role in enumerate(("sender", "receiver")):
            speeds[f"{role}, {channel}"] = partial(case, partial(bits_per_second, sent_bytes), end, calls[end])
            longest[f"{role}, {channel}"] = partial(case, lambda seconds: 1e3 * max(seconds), end, calls[end])
    targets = [Target(name, REAL_TIME, 1) for name in speeds if name != REAL_TIME]
    return [
        Benchmark("Link, called from Python", "Mbit/s on the air", speeds, targets),
        Benchmark("Its longest call", "ms", longest, is_cost=True),
    ]
