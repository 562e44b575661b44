"""Our blocks with those of gr-ieee802-15-4, gr-ieee802-11 and gr-foo. Skipped where those are not installed."""

import subprocess

import pytest
from gnuradio import analog, blocks, digital, fft, gr, softphy
from helpers import Tap, exchange, noise, pdu, transmit, wait_until


def framed(phy, payloads):
    (frames,) = exchange(softphy.mac_framer(phy), {"in": map(pdu, payloads)}, ["out"])
    return [frame.data for frame in frames]


def air(transmitter, psdus, rng):
    samples, _ = transmit(transmitter, psdus)
    return blocks.vector_source_c(samples + noise(rng, len(samples), -35))


def run_until(graph, condition):
    """The peers' blocks do not all end by themselves."""
    graph.start()
    try:
        wait_until(condition)
    finally:
        graph.stop()
        graph.wait()


@pytest.fixture
def payloads(rng):
    return [rng.bytes(length) for length in (10, 40, 100)]


@pytest.mark.parametrize("form", [None, "after_fcs", "in_payload"])
def test_gr_ieee802_15_4_decodes_our_frames(form, payloads, rng):
    peer = pytest.importorskip("ieee802_15_4")
    psdus = framed("802154", payloads)
    transmitter = softphy.ieee802154_tx(4e6, bool(form), form or "after_fcs", pad_front=2000, pad_tail=2000)
    graph, sink = gr.top_block(), peer.packet_sink(10)
    clock = digital.clock_recovery_mm_ff(2, 0.000225, 0.5, 0.03, 0.0002)
    graph.connect(air(transmitter, psdus, rng), analog.quadrature_demod_cf(1), clock, sink)
    heard = Tap(graph, sink, "out")
    run_until(graph, lambda: len(heard) >= len(psdus))
    expected = map(softphy.embed_postamble, psdus) if form == "in_payload" else psdus
    assert [frame.data for frame in heard.pdus()] == list(expected)


def test_its_mac_works_on_our_ok_port(payloads, rng):
    mac = pytest.importorskip("ieee802_15_4").mac(False, 0x8841, 0, 1, 0xFFFF, 2)
    graph, receiver = gr.top_block(), softphy.ieee802154_rx()
    graph.connect(air(softphy.ieee802154_tx(pad_front=500), framed("802154", payloads), rng), receiver)
    graph.msg_connect(receiver, "ok", mac, "pdu in")
    unwrapped = Tap(graph, mac, "app out")
    run_until(graph, lambda: len(unwrapped) >= len(payloads))
    assert [packet.data for packet in unwrapped.pdus()] == payloads


def gr_ieee802_11_receiver(graph, source, peer):
    late, product, quotient = blocks.delay(8, 16), blocks.multiply_conjugate_cc(), blocks.divide_ff()
    total, detector = blocks.moving_average_cc(48, 1), peer.sync_short(0.56, 2, False, False)
    aligner, decoder = peer.sync_long(320, False, False), peer.decode_mac(False, False)
    graph.connect(source, late, (detector, 0))
    graph.connect(source, (product, 0))
    graph.connect(late, (product, 1))
    graph.connect(product, total, (detector, 1))
    graph.connect(total, blocks.complex_to_mag(), quotient, (detector, 2))
    graph.connect(source, blocks.complex_to_mag_squared(), blocks.moving_average_ff(64, 1), (quotient, 1))
    graph.connect(detector, blocks.delay(8, 320), (aligner, 1))
    transform = fft.fft_vcc(64, True, fft.window.rectangular(64), True)
    equalizer = peer.frame_equalizer(peer.LS, 5.18e9, 20e6, False, False)
    graph.connect(detector, aligner, blocks.stream_to_vector(8, 64), transform, equalizer, decoder)
    return decoder


@pytest.mark.parametrize("postamble", [False, True])
@pytest.mark.parametrize("encoding", range(8))
def test_gr_ieee802_11_decodes_our_frames(encoding, postamble, payloads, rng):
    peer = pytest.importorskip("ieee802_11")
    psdus, graph = framed("80211", 4 * payloads), gr.top_block()
    transmitter = softphy.ieee80211_tx(20e6, encoding, postamble, pad_front=2000, pad_tail=2000)
    heard = Tap(graph, gr_ieee802_11_receiver(graph, air(transmitter, psdus, rng), peer), "out")
    # It loses the odd frame from any sender, above all where the tail bits nearly fill the last symbol.
    run_until(graph, lambda: len(heard) >= len(psdus) - 1)
    assert {frame.data for frame in heard.pdus()} <= {psdu[:-4] for psdu in psdus}


def test_its_parser_works_on_our_ok_port(payloads, rng):
    parser = pytest.importorskip("ieee802_11").parse_mac(False, False)
    graph, receiver = gr.top_block(), softphy.ieee80211_rx()
    graph.connect(air(softphy.ieee80211_tx(pad_front=500), framed("80211", payloads), rng), receiver)
    graph.msg_connect(receiver, "ok", parser, "in")
    parsed = Tap(graph, parser, "out")
    run_until(graph, lambda: len(parsed) >= len(payloads))
    found = [(meta["type"], meta["sequence number"], meta["address 2"]) for _, meta in parsed.pdus()]
    assert found == [("Data", number, "02:00:00:00:00:01") for number in range(3)]


@pytest.mark.parametrize(
    ("phy", "link_type", "field", "expected"),
    [("802154", "ZIGBEE", "wpan.fcs_ok", "1"), ("80211", "WIFI", "radiotap.datarate", "6")],
)
def test_gr_foos_wireshark_block_works_on_our_ok_port(phy, link_type, field, expected, payloads, rng):
    foo = pytest.importorskip("foo")
    transmitter, receiver = getattr(softphy, f"ieee{phy}_tx")(pad_front=500), getattr(softphy, f"ieee{phy}_rx")()
    graph, connector, sink = (
        gr.top_block(),
        foo.wireshark_connector(getattr(foo, link_type), False),
        blocks.vector_sink_b(),
    )
    psdus = framed(phy, payloads)
    graph.connect(air(transmitter, psdus, rng), receiver)
    graph.msg_connect(receiver, "ok", connector, "in")
    graph.connect(connector, sink)
    run_until(graph, lambda: payloads[-1] in bytes(sink.data()))
    tshark = subprocess.run(["tshark", "-nr-", "-Tfields", "-e", field], input=bytes(sink.data()), capture_output=True)
    assert tshark.stdout.decode().split() == [expected] * len(psdus)
