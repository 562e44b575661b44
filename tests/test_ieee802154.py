import csv

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, softphy
from helpers import SHARED, needs_shared, noise, receive, run, transmit


@pytest.fixture
def psdu(rng):
    return softphy.with_fcs(rng.bytes(60))


@needs_shared
def test_real_devices_are_decoded():
    with (SHARED / "captures/index.tsv").open() as index:
        rows = [row for row in csv.DictReader(index, delimiter="\t") if row["phy"] == "802154"]
    assert rows
    for row in rows:
        samples = np.fromfile(SHARED / "captures" / row["file"], np.complex64)
        frames = receive(softphy.ieee802154_rx(samp_rate=float(row["rate"])), samples, "ok")
        assert len(frames) >= int(row["frames"]), row["file"]
        assert all(0 <= frame.meta["lqi"] <= 255 for frame in frames)


@pytest.mark.parametrize("synchronizer", ["coherent", "mcm", "mueller_muller"])
def test_the_thesis_options_reach_the_receiver(synchronizer, psdu, rng):
    samples, _ = transmit(softphy.ieee802154_tx(samp_rate=8e6, pad_front=2000), [psdu])
    receiver = softphy.ieee802154_rx(8e6, synchronizer, despreading="hard", hints="hamming", chips=True)
    (frame,) = receive(receiver, samples + noise(rng, len(samples), -20))
    assert frame.data == psdu
    assert len(frame.meta["chips"]) == 64 * len(psdu)


@pytest.mark.parametrize("form", ["after_fcs", "in_payload"])
def test_a_frame_without_its_start_is_found_by_its_postamble(form, psdu, rng):
    samples, _ = transmit(softphy.ieee802154_tx(postamble=True, postamble_form=form), [psdu])
    samples[:1000] = 0
    samples += noise(rng, len(samples), -20)
    (frame,) = receive(softphy.ieee802154_rx(), samples)
    assert frame.meta["sync"] == "postamble" and frame.data[10:58] == psdu[10:58]
    assert not receive(softphy.ieee802154_rx(postamble=False), samples)


def test_an_unknown_choice_is_refused_with_the_known_ones():
    with pytest.raises(ValueError, match="synchronizer.*coherent, mcm, mueller_muller"):
        softphy.ieee802154_rx(synchronizer="costas")


def despread(samples, items_per_call):
    graph, despreader = gr.top_block(), softphy.despreader()
    symbols, hints = blocks.vector_sink_b(), blocks.vector_sink_b()
    graph.connect(blocks.vector_source_c(samples), softphy.mcm_synchronizer(), despreader, symbols)
    graph.connect((despreader, 1), hints)
    run(graph, items_per_call)
    return bytes(symbols.data()), bytes(hints.data())


def test_the_stages_give_a_frames_symbols_to_the_very_last(psdu, rng):
    samples, _ = transmit(softphy.ieee802154_tx(pad_front=1001), [psdu])
    samples += noise(rng, len(samples), -15)
    samples[10] = np.nan
    symbols, hints = despread(samples, 100_000)
    sent = bytes(nibble for byte in psdu for nibble in (byte & 15, byte >> 4))
    start = symbols.index(sent)
    assert len(hints) == len(symbols) and np.median(list(hints[start : start + len(sent)])) == 15
    assert despread(samples, 3) == (symbols, hints)


def test_an_embedded_postamble_is_what_the_transmitter_sends_in_that_form(psdu):
    plain, _ = transmit(softphy.ieee802154_tx(), [softphy.embed_postamble(psdu)])
    embedded, _ = transmit(softphy.ieee802154_tx(postamble=True, postamble_form="in_payload"), [psdu])
    assert np.array_equal(plain, embedded)
    with pytest.raises(ValueError, match="113"):
        softphy.embed_postamble(bytes(114))


def test_a_centre_frequency_gives_every_channel_in_the_stream(rng):
    psdus = {channel: softphy.with_fcs(rng.bytes(30)) for channel in (11, 12, 13, 14)}
    samples = 0
    for channel, psdu in psdus.items():
        burst, _ = transmit(softphy.ieee802154_tx(samp_rate=20e6), [psdu])
        samples += burst * np.exp(2j * np.pi * (channel - 12.5) * 5e6 / 20e6 * np.arange(len(burst)))
    frames = receive(softphy.ieee802154_rx(samp_rate=20e6, center_freq=2412.5e6), samples, "ok")
    assert {frame.meta["channel"]: frame.data for frame in frames} == psdus


def test_two_antennas_receive_a_frame_under_a_stronger_interferer(psdu, rng):
    burst, _ = transmit(softphy.ieee802154_tx(pad_front=3000), [psdu])
    interferer = noise(rng, len(burst), 15)
    streams = [burst + turn * interferer + noise(rng, len(burst), -10) for turn in (1, 1j)]
    assert not receive(softphy.ieee802154_rx(), streams[0], "ok")
    graph, receiver, store = gr.top_block(), softphy.ieee802154_rx(antennas=2), blocks.message_debug()
    for port, stream in enumerate(streams):
        graph.connect(blocks.vector_source_c(stream), (receiver, port))
    graph.msg_connect(receiver, "frames", store, "store")
    run(graph)
    assert store.num_messages() == 1 and bytes(pmt.u8vector_elements(pmt.cdr(store.get_message(0)))) == psdu
