import math

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, softphy
from helpers import Tap, end, noise, not_pdus, pdu, post, run, transmit
from scipy import stats

RATE = 4e6
WINDOW = 64
TICK_SECONDS = 2000 / RATE
TRANSMITTERS = {"802154": softphy.ieee802154_tx, "80211": softphy.ieee80211_tx, "dqpsk": softphy.dqpsk_tx}


def changes(samples, items_per_call=100_000, **settings):
    graph, sense = gr.top_block(), softphy.carrier_sense(**settings)
    graph.connect(blocks.vector_source_c(samples), sense)
    tap = Tap(graph, sense, "carrier")
    run(graph, items_per_call)
    return [pmt.to_python(message) for message in tap.messages()], sense.counters()


def busy_after(samples, **settings):
    """The decision that stands once each number of samples has come."""
    found, counters = changes(samples, **settings)
    flips = np.zeros(len(samples) + 1, int)
    flips[[change["offset"] for change in found]] = 1
    busy = np.cumsum(flips) % 2 == 1
    assert (counters["samples"], counters["busy_samples"]) == (len(samples), busy[:-1].sum())
    return busy


def assert_share(hits, probability):
    assert stats.binomtest(int(hits.sum()), len(hits), probability).pvalue > 1e-4, (hits.mean(), probability)


@pytest.mark.parametrize(("snr_db", "threshold_db"), [(-math.inf, 0.5), (-math.inf, 1.3), (-6, 1.3), (-2, 1.3)])
def test_false_alarms_and_detections_of_energy_follow_chi_square(snr_db, threshold_db, rng):
    count, snr = 8000 * WINDOW, 10 ** (snr_db / 10)
    samples = noise(rng, count) + math.sqrt(snr) * np.exp(2j * np.pi * rng.random(count))
    busy = busy_after(samples, threshold_dbfs=threshold_db, window_seconds=WINDOW / RATE)
    law = stats.ncx2(2 * WINDOW, 2 * WINDOW * snr) if snr else stats.chi2(2 * WINDOW)
    assert_share(busy[WINDOW::WINDOW], law.sf(2 * WINDOW * 10 ** (threshold_db / 10)))


def frames_in_noise(phy, snr_db, rng, count=40):
    """Samples, and where each frame starts and ends."""
    psdus = [softphy.with_fcs(rng.bytes(100), phy) for _ in range(count)]
    samples, tags = transmit(TRANSMITTERS[phy](), psdus)
    bursts = np.pad(samples.reshape(count, -1), ((0, 0), (3000, 3000))) * 10 ** (snr_db / 20)
    starts = np.arange(count) * bursts.shape[1] + 3000
    return bursts.ravel() + noise(rng, bursts.size), starts, starts + pmt.to_long(tags[0].value)


@pytest.mark.parametrize(("phy", "rate", "snr_db"), [("802154", 4e6, -5), ("80211", 20e6, -1), ("dqpsk", 4e6, 1)])
def test_a_preamble_holds_the_channel_to_the_end_of_a_frame_that_energy_misses(phy, rate, snr_db, rng):
    samples, starts, ends = frames_in_noise(phy, snr_db, rng)
    busy = busy_after(samples, phy=phy, samp_rate=rate, sensing="preamble")
    assert busy[starts + 1500].mean() > 0.9 and busy[ends - 100].mean() > 0.9
    assert not busy[starts].any() and busy[ends + 400].mean() < 0.1
    assert busy_after(samples, phy=phy, samp_rate=rate, threshold_dbfs=5)[starts + 1500].mean() < 0.1


def test_preambles_are_found_within_6_db_of_the_matched_filter_and_never_in_noise(rng):
    """The thesis's detector, told the carrier's frequency, on the 640 samples of the preamble and delimiter."""
    false_alarms = 1e-9

    def ideal(snr_db):
        return stats.ncx2(2, 2 * 640 * 10 ** (snr_db / 10)).sf(-2 * math.log(false_alarms))

    for snr_db in (-14, -10, -8):
        samples, starts, _ = frames_in_noise("802154", snr_db, rng)
        found = busy_after(samples, sensing="preamble")[starts + 1500].mean()
        assert ideal(snr_db - 6) - 0.15 <= found <= ideal(snr_db)
    assert changes(noise(rng, 2_000_000), sensing="preamble")[0] == []


def test_the_squelch_follows_the_noise_floor_through_frames_muting_and_bad_samples(rng):
    levels_db = [20, -30, -20, -30, -math.inf, -30, -20, -30]
    samples = np.concatenate([noise(rng, 10_000, db) for db in levels_db])
    samples[52_000:52_003] = math.nan, math.inf, 1e30
    busy = busy_after(samples)
    assert list(busy[5000::10_000]) == [False, False, True, False, False, False, True, False]
    assert np.diff(busy).sum() == 4
    assert changes(samples, 7)[0] == changes(samples)[0]


def test_noise_that_rises_for_good_becomes_the_floor_after_a_second(rng):
    samples = np.concatenate([noise(rng, 10_000), noise(rng, 150_000, 20)])
    found, _ = changes(samples, samp_rate=1e5, window_seconds=0.005)
    assert [change["busy"] for change in found] == [True, False]
    assert found[-1]["time"] == pytest.approx(1.1, abs=0.02)


@pytest.mark.parametrize(
    "setting",
    [{"phy": "lte"}, {"sensing": "smell"}, {"samp_rate": 0}, {"margin_db": 0}, {"window_seconds": 1e-9}]
    + [{"threshold_dbfs": value} for value in (math.nan, math.inf)],
)
def test_bad_settings_are_refused_by_name(setting):
    with pytest.raises(ValueError, match=next(iter(setting))):
        softphy.carrier_sense(**setting)


def test_a_link_with_csma_sends_one_frame_at_a_time_and_only_on_a_free_channel():
    link = softphy.Link(csma=True, seed=1, patience_seconds=0.1, give_up_seconds=1)
    link.send(b"hello")
    link.set_busy(True)
    while link.pending():
        assert link.poll(now := link.next_poll()) is None
    assert link.failed() == [b"hello"] and 1 < now < 3 and link.counters()["access_failures"] > 0
    link.send(b"again")
    link.set_busy(False)
    assert link.poll(now) is None and now < link.next_poll() < now + 8 * 320e-6
    assert link.poll(link.next_poll())
    with pytest.raises(ValueError, match="min_exponent"):
        softphy.Link(csma=True, min_exponent=9)


def two_links(csma, hiss, packets, items_per_call=100_000):
    """Four nodes that all hear each other, two of which send `packets`. The second pair is louder, and late."""
    graph, air = gr.top_block(), blocks.add_cc()
    graph.connect(blocks.vector_source_c(hiss), (air, 0))
    links, taps = [], []
    for address, peer in (1, 2), (2, 1), (3, 4), (4, 3):
        access = {"csma": csma, "slot_seconds": TICK_SECONDS, "min_exponent": 4}
        link = softphy.link("arq", address=address, peer=peer, seed=address, clock="stream", **access)
        sense, receiver = softphy.carrier_sense(threshold_dbfs=-10), softphy.ieee802154_rx(cancellation=False)
        transmitter = softphy.ieee802154_tx()
        gains, gate = np.full(len(hiss), 1 if address < 3 else 5, np.complex64), blocks.multiply_cc()
        gains[:40_000] *= address < 3
        graph.connect(blocks.vector_source_c(gains), (gate, 1))
        graph.connect(transmitter, gate, (air, address))
        graph.connect(air, sense, receiver)
        graph.msg_connect(sense, "carrier", link, "carrier_in")
        graph.msg_connect(receiver, "frames", link, "phy_in")
        graph.msg_connect(receiver, "clock", link, "clock_in")
        graph.msg_connect(link, "phy_out", transmitter, "in")
        graph.msg_connect(link, "clock_out", transmitter, "clock")
        post(link, "app_in", map(pdu, packets if address < peer else []))
        links.append(link)
        taps.append(Tap(graph, link, "app_out"))
    run(graph, items_per_call)
    return [tap.pdus() for tap in taps[1::2]], [link.counters() for link in links]


def test_csma_keeps_two_links_in_a_flowgraph_from_colliding(rng):
    hiss, packets = noise(rng, int(0.6 * RATE), -20), [rng.bytes(100) for _ in range(30)]

    delivered, polite = two_links(True, hiss, packets)
    assert [[packet.data for packet in link] for link in delivered] == [packets, packets]
    assert polite[0]["blocks_resent"] <= 4 and polite[0]["deferrals"] + polite[2]["deferrals"] > 10
    assert two_links(True, hiss, packets, 1500)[0] == delivered
    _, rude = two_links(False, hiss, packets)
    assert rude[0]["blocks_resent"] >= 8 and "deferrals" not in rude[0]


def test_on_the_wall_clock_a_busy_channel_holds_every_frame_and_bad_news_is_dropped():
    graph, link = gr.top_block(), softphy.link(csma=True, patience_seconds=0.01, give_up_seconds=0.1, linger=0)
    sent, failed = Tap(graph, link, "phy_out"), Tap(graph, link, "failed")
    post(link, "carrier_in", [pmt.to_pmt({"busy": True}), *not_pdus(), pmt.to_pmt({"busy": "very"})])
    post(link, "app_in", [pdu(b"hello")])
    end(link)
    run(graph)
    assert (len(sent), len(failed), link.counters()["bad_pdus"]) == (0, 1, len(not_pdus()) + 1)
