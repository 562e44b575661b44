"""The delay from a frame's last sample to its PDU: the samples that must follow it, and the time in a flowgraph."""

import ctypes
import os
import queue
import statistics
import time
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import pmt
from gnuradio import blocks, gr, softphy
from harness import Benchmark, Case
from signals import bursts, random_psdus, with_noise

FRAMES = 31
SNR_DB = 30
SILENCE_SAMPLES = 8192
# Time for the flowgraph to take the rest of a frame, before its last samples come.
SETTLING_SECONDS = 0.003
LAST_SAMPLES = 64

random = np.random.default_rng(1)
library = ctypes.CDLL("libsoftphy.so.0")


@dataclass
class Frame:
    """A frame between two silences, and a receiver for it."""

    phy: str
    rate: float
    samples: np.ndarray
    is_valid: bool

    @cached_property
    def lookahead(self) -> int:
        """How many samples after the burst complete it. The C library can be given them one by one."""
        receiver, frames = ctypes.c_void_p(), ctypes.c_size_t()
        if getattr(library, f"softphy_ieee{self.phy}_rx_new")(ctypes.c_double(self.rate), b"", ctypes.byref(receiver)):
            raise RuntimeError("the library refused a receiver")
        end = len(self.samples) - SILENCE_SAMPLES
        pushed = 0
        for until in range(end, len(self.samples)):
            piece = self.samples[pushed:until]
            count = ctypes.c_size_t(len(piece))
            library.softphy_receiver_push(receiver, ctypes.c_void_p(piece.ctypes.data), count, ctypes.byref(frames))
            pushed = until
            if frames.value:
                library.softphy_receiver_free(receiver)
                return until - end
        raise RuntimeError("the frame was not received")

    def microseconds(self) -> float:
        """The look-ahead at the sample rate, and the median time from a pipe to a Python handler after that."""
        read_end, write_end = os.pipe()
        graph, receiver, stamper = gr.top_block(), getattr(softphy, f"ieee{self.phy}_rx")(), Stamper()
        graph.connect(blocks.file_descriptor_source(self.samples.itemsize, read_end), receiver)
        graph.msg_connect(receiver, "frames", stamper, "in")
        graph.start()
        due, delays = len(self.samples) - SILENCE_SAMPLES + self.lookahead, []
        with open(write_end, "wb", buffering=0) as pipe:
            for _ in range(FRAMES):
                pipe.write(self.samples[: due - LAST_SAMPLES].tobytes())
                time.sleep(SETTLING_SECONDS)
                start = time.perf_counter()
                pipe.write(self.samples[due - LAST_SAMPLES : due + LAST_SAMPLES].tobytes())
                end, is_valid = stamper.arrivals.get(timeout=10)
                pipe.write(self.samples[due + LAST_SAMPLES :].tobytes())
                delays.append(end - start)
                if is_valid != self.is_valid:
                    raise RuntimeError("a frame did not come as it was sent, so its delay means nothing")
        graph.wait()
        return 1e6 * (self.lookahead / self.rate + statistics.median(delays))


class Stamper(gr.basic_block):
    def __init__(self) -> None:
        super().__init__("stamper", None, None)
        self.arrivals: queue.SimpleQueue[tuple[float, bool]] = queue.SimpleQueue()
        self.message_port_register_in(pmt.intern("in"))
        self.set_msg_handler(pmt.intern("in"), self.stamp)

    def stamp(self, message: object) -> None:
        now = time.perf_counter()
        self.arrivals.put((now, pmt.to_bool(pmt.dict_ref(pmt.car(message), pmt.intern("fcs_ok"), pmt.PMT_F))))


def frame(phy: str, rate: float, length: int, is_valid: bool, **settings: int) -> Frame:
    """A damaged frame has a tenth of its samples under noise."""
    (burst,) = bursts(getattr(softphy, f"ieee{phy}_tx")(**settings), random_psdus(random, phy, length, 1))
    if not is_valid:
        hit = slice(len(burst) // 2, len(burst) * 6 // 10)
        burst[hit] = with_noise(random, burst[hit], -15)
    # Each repeat then meets the receiver's batches in the same way.
    lead = SILENCE_SAMPLES + -len(burst) % SILENCE_SAMPLES
    return Frame(phy, rate, with_noise(random, np.pad(burst, (lead, SILENCE_SAMPLES)), SNR_DB), is_valid)


def benchmark() -> list[Benchmark]:
    frames = {}
    for kind, is_valid in ("clean", True), ("damaged", False):
        frames[f"802.15.4, 127 bytes, {kind}"] = frame("802154", 4e6, 127, is_valid)
        frames[f"802.11, 1500 bytes at 54 Mbit/s, {kind}"] = frame("80211", 20e6, 1500, is_valid, encoding=7)
    samples: dict[str, Case] = {name: partial(float, one.lookahead) for name, one in sorted(frames.items())}
    times: dict[str, Case] = {name: one.microseconds for name, one in sorted(frames.items())}
    return [
        Benchmark("Samples that must follow a frame before it is delivered", "samples", samples, is_cost=True),
        Benchmark("From a frame's last sample to its PDU in a flowgraph, those included", "us", times, is_cost=True),
    ]
