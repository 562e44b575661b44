"""The UHD examples. gr-uhd's blocks are never made: mocks take their place, and note what they are given."""

import importlib.util
from unittest import mock

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, softphy, uhd
from helpers import noise, pdu, post, receive, transmit, wait_until
from standin import bursts, data_frames

RATES = {"802154": 4e6, "80211": 20e6}


class Usrp(gr.hier_block2):
    """Takes the calls that gr-uhd's class has, around a block that gives or keeps the samples."""

    def __init__(self, real_class, block):
        super().__init__("usrp", block.input_signature(), block.output_signature())
        self.block, self.calls = block, mock.Mock(spec=real_class)
        self.connect(*((self, block) if block.input_signature().max_streams() else (block, self)))

    def __getattr__(self, name):
        return getattr(self.calls, name) if name.startswith("set_") else super().__getattr__(name)


@pytest.fixture
def load(compiled_examples, own_folder):
    def load(name, heard):
        specification = importlib.util.spec_from_file_location(name, compiled_examples / f"{name}.py")
        example = importlib.util.module_from_spec(specification)
        specification.loader.exec_module(example)
        example.uhd = mock.Mock(spec=uhd)
        example.uhd.usrp_source.return_value = Usrp(uhd.usrp_source, blocks.vector_source_c(heard))
        example.uhd.usrp_sink.return_value = Usrp(uhd.usrp_sink, blocks.vector_sink_c())
        return example

    return load


def cut_into_bursts(samples, tags):
    """By the rules of gr-uhd's usrp_sink_impl.cc for a sink with a length tag: the (time, samples) of each burst.

    It drops samples between one burst's end and the next tag, and cuts a burst short if a tag comes early. It reads the
    length with to_long, and `tx_time`, which must lie on a burst's first sample, with to_uint64 and to_double.
    """
    times = {tag.offset: tag.value for tag in tags if str(tag.key) == "tx_time"}
    end, found = 0, []
    for tag in tags:
        if str(tag.key) == "packet_len":
            assert tag.offset == end
            end += pmt.to_long(tag.value)
            time = times.pop(tag.offset, None)
            time = time and (pmt.to_uint64(pmt.tuple_ref(time, 0)), pmt.to_double(pmt.tuple_ref(time, 1)))
            found.append((time, samples[tag.offset : end]))
    assert not times and end >= len(samples)
    return found


@pytest.mark.parametrize("phy", RATES)
def test_a_transceiver_gives_the_sink_bursts_that_it_can_send(phy, load, rng):
    example = load(f"uhd_transceiver_{phy}", noise(rng, 1000))
    graph = getattr(example, f"uhd_transceiver_{phy}")(port=0)
    assert example.uhd.usrp_sink.call_args.args[2] == "packet_len"
    for usrp, antenna in (graph.radio_in, "RX2"), (graph.radio_out, "TX/RX"):
        usrp.calls.set_antenna.assert_called_once_with(antenna, 0)
        usrp.calls.set_bandwidth.assert_called_once_with(RATES[phy], 0)
        usrp.calls.set_samp_rate.assert_called_once_with(RATES[phy])

    # The link of a real radio outlives its receiver, which here ends at once.
    graph.msg_disconnect(graph.rx, "frames", graph.link, "phy_in")
    post(graph.link, "app_in", [pdu(b"a packet")])
    graph.start()
    sink = graph.radio_out.block
    wait_until(lambda: len(sink.tags()) >= 2)
    graph.stop()
    graph.wait()
    (_, first), *_ = cut_into_bursts(np.array(sink.data(), np.complex64), sink.tags())
    assert 0.5 < np.abs(first).max() < 1
    assert len(receive(getattr(softphy, f"ieee{phy}_rx")(), first, "ok")) == 1


@pytest.mark.parametrize("phy", RATES)
def test_timed_bursts_have_their_time_on_their_first_sample(phy):
    times = [(5, 0.25), (6, 0.5)]
    stamps = (pmt.make_tuple(pmt.from_uint64(whole), pmt.from_double(rest)) for whole, rest in times)
    messages = [pdu(softphy.with_fcs(b"a frame", phy), tx_time=stamp) for stamp in stamps]
    samples, tags = transmit(getattr(softphy, f"ieee{phy}_tx")(pad_front=200, pad_tail=300), messages)
    assert [time for time, _ in cut_into_bursts(samples, tags)] == times


@pytest.mark.parametrize("phy", RATES)
def test_a_receiver_writes_what_the_source_gives(phy, load, qt_application, tmp_path):
    example = load(f"uhd_receiver_{phy}", bursts(phy, data_frames(phy, [b"heard"]), RATES[phy])[0])
    graph = getattr(example, f"uhd_receiver_{phy}")()
    graph.radio_in.calls.set_time_now.assert_called_once()
    graph.radio_in.calls.set_bandwidth.assert_called_once_with(RATES[phy], 0)
    graph.start()
    wait_until(lambda: b"heard" in (tmp_path / "frames.pcapng").read_bytes())
    graph.stop()
    graph.wait()
