"""What the receivers and the transmitters of all radios share."""

import time
from typing import NamedTuple

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, softphy
from helpers import Tap, end, exchange, noise, not_pdus, pdu, post, receive, run, transmit, wait, wait_until


class Radio(NamedTuple):
    phy: str
    rx: type
    tx: type
    samp_rate: float
    longest: int
    hint_bits: int
    fcs_dropped: int


RADIOS = [
    Radio("802154", softphy.ieee802154_rx, softphy.ieee802154_tx, 4e6, 127, 4, 0),
    Radio("80211", softphy.ieee80211_rx, softphy.ieee80211_tx, 20e6, 4095, 1, 4),
    Radio("dqpsk", softphy.dqpsk_rx, softphy.dqpsk_tx, 4e6, 4095, 2, 0),
]
GAP = 500


@pytest.fixture(params=RADIOS, ids=lambda radio: radio.phy)
def radio(request):
    return request.param


@pytest.fixture
def psdus(radio, rng):
    return [softphy.with_fcs(rng.bytes(length), radio.phy) for length in (20, 100, 40)]


def on_air(radio, psdus, rng):
    """Noisy samples that end with the last frame, and where each frame starts."""
    samples, tags = transmit(radio.tx(pad_front=GAP), psdus)
    return samples + noise(rng, len(samples), -25), [tag.offset + GAP for tag in tags]


def summary(frames):
    return [(frame.data, frame.meta["offset"], bytes(frame.meta["hints"])) for frame in frames]


def tag(offset, key, value):
    return gr.tag_utils.python_to_tag((offset, pmt.intern(key), value))


def uhd_time(seconds, fraction):
    return pmt.make_tuple(pmt.from_uint64(seconds), pmt.from_double(fraction))


def test_frames_carry_the_documented_metadata(radio, psdus, rng):
    samples, starts = on_air(radio, psdus, rng)
    graph, receiver = gr.top_block(), radio.rx(llrs=True)
    graph.connect(blocks.vector_source_c(samples), receiver)
    frames, ok, stats = (Tap(graph, receiver, port) for port in ("frames", "ok", "stats"))
    run(graph)

    assert [frame.data for frame in frames.pdus()] == psdus
    assert [frame.data for frame in ok.pdus()] == [psdu[: len(psdu) - radio.fcs_dropped] for psdu in psdus]
    for (data, meta), start in zip(frames.pdus(), starts, strict=True):
        assert (meta["phy"], meta["sync"], meta["fcs_ok"]) == (radio.phy, "preamble", True)
        assert len(meta["hints"]) * radio.hint_bits == len(meta["llrs"]) == 8 * len(data)
        assert abs(meta["offset"] - start) <= 4 and abs(meta["rssi"]) < 1.5 and meta["snr"] > 15
    kinds = {"hints": pmt.is_u8vector, "hint_bits": pmt.is_integer, "llrs": pmt.is_f32vector, "fcs_ok": pmt.is_bool}
    kinds |= {"offset": pmt.is_uint64, "sync": pmt.is_symbol, "snr": pmt.is_real, "frequency offset": pmt.is_real}
    for key, is_kind in kinds.items():
        assert is_kind(pmt.dict_ref(pmt.car(frames.messages()[0]), pmt.intern(key), pmt.PMT_NIL)), key
    assert pmt.to_python(stats.messages()[-1]) == receiver.counters()
    assert receiver.counters().items() >= {"samples": len(samples), "frames": 3, "frames_ok": 3}.items()


def test_a_damaged_frame_comes_on_frames_alone(radio, psdus, rng):
    samples, starts = on_air(radio, psdus, rng)
    middle = (starts[1] + starts[2]) // 2
    samples[middle : middle + 300] = noise(rng, 300, 3)
    frames = sorted(receive(radio.rx(), samples), key=lambda frame: frame.meta["offset"])
    assert [frame.meta["fcs_ok"] for frame in frames] == [True, False, True]
    assert len(receive(radio.rx(), samples, "ok")) == 2


def test_frames_do_not_depend_on_the_size_of_calls(radio, psdus, rng):
    samples, _ = on_air(radio, psdus[::2], rng)
    whole = summary(receive(radio.rx(), samples))
    assert len(whole) == 2
    for size in 1, 777:
        assert summary(receive(radio.rx(), samples, samples_per_call=size)) == whole


def test_an_empty_stream_ends(radio):
    graph, receiver = gr.top_block(), radio.rx()
    graph.connect(blocks.null_source(8), blocks.head(8, 0), receiver)
    run(graph)
    assert receiver.counters()["samples"] == 0


def test_the_longest_frame_passes_default_buffers(radio, rng):
    psdu = rng.bytes(radio.longest)
    graph, transmitter, receiver = gr.top_block(), radio.tx(), radio.rx()
    graph.connect(transmitter, receiver)
    frames = Tap(graph, receiver, "frames")
    post(transmitter, "in", [pdu(psdu)])
    end(transmitter)
    run(graph)
    assert [frame.data for frame in frames.pdus()] == [psdu]


def test_a_second_run_goes_on_counting(radio, psdus, rng):
    samples, _ = on_air(radio, psdus, rng)
    graph, source, receiver = gr.top_block(), blocks.vector_source_c(samples), radio.rx()
    graph.connect(source, receiver)
    frames = Tap(graph, receiver, "frames")
    run(graph)
    source.rewind()
    run(graph)
    first, second = frames.pdus()[:3], frames.pdus()[3:]
    assert [frame.data for frame in second] == psdus
    assert abs(second[0].meta["offset"] - first[0].meta["offset"] - len(samples)) <= 1


def test_locking_in_mid_frame_loses_nothing(radio, psdus):
    samples, _ = transmit(radio.tx(), psdus[1:2])
    graph, receiver = gr.top_block(), radio.rx()
    queue = gr.msg_queue()

    class Halves(gr.sync_block):
        """The first half of the frame, and the rest once the queue has a message."""

        def __init__(self):
            super().__init__("halves", None, [np.complex64])
            self.sent = 0

        def work(self, _, outputs):
            if self.sent == len(samples):
                return -1
            part = samples[self.sent : len(samples) if queue.count() else len(samples) // 2][: len(outputs[0])]
            outputs[0][: len(part)] = part
            self.sent += len(part)
            return len(part)

    source = Halves()
    graph.connect(source, receiver)
    frames = Tap(graph, receiver, "frames")
    graph.start()
    wait_until(lambda: receiver.counters()["samples"] == len(samples) // 2)
    graph.lock()
    queue.insert_tail(gr.message())
    graph.unlock()
    wait(graph)
    assert [frame.data for frame in frames.pdus()] == psdus[1:2]


def test_rx_time_is_that_of_the_last_tag_before_the_frame(radio, psdus, rng):
    samples, starts = on_air(radio, psdus, rng)
    overflow = starts[2] - 100
    tags = [
        tag(starts[0] + 50, "rx_time", uhd_time(1_700_000_000, 0.99999)),
        tag(starts[1] - 50, "rx_time", pmt.intern("not a time")),
        tag(0, "rx_freq", pmt.from_double(2.48e9)),
        tag(overflow, "rx_time", uhd_time(1_700_000_007, 0.25)),
    ]
    first, second, third = (frame.meta for frame in receive(radio.rx(), samples, tags=tags))
    assert "rx_time" not in first and first["rx_freq"] == 2.48e9
    elapsed = (second["offset"] - starts[0] - 50) / radio.samp_rate
    assert second["rx_time"] == (1_700_000_001, pytest.approx(elapsed - 1e-5, abs=1e-12))
    elapsed = (third["offset"] - overflow) / radio.samp_rate
    assert third["rx_time"] == (1_700_000_007, pytest.approx(0.25 + elapsed, abs=1e-12))


def test_bursts_follow_each_other_under_length_tags(radio, psdus):
    samples, tags = transmit(radio.tx(), psdus)
    lengths = [pmt.to_long(tag.value) for tag in tags]
    assert {pmt.symbol_to_string(tag.key) for tag in tags} == {"packet_len"}
    assert [tag.offset for tag in tags] == [0, lengths[0], lengths[0] + lengths[1]]
    assert sum(lengths) == len(samples)


def test_padding_surrounds_the_same_burst(radio, psdus):
    bare, _ = transmit(radio.tx(), psdus[:1])
    padded, (length,) = transmit(radio.tx(pad_front=7, pad_tail=900, pad_multiple=1024), psdus[:1])
    assert len(padded) == pmt.to_long(length.value) == -(-(len(bare) + 907) // 1024) * 1024
    assert np.array_equal(padded, np.pad(bare, (7, len(padded) - len(bare) - 7)))


@pytest.mark.parametrize("tx_time", [uhd_time(5, 0.5), pmt.cons(pmt.from_uint64(5), pmt.from_double(0.5))])
def test_times_in_the_metadata_place_and_tag_a_burst(radio, psdus, tx_time):
    message = pdu(psdus[0], start_time=1000 / radio.samp_rate, tx_time=tx_time)
    samples, tags = transmit(radio.tx(), [message])
    assert not samples[:1000].any()
    found = {pmt.symbol_to_string(tag.key): (tag.offset, pmt.to_python(tag.value)) for tag in tags}
    assert found == {"packet_len": (1000, len(samples) - 1000), "tx_time": (1000, (5, 0.5))}


def test_bad_pdus_are_counted_and_the_next_is_sent(radio, psdus):
    bad = [*not_pdus(), pdu(b""), pdu(bytes(radio.longest + 1)), pdu(psdus[0], start_time=float("nan"))]
    bad.append(pdu(psdus[0], tx_time=1.5))
    transmitter = radio.tx()
    samples, _ = transmit(transmitter, [*bad, psdus[0]])
    assert transmitter.counters().items() >= {"bad_pdus": len(bad), "frames": 1}.items()
    assert [frame.data for frame in receive(radio.rx(), samples)] == psdus[:1]


def test_a_flood_of_pdus_is_bounded_and_counted():
    graph, transmitter = gr.top_block(), softphy.ieee802154_tx()
    graph.connect(transmitter, blocks.head(8, 1), blocks.null_sink(8))
    post(transmitter, "in", [pdu(bytes(5))] * 33_000)
    run(graph)
    assert transmitter.counters()["frames_refused"] == 33_000 - 32_768


def test_an_idle_transmitter_is_silent_and_wakes_for_a_frame(radio, psdus, capfd):
    graph, transmitter, sink = gr.top_block(), radio.tx(), blocks.vector_sink_c()
    graph.connect(transmitter, sink)
    graph.start()
    time.sleep(0.3)
    assert not sink.data()
    post(transmitter, "in", [pdu(psdus[0])])
    wait_until(lambda: sink.tags() and len(sink.data()) == pmt.to_long(sink.tags()[0].value))
    end(transmitter)
    wait(graph)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("rate", [0, -4e6, 1e3, 1e12, float("nan"), float("inf")])
def test_an_impossible_rate_is_refused_by_name(radio, rate):
    if radio.phy == "dqpsk" and 0 < rate < float("inf"):
        pytest.skip("DQPSK runs at any rate")
    for block in radio.rx, radio.tx:
        with pytest.raises(ValueError, match="samp_rate"):
            block(samp_rate=rate)


@pytest.mark.parametrize(("name", "value"), [("pad_front", -1), ("pad_tail", 2**40), ("pad_multiple", 0)])
def test_impossible_padding_is_refused_by_name(radio, name, value):
    with pytest.raises(ValueError, match=name):
        radio.tx(**{name: value})


@pytest.mark.parametrize("radio", ["wifi", "lead"])
def test_tx_settings_hold_for_one_frame_and_bad_ones_drop_only_that_frame(radio):
    psdu = softphy.with_fcs(b"\x08\x00" + bytes(range(60)), "80211")
    bad = [{"encoding": 8}, {"bandwidth": 5e6}, {"encoding": "1,postamble=true"}, {"encoding": (1, 2)}, 5]
    # A frame that was received has `encoding` in its metadata, which must not choose the rate.
    messages = [pdu(psdu, tx_settings={"encoding": 6, "postamble": True}), pdu(psdu, encoding=7)]
    transmitter = softphy.radio_tx(radio, encoding=2, pad_tail=1000)
    samples, _ = transmit(transmitter, [*(pdu(psdu, tx_settings=it) for it in bad), *messages])
    assert transmitter.counters()["bad_pdus"] == len(bad)
    samples[:400] = 0
    frames = receive(softphy.radio_rx(radio), samples)
    assert [frame.data for frame in frames] == [psdu, psdu]
    assert [(frame.meta["sync"], frame.meta["encoding"]) for frame in frames] == [("postamble", 6), ("preamble", 2)]


def test_a_constructor_refuses_as_a_python_function_would():
    assert softphy.ieee80211_tx(10e6, 3, True, 10e6).counters()["frames"] == 0
    for arguments, keywords, cause in [
        ((), {"colour": 1}, "no argument colour"),
        ((4e6,), {"samp_rate": 4e6}, "samp_rate was given twice"),
        ((), {"rolloff": "wide"}, "rolloff must be of type float"),
        (range(99), {}, "there are only"),
    ]:
        with pytest.raises(TypeError, match=cause):
            softphy.dqpsk_rx(*arguments, **keywords)


def test_blocks_that_compare_or_write_phy_take_a_radios_other_names():
    psdu = softphy.with_fcs(bytes(30), "80211")
    (whole,) = exchange(softphy.combiner("WiFi"), {"in": [pdu(psdu, phy="80211")]}, ["ok"])
    assert [frame.data for frame in whole] == [psdu[:-4]]
    symbols = pmt.cons(pmt.make_dict(), pmt.init_c32vector(64, [1, -1] * 32))
    (frames,) = exchange(softphy.constellation_frames([1, -1], phy="zigbee"), {"in": [symbols]}, ["frames"])
    assert frames[0].meta["phy"] == "802154"
