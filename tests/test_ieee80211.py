import csv

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, softphy
from helpers import SHARED, Tap, end, needs_shared, noise, pdu, post, receive, run, transmit, wait, wait_until


@pytest.fixture
def psdu(rng):
    return softphy.with_fcs(rng.bytes(200), "80211")


@needs_shared
def test_real_equipment_is_decoded():
    with (SHARED / "captures/index.tsv").open() as index:
        rows = [row for row in csv.DictReader(index, delimiter="\t") if row["phy"] == "80211"]
    assert rows
    for row in rows:
        samples = np.fromfile(SHARED / "captures" / row["file"], "<i2").astype(np.float32).view(np.complex64)
        assert len(receive(softphy.ieee80211_rx(), samples, "ok")) >= int(row["frames"]), row["file"]


def test_ok_has_the_keys_and_types_of_gr_ieee802_11(psdu):
    graph, receiver = gr.top_block(), softphy.ieee80211_rx()
    graph.connect(blocks.vector_source_c(transmit(softphy.ieee80211_tx(encoding=5), [psdu])[0]), receiver)
    ok = Tap(graph, receiver, "ok")
    run(graph)
    (message,) = ok.messages()

    def value(key):
        return pmt.dict_ref(pmt.car(message), pmt.intern(key), pmt.PMT_NIL)

    assert pmt.is_uint64(value("frame bytes")) and pmt.to_uint64(value("frame bytes")) == len(psdu)
    assert pmt.is_uint64(value("encoding")) and pmt.to_uint64(value("encoding")) == 5
    assert len(pmt.c32vector_elements(value("csi"))) == 52 and pmt.to_long(value("dlt")) == 105


def test_a_narrow_oversampled_channel_with_every_option(psdu, rng):
    transmitter = softphy.ieee80211_tx(12.5e6, 3, postamble=True, bandwidth=10e6, scrambler_seed=93, pad_tail=500)
    samples, _ = transmit(transmitter, [psdu])
    samples[:400] = 0
    receiver = softphy.ieee80211_rx(12.5e6, 10e6, cancellation=False, tone_suppression=False, decoder="log-map")
    (frame,) = receive(receiver, samples + noise(rng, len(samples), -25))
    assert (frame.data, frame.meta["sync"]) == (psdu, "postamble")


@pytest.mark.parametrize("make", [softphy.ieee80211_rx, softphy.lead_rx])
def test_a_radio_tuned_to_one_side_gives_the_channel_and_the_seed(make, psdu, rng):
    samples, _ = transmit(softphy.ieee80211_tx(40e6, 4, scrambler_seed=93, pad_tail=500), [psdu])
    samples = samples * np.exp(2j * np.pi * 7e6 / 40e6 * np.arange(len(samples))) + noise(rng, len(samples), -25)
    (frame,) = receive(make(samp_rate=40e6, center_freq=2430e6), samples)
    assert frame.data == psdu
    assert [frame.meta[key] for key in ("channel", "nominal frequency", "scrambler_seed")] == [6, 2437e6, 93]
    with pytest.raises(ValueError, match="center_freq"):
        make(center_freq=915e6)


@pytest.mark.parametrize("make", [softphy.ieee80211_rx, softphy.lead_rx])
def test_two_antennas_null_an_interferer(make, psdu, rng):
    samples, _ = transmit(softphy.ieee80211_tx(encoding=4, pad_tail=500), [psdu])
    interferer, graph, receiver = noise(rng, len(samples), 10), gr.top_block(), make(antennas=2)
    for port, phase in enumerate([1, 1j]):
        stream = samples + phase * interferer + noise(rng, len(samples), -20)
        graph.connect(blocks.vector_source_c(stream), (receiver, port))
    frames = Tap(graph, receiver, "frames")
    run(graph)
    assert [frame.data for frame in frames.pdus()] == [psdu]


def test_the_encoding_changes_between_bursts_while_running(psdu):
    graph, transmitter, receiver = gr.top_block(), softphy.ieee80211_tx(), softphy.ieee80211_rx()
    graph.connect(transmitter, receiver)
    frames = Tap(graph, receiver, "frames")
    graph.start()
    for encoding in range(8):
        transmitter.set_encoding(encoding)
        with pytest.raises(ValueError, match="encoding"):
            transmitter.set_encoding(8)
        post(transmitter, "in", [pdu(psdu)])
        wait_until(lambda sent=encoding + 1: transmitter.counters()["frames"] == sent)
    end(transmitter)
    wait(graph)
    assert [(frame.data, frame.meta["encoding"]) for frame in frames.pdus()] == [(psdu, e) for e in range(8)]
