"""10^10 samples through each receiver. It takes minutes, so it runs only when named: see docs/testing.md."""

import os
import resource
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, softphy
from helpers import exchange, noise, pdu, transmit

ITEMS = int(float(os.environ.get("SOFTPHY_SOAK_ITEMS", "1e10")))
#: A prime, so that the frames meet every alignment of the receivers' blocks.
PERIOD = 1_000_003
SPACING = 300_000
MAX_GROWTH_BYTES = 2 << 20


class Scene(NamedTuple):
    """What repeats, and where in it the frames start."""

    items: np.ndarray
    starts: list[int]


def scene_of(bursts, rng):
    items, starts = noise(rng, PERIOD, -25), [1000 + SPACING * at for at in range(len(bursts))]
    for start, burst in zip(starts, bursts, strict=True):
        items[start : start + len(burst)] += burst
    return Scene(items, starts)


def radio(tx, phy, rng, **settings):
    """A clean frame, a damaged one, and one that has only its postamble to be found by."""
    header = b"\x08\x00" + bytes(22)
    psdus = [softphy.with_fcs(header + rng.bytes(80), phy) for _ in range(3)]
    clean, damaged, headless = (transmit(tx(**settings), [psdu])[0] for psdu in psdus)
    middle, tenth = len(damaged) // 2, len(damaged) // 10
    damaged[middle : middle + tenth] = noise(rng, tenth)
    headless[: 2 * tenth] = 0
    return scene_of([clean, damaged, headless] if settings.get("postamble") else [clean, damaged], rng)


def ieee802154(rng, samp_rate=4e6, **settings):
    scene = radio(softphy.ieee802154_tx, "802154", rng, samp_rate=samp_rate, postamble=True)
    return softphy.ieee802154_rx(samp_rate=samp_rate, **settings), "frames", scene


def ieee80211(rng, tx=softphy.ieee80211_tx, rx=softphy.ieee80211_rx, samp_rate=20e6, **settings):
    return rx(samp_rate=samp_rate, **settings), "frames", radio(tx, "80211", rng, samp_rate=samp_rate, postamble=True)


def spac(rng):
    (frames,) = exchange(softphy.spac_tx(training_bytes=0), {"in": [pdu(b"one"), pdu(b"two")]}, ["out"])
    scene = Scene(rng.integers(0, 2, PERIOD, np.uint8), [1000, 1000 + SPACING])
    for start, frame in zip(scene.starts, frames, strict=True):
        scene.items[start : start + 8 * len(frame.data)] = np.unpackbits(np.frombuffer(frame.data, np.uint8))
    return softphy.spac_rx(), "out", scene


def microack(rng):
    """Two packets in turn, since a repeated one is delivered once. They are placed by their times of delivery."""
    senders = [softphy.MicroackSender(seed=seed, attempts=1) for seed in (1, 2)]
    assert all(sender.send(b"one") for sender in senders)
    scene = scene_of([sender.push(np.zeros(2000, np.complex64))[0] for sender in senders], rng)
    _, deliveries = softphy.MicroackReceiver().push(scene.items)
    return softphy.microack_receiver(), "app_out", Scene(scene.items, [round(it["time"] * 20e6) for it in deliveries])


RECEIVERS = {
    "802154": ieee802154,
    "802154_wideband": lambda rng: ieee802154(rng, 5e6, center_freq=2405e6),
    "802154_mcm": lambda rng: ieee802154(rng, synchronizer="mcm"),
    "802154_mueller_muller": lambda rng: ieee802154(rng, synchronizer="mueller_muller"),
    "80211": ieee80211,
    "80211_wideband": lambda rng: ieee80211(rng, samp_rate=25e6, center_freq=5180e6),
    "80211_two_antennas": lambda rng: ieee80211(rng, antennas=2),
    "lead_resampled": lambda rng: ieee80211(rng, softphy.lead_tx, softphy.lead_rx, 25e6),
    "dqpsk": lambda rng: (softphy.dqpsk_rx(), "frames", radio(softphy.dqpsk_tx, "dqpsk", rng)),
    "microack": microack,
    "spac": spac,
}


class Auditor(gr.basic_block):
    """Counts the frames that come at the scene's places, and keeps nothing else."""

    TOLERANCE = 8

    def __init__(self, starts):
        super().__init__("auditor", None, None)
        self.starts, self.found, self.strays, self.worst, self.last = np.array(starts), 0, 0, 0, 0
        self.message_port_register_in(pmt.intern("in"))
        self.set_msg_handler(pmt.intern("in"), self.on_frame)

    def on_frame(self, message):
        offset, seconds = (pmt.dict_ref(pmt.car(message), pmt.intern(key), pmt.PMT_NIL) for key in ("offset", "time"))
        offset = round(pmt.to_double(seconds) * 20e6) if pmt.is_null(offset) else pmt.to_uint64(offset)
        error = np.abs(offset % PERIOD - self.starts).min()
        if error > self.TOLERANCE:
            self.strays += 1
        else:
            self.found, self.worst, self.last = self.found + 1, max(self.worst, error), max(self.last, offset)


def resident_bytes():
    return int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize()


@pytest.mark.parametrize("name", RECEIVERS)
def test_memory_stays_flat_and_offsets_stay_right(name, rng):
    receiver, port, scene = RECEIVERS[name](rng)
    graph, auditor, size = gr.top_block(), Auditor(scene.starts), scene.items.itemsize
    make_source = blocks.vector_source_b if size == 1 else blocks.vector_source_c
    source = make_source(scene.items, True)
    for antenna in range(receiver.input_signature().min_streams()):
        graph.connect(source, (receiver, antenna))
    if receiver.output_signature().max_streams():
        graph.connect(receiver, blocks.null_sink(size))
    graph.msg_connect(receiver, port, auditor, "in")
    sizes, began = [], time.process_time()
    graph.start()
    while receiver.nitems_read(0) < ITEMS:
        time.sleep(0.2)
        sizes.append(resident_bytes())
    graph.stop()
    graph.wait()
    growth = max(sizes) - sizes[len(sizes) // 10]
    expected = sum((auditor.last + auditor.TOLERANCE - start) // PERIOD + 1 for start in scene.starts)
    print(
        f"\n{name}: {auditor.found} of {expected} frames, up to offset {auditor.last}, at most {auditor.worst} off;"
        f" {auditor.strays} others; memory grew {growth >> 10} kB; {time.process_time() - began:.0f} s"
    )
    assert auditor.last > 0.99 * ITEMS - PERIOD and auditor.found == expected
    assert auditor.strays <= expected // 100 and growth <= MAX_GROWTH_BYTES
