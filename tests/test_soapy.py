"""`gnuradio.softphy.live` on the stand-in radios, and the mistakes that those must punish as real ones would."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, soapy, softphy
from gnuradio.softphy import _burst_sink, live
from helpers import end, pdu, post, receive, run
from standin import DRIVERS, RX_DEFAULTS, bursts, data_frames

FREQ = 2437e6


def listen(source, count):
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(source, blocks.head(gr.sizeof_gr_complex, count), sink)
    run(graph)
    return np.array(sink.data(), np.complex64)


def send(psdus, transmitter, *chain):
    graph = gr.top_block()
    graph.connect(transmitter, *chain)
    post(transmitter, "in", map(pdu, psdus))
    end(transmitter)
    run(graph)


def decoded(phy, samples, rate):
    return len(receive(getattr(softphy, f"ieee{phy}_rx")(rate), np.pad(samples, 5000), "ok"))


@pytest.mark.parametrize("driver", DRIVERS)
def test_a_sink_sends_whole_frames_that_a_source_hears(driver, air):
    transmitter = softphy.ieee802154_tx(amplitude=0.7, pad_multiple=live.pad_multiple(driver))
    send(data_frames("802154", [b"one", b"two"]), transmitter, live.soapy_sink(driver, 4e6, FREQ))
    heard = listen(live.soapy_source(driver, 4e6, FREQ), len(air.get(FREQ, 4e6)))
    assert decoded("802154", heard, 4e6) == 2
    assert air.log("tx")[0]["gain"] == {"uhd": 69.75, "hackrf": 23, "plutosdr": 69, "bladerf": 46}[driver]
    assert [(it["gain"], it["filter"]) for it in air.log("rx")] == [RX_DEFAULTS[driver]]


@pytest.mark.parametrize(
    ("driver", "setting", "message"),
    [
        ("hackrf", {"gain": 117}, "gain: 117 dB is outside this radio's range of 0 to 116 dB"),
        ("plutosdr", {"freq": 2437}, "freq: 2437 Hz is outside"),
        ("bladerf", {"antenna": "RX2"}, r"Available antennas are: \[RX\]"),
        ("hackrf", {"samp_rate": 40e6}, "Unsupported sample rate"),
        ("hackrf", {"device": "serial=1"}, "is it plugged in"),
        ("rtlsdr", {}, "driver 'rtlsdr'.*install its SoapySDR module"),
    ],
)
def test_what_a_radio_lacks_is_refused_by_name(driver, setting, message, air):
    with pytest.raises((ValueError, RuntimeError), match=message):
        live.soapy_source(driver, **{"samp_rate": 4e6, "freq": FREQ} | setting)


@pytest.mark.parametrize("driver", DRIVERS)
def test_the_standin_refuses_no_antenna_and_takes_no_bandwidth_for_its_narrowest_filter(driver, air):
    samples, _ = bursts("80211", data_frames("80211", [bytes(100)]), 20e6, encoding=4)
    air.put(FREQ, 20e6, samples)
    source = live.soapy_source(driver, 20e6, FREQ)
    assert decoded("80211", listen(source, len(samples)), 20e6) == 1
    with pytest.raises(ValueError, match="Antenna"):
        source.set_antenna(0, "")
    source.set_bandwidth(0, 0)
    assert source.get_bandwidth(0) == (15e6 if driver == "hackrf" else 200e3)
    assert driver == "hackrf" or decoded("80211", listen(source, len(samples)), 20e6) == 0


def test_the_b210_standin_lists_no_rate_above_its_first_master_clock(air):
    with pytest.raises(ValueError, match="Unsupported sample rate"):
        soapy.source("driver=uhd", "fc32", 1, "", "", [""], [""]).set_sample_rate(0, 20e6)


@pytest.mark.parametrize(
    ("phy", "rate", "gain", "pad_multiple"),
    [("802154", 4e6, 0, 4096), ("802154", 4e6, 69, 1), ("80211", 20e6, 69, 4096)],
)
def test_the_pluto_standin_loses_a_frame_to_no_gain_no_padding_or_its_bus(phy, rate, gain, pad_multiple, air):
    transmitter = getattr(softphy, f"ieee{phy}_tx")(rate, amplitude=0.25, pad_multiple=pad_multiple)
    psdus = data_frames(phy, [bytes(100 if phy == "802154" else 1000)])
    send(psdus, transmitter, live.soapy_sink("plutosdr", rate, FREQ, gain))
    assert decoded(phy, listen(live.soapy_source("plutosdr", rate, FREQ), len(air.get(FREQ, rate))), rate) == 0


@pytest.mark.parametrize("driver", ["uhd", "bladerf"])
def test_an_amplitude_keeps_peaks_inside_the_converter_where_a_plain_scale_does_not(driver, air, rng, monkeypatch):
    psdus, scale = [softphy.with_fcs(rng.bytes(1500), "80211")], 0.4
    with monkeypatch.context() as unguarded:
        unguarded.setattr(_burst_sink, "FULL_SCALE", 10)
        send(psdus, softphy.ieee80211_tx(), blocks.multiply_const_cc(scale), live.soapy_sink(driver, 20e6, FREQ))
        send(psdus, softphy.ieee80211_tx(amplitude=scale), live.soapy_sink(driver, 20e6, FREQ))
    send(psdus, softphy.ieee80211_tx(), live.soapy_sink(driver, 20e6, FREQ))
    assert [burst["overflows"] > 0 for burst in air.log("burst")] == [True, False, False]
    ideal = scale * bursts("80211", psdus, 20e6)[0][5000:-5000]
    wrapped = np.abs(10 * air.get(FREQ, 20e6)[: len(ideal)] - ideal).max() > 1.9
    assert wrapped == (driver == "bladerf")


def test_a_sink_sends_what_length_tags_count_and_times_only_the_first_samples(air):
    moment = pmt.make_tuple(pmt.from_uint64(7), pmt.from_double(0.25))
    entries = [(100, "packet_len", pmt.from_long(5000)), (100, "tx_time", moment)]
    entries += [
        (5100, "packet_len", pmt.from_long(1)),
        (5500, "packet_len", pmt.PMT_T),
        (6000, "packet_len", pmt.from_long(3000)),
    ]
    tags = [gr.python_to_tag((at, pmt.intern(key), value, pmt.PMT_F)) for at, key, value in entries]
    graph, sink = gr.top_block(), live.soapy_sink("uhd", 4e6, FREQ)
    graph.connect(blocks.vector_source_c([0.5] * 10_000, False, 1, tags), sink)
    run(graph)
    assert [burst["samples"] for burst in air.log("burst")] == [5000, 1, 3000]
    assert air.log("timed") == [{"sample": 0, "ns": 7.25e9}]
