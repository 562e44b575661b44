"""Writes tagged bursts to a SoapySDR radio.

gr-soapy's sink has a length tag for this, but never initializes its count of a burst's samples (3.10.1 to 3.10.12).
By chance it then drops the first burst, or sends memory from beyond its input. So it only sets the radio up, and this
block writes the stream through SoapySDR's C API.
"""

from __future__ import annotations

import ctypes
import functools
import time
import weakref
from typing import Any

import numpy as np
import pmt
from gnuradio import gr, soapy

# From SoapySDR's Constants.h and Errors.h.
TX, END_BURST, HAS_TIME = 0, 1 << 1, 1 << 2
TIMEOUT, UNDERFLOW = -1, -7

WRITE_TIMEOUT_US = 100_000
# The highest value of an 8-bit converter. Three drivers wrap a higher one around to the other sign.
FULL_SCALE = 127 / 128


@functools.cache
def _library() -> Any:
    """The SoapySDR that gr-soapy uses, which gives both the same object for the same radio."""
    library = ctypes.CDLL(soapy.soapy_python.__file__)
    text, handle, size = ctypes.c_char_p, ctypes.c_void_p, ctypes.c_size_t
    number, time_ns = ctypes.c_int, ctypes.c_longlong
    library.SoapySDR_getABIVersion.restype = text
    if not (version := library.SoapySDR_getABIVersion().decode()).startswith("0.8"):
        raise RuntimeError(f"sending bursts needs SoapySDR 0.8, and GNU Radio has {version}")
    for name, result, arguments in (
        ("lastError", text, []),
        ("makeStrArgs", handle, [text]),
        ("unmake", number, [handle]),
        ("setupStream", handle, [handle, number, text, handle, size, handle]),
        ("closeStream", number, [handle, handle]),
        ("activateStream", number, [handle, handle, number, time_ns, size]),
        ("deactivateStream", number, [handle, handle, number, time_ns]),
        ("writeStream", number, [handle, handle, handle, size, handle, time_ns, ctypes.c_long]),
    ):
        function = getattr(library, f"SoapySDRDevice_{name}")
        function.restype, function.argtypes = result, arguments
        setattr(library, name, function)
    return library


class burst_sink(gr.sync_block):
    """Sends the samples that a `packet_len` tag counts, at their `tx_time` if they have one, and drops all others.

    `control` is a gr-soapy sink on the same radio. Use its setters, and do not connect it.
    """

    def __init__(self, control: Any, device_arguments: str) -> None:
        gr.sync_block.__init__(self, "soapy_burst_sink", [np.complex64], None)
        self.control, self._api = control, _library()
        self._device = self._api.makeStrArgs(device_arguments.encode())
        if not self._device:
            raise RuntimeError(f"cannot open the radio: {self._api.lastError().decode()}")
        weakref.finalize(self, self._api.unmake, self._device).atexit = False
        self._stream: int | None = None
        self._time_ns: int | None = None
        self._warnings: set[str] = set()

    def start(self) -> bool:
        self._unsent, self._time_ns = 0, None
        self._samp_rate, self._on_air_until = self.control.get_sample_rate(0), 0.0
        self._stream = self._api.setupStream(self._device, TX, b"CF32", ctypes.byref(ctypes.c_size_t(0)), 1, None)
        if not self._stream or self._api.activateStream(self._device, self._stream, 0, 0, 0):
            raise RuntimeError(f"cannot start to transmit: {self._api.lastError().decode()}")
        return True

    def stop(self) -> bool:
        if self._stream:
            # A HackRF drops the buffers that it has not yet sent.
            time.sleep(min(max(self._on_air_until - time.monotonic(), 0), 1))
            self._api.deactivateStream(self._device, self._stream, 0, 0)
            self._api.closeStream(self._device, self._stream)
        self._stream = None
        return True

    def work(self, input_items: list[Any], output_items: list[Any]) -> int:
        (samples,) = input_items
        if self._unsent == 0 and (skipped := self._begin_burst(len(samples))):
            return skipped
        rails = samples[: self._unsent].view(np.float32)
        if not np.abs(rails).max() <= FULL_SCALE:
            self._warn("clipping samples beyond the converter's range: give the transmitter an amplitude")
            rails = np.nan_to_num(rails).clip(-FULL_SCALE, FULL_SCALE)
        count = self._write(rails.view(np.complex64))
        self._unsent -= count
        self._on_air_until = max(self._on_air_until, time.monotonic()) + count / self._samp_rate
        return count

    def _begin_burst(self, available: int) -> int:
        """How many samples come before the next burst. If none, it has begun."""
        lengths = self.get_tags_in_window(0, 0, available, pmt.intern("packet_len"))
        first = next((it for it in lengths if pmt.is_integer(it.value) and pmt.to_long(it.value) > 0), None)
        if skipped := available if first is None else first.offset - self.nitems_read(0):
            self._warn('dropping samples that no "packet_len" tag counts')
        elif first is not None:
            self._unsent, self._time_ns = pmt.to_long(first.value), None
            for tag in self.get_tags_in_window(0, 0, 1, pmt.intern("tx_time")):
                seconds, fraction = pmt.to_python(tag.value)
                self._time_ns = seconds * 10**9 + round(fraction * 1e9)
        return int(skipped)

    def _write(self, samples: Any) -> int:
        """How many samples were sent, or given up."""
        flags = ctypes.c_int(END_BURST * (len(samples) == self._unsent) | HAS_TIME * (self._time_ns is not None))
        buffers = ctypes.byref(ctypes.c_void_p(samples.ctypes.data))
        result = self._api.writeStream(
            self._device, self._stream, buffers, len(samples), ctypes.byref(flags), self._time_ns or 0, WRITE_TIMEOUT_US
        )
        if result in (0, TIMEOUT, UNDERFLOW):
            return 0
        self._time_ns = None
        if result < 0:
            self._warn(f"the radio refused samples, with SoapySDR's error {result}")
        return int(result) if result > 0 else len(samples)

    def _warn(self, text: str) -> None:
        if text not in self._warnings:
            self._warnings.add(text)
            gr.logger("softphy").warn(text)
