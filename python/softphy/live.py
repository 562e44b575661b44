"""Opens a SoapySDR radio with the settings that frames need, whatever its driver. See docs/live.md."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

from gnuradio import gr, soapy

from ._burst_sink import burst_sink

CHANNEL_WIDTHS_HZ = (20e6, 10e6, 5e6)
# Above this, a HackRF switches on its amplifier, which strong signals can damage.
MAX_DEFAULT_RX_GAIN_DB = 50
TX_BACK_OFF_DB = 20
B200_FIRST_CLOCK_HZ = 16e6
B200_MAX_CLOCK_HZ = 61.44e6


class _Driver(NamedTuple):
    """What gr-soapy cannot ask a driver."""

    module: str = "its SoapySDR module"
    tx_buffer_samples: int = 1
    full_duplex: bool = True
    max_lossless_rate: float = math.inf
    max_default_tx_gain_db: float = math.inf


_DRIVERS = {
    "uhd": _Driver("the package soapysdr-module-uhd"),
    "bladerf": _Driver("the package soapysdr-module-bladerf"),
    # A transmit gain above 23 dB switches on its amplifier.
    "hackrf": _Driver(
        "the package soapysdr-module-hackrf", tx_buffer_samples=131072, full_duplex=False, max_default_tx_gain_db=23
    ),
    # 5 MS/s is 20 MB/s, half of what USB 2 carries at best.
    "plutosdr": _Driver("SoapyPlutoSDR", tx_buffer_samples=4096, max_lossless_rate=5e6),
}


def _facts(driver: str) -> _Driver:
    return _DRIVERS.get(driver, _Driver())


def pad_multiple(driver: str) -> int:
    """The transmitter's `pad_multiple` for a radio, which may hold back a buffer until it is full."""
    return _facts(driver).tx_buffer_samples


def channel_width(driver: str) -> float:
    """The widest 802.11 channel whose samples all cross the radio's bus."""
    return next(width for width in CHANNEL_WIDTHS_HZ if width <= _facts(driver).max_lossless_rate)


def soapy_source(
    driver: str, samp_rate: float, freq: float, gain: float | None = None, antenna: str = "", device: str = ""
) -> Any:
    """A gr-soapy source. Without `gain`, in dB, it takes the middle of the radio's range, up to 50 dB."""
    source = _open(soapy.source, driver, device, samp_rate, freq, antenna)
    # An AGC changes the level in the middle of a frame, and a bladeRF starts with its own on.
    if source.has_gain_mode(0):
        source.set_gain_mode(0, False)
    gains = source.get_gain_range(0)
    middle = min((gains.minimum() + gains.maximum()) // 2, MAX_DEFAULT_RX_GAIN_DB)
    _set_gain(source, middle if gain is None else gain)
    return source


def soapy_sink(
    driver: str,
    samp_rate: float,
    freq: float,
    gain: float | None = None,
    antenna: str = "",
    device: str = "",
    full_duplex: bool = False,
) -> burst_sink:
    """A sink for tagged bursts. Without `gain`, in dB, it stays at least 20 dB below the radio's highest.

    `full_duplex` says that the flowgraph also receives on this radio, and refuses a radio that cannot.
    """
    if full_duplex and not _facts(driver).full_duplex:
        raise ValueError(f"driver: {driver} is half duplex, so it can receive or transmit, but not run a transceiver")
    sink = _open(soapy.sink, driver, device, samp_rate, freq, antenna)
    gains = sink.get_gain_range(0)
    backed_off = min(gains.maximum() - TX_BACK_OFF_DB, _facts(driver).max_default_tx_gain_db)
    _set_gain(sink, max(backed_off, gains.minimum()) if gain is None else gain)
    return burst_sink(sink, f"driver={driver},{device}")


def _make(make: Any, driver: str, device: str) -> Any:
    try:
        return make(f"driver={driver}", "fc32", 1, device, "", [""], [""])
    except RuntimeError as error:
        missing = "make() no match" in str(error)
        remedy = f"install {_facts(driver).module}" if missing else "is it plugged in, and free for this user?"
        raise RuntimeError(f"cannot open a radio with the Soapy driver {driver!r} ({error}): {remedy}") from None


def _open(make: Any, driver: str, device: str, samp_rate: float, freq: float, antenna: str) -> Any:
    block = _make(make, driver, device)
    # gr-soapy takes only the rates into which the present master clock divides, and cannot set a USRP's clock. So a
    # B200 or B210, which starts at 16 MHz, is opened again with one that fits.
    is_b200 = (
        driver == "uhd" and "master_clock_rate" not in device and block.get_master_clock_rate() == B200_FIRST_CLOCK_HZ
    )
    if is_b200 and 0 < samp_rate <= B200_MAX_CLOCK_HZ and not _offers(block.get_sample_rate_range(0), samp_rate):
        del block
        clock_hz = samp_rate * 2 ** min(int(math.log2(B200_MAX_CLOCK_HZ / samp_rate)), 7)
        block = _make(make, driver, f"master_clock_rate={clock_hz:.0f},{device}")
    _set_sample_rate(block, driver, samp_rate)
    # A width of 0 would choose the narrowest filter. A Pluto has wider ones than it lists.
    wide_enough = [max(it.minimum(), samp_rate) for it in block.get_bandwidth_range(0) if it.maximum() >= samp_rate]
    block.set_bandwidth(0, min(wide_enough, default=samp_rate))
    if antenna:
        block.set_antenna(0, antenna)
    _check("freq", freq, block.get_frequency_range(0), "Hz")
    block.set_frequency(0, freq)
    return block


def _set_sample_rate(block: Any, driver: str, samp_rate: float) -> None:
    block.set_sample_rate(0, samp_rate)
    if not math.isclose(actual := block.get_sample_rate(0), samp_rate, rel_tol=1e-5):
        raise ValueError(f"samp_rate: the radio gives {actual:g} samples a second when asked for {samp_rate:g}")
    if samp_rate > (lossless := _facts(driver).max_lossless_rate):
        gr.logger("softphy").warn(
            f"above about {lossless / 1e6:g} MS/s, {driver} loses samples on its USB 2 bus, and frames with them"
        )


def _set_gain(block: Any, gain: float) -> None:
    # gr-soapy would only log a gain that is out of range, and go on without it.
    _check("gain", gain, [block.get_gain_range(0)], "dB")
    block.set_gain(0, gain)


def _offers(ranges: list[Any], value: float) -> bool:
    return any(it.minimum() <= value <= it.maximum() for it in ranges)


def _check(name: str, value: float, ranges: list[Any], unit: str) -> None:
    if ranges and not _offers(ranges, value):
        offered = ", ".join(f"{it.minimum():g} to {it.maximum():g}" for it in ranges)
        raise ValueError(f"{name}: {value:g} {unit} is outside this radio's range of {offered} {unit}")
