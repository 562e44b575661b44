"""The air and the log of the stand-in radios in soapy/standin.cc."""

import numpy as np
from gnuradio import softphy
from helpers import exchange, pdu, transmit

DRIVERS = ["uhd", "hackrf", "plutosdr", "bladerf"]
# `softphy sniff` and `live.soapy_source` must choose alike: the gain, and the filter at 4 MS/s.
RX_DEFAULTS = {"uhd": (38, 4e6), "hackrf": (50, 5e6), "plutosdr": (36, 4e6), "bladerf": (22, 4e6)}
# What a receiver hears of a transmitter with the default gain.
LEVEL = 0.025


def data_frames(phy, payloads, **addresses):
    (frames,) = exchange(softphy.mac_framer(phy, **addresses), {"in": map(pdu, payloads)}, ["out"])
    return [frame.data for frame in frames]


def bursts(phy, psdus, rate, **settings):
    """Frames with gaps around them, and the sample at which each starts."""
    gap = 5000
    samples, tags = transmit(getattr(softphy, f"ieee{phy}_tx")(rate, pad_tail=gap, **settings), psdus)
    return np.pad(samples, (gap, 0)), [gap + tag.offset for tag in tags]


class Air:
    def __init__(self, directory):
        self.directory = directory

    def file(self, freq, rate):
        return self.directory / f"{freq:.0f}_{rate:.0f}.cf32"

    def put(self, freq, rate, samples):
        (LEVEL * samples).astype(np.complex64).tofile(self.file(freq, rate))

    def get(self, freq, rate):
        return np.fromfile(self.file(freq, rate), np.complex64)

    def log(self, kind):
        """The settings of each stream that was opened ("rx" or "tx"), or the facts of each "burst"."""
        (path := self.directory / "radio.log").touch()
        lines = (line.split() for line in path.read_text().splitlines())
        entries = [dict(word.split("=") for word in words) for first, *words in lines if first == kind]
        return [{key: text if key == "antenna" else float(text) for key, text in it.items()} for it in entries]
