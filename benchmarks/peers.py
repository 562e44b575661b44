"""The radios of gr-ieee802-11 and gr-ieee802-15-4, put together from their blocks with their usual settings."""

import importlib

import numpy as np
from gnuradio import analog, blocks, digital, fft, filter, gr, pdu
from harness import is_installed

NAMES = {"80211": "gr-ieee802-11", "802154": "gr-ieee802-15-4"}
MODULES = {"80211": "ieee802_11", "802154": "ieee802_15_4"}
COMPLEX = gr.sizeof_gr_complex
# Room for the longest burst, which a block of a tagged stream must give at once.
BURST_ITEMS = 120_000


def has(phy: str) -> bool:
    return is_installed(MODULES[phy])


def missing(phy: str) -> list[str]:
    return [] if has(phy) else [f"{NAMES[phy]} is not installed."]


def receiver(graph: gr.top_block, source: gr.block, phy: str) -> list[gr.block]:
    """Connects a receiver to `source`, and returns its blocks. The last has the port `out`."""
    peer = importlib.import_module(MODULES[phy])
    if phy == "802154":
        turns, mean, centred = analog.quadrature_demod_cf(1), filter.single_pole_iir_filter_ff(0.00016), blocks.sub_ff()
        chips = [centred, digital.clock_recovery_mm_ff(2, 0.000225, 0.5, 0.03, 0.0002), peer.packet_sink(10)]
        graph.connect(source, turns, *chips)
        graph.connect(turns, mean, (centred, 1))
        return [turns, mean, *chips]
    late, product, quotient = blocks.delay(COMPLEX, 16), blocks.multiply_conjugate_cc(), blocks.divide_ff()
    total, magnitude, later = blocks.moving_average_cc(48, 1), blocks.complex_to_mag(), blocks.delay(COMPLEX, 320)
    power = [blocks.complex_to_mag_squared(), blocks.moving_average_ff(64, 1)]
    detector, aligner = peer.sync_short(0.56, 2, False, False), peer.sync_long(320, False, False)
    transform = [blocks.stream_to_vector(COMPLEX, 64), fft.fft_vcc(64, True, fft.window.rectangular(64), True)]
    decoder = [peer.frame_equalizer(peer.LS, 5.18e9, 20e6, False, False), peer.decode_mac(False, False)]
    graph.connect(source, late, detector, aligner, *transform, *decoder)
    graph.connect(source, product, total, magnitude, quotient, (detector, 2))
    graph.connect(source, *power, (quotient, 1))
    graph.connect(late, (product, 1))
    graph.connect(total, (detector, 1))
    graph.connect(detector, later, (aligner, 1))
    return [late, product, quotient, total, magnitude, later, *power, detector, aligner, *transform, *decoder]


def transmitter(graph: gr.top_block, phy: str) -> tuple[gr.block, gr.block]:
    """A transmitter's first block, with the port `in`, and its last. 802.11 is sent at 54 Mbit/s.

    Only the time that it takes matters, so its tables of chips and training are of the right size alone.
    """
    peer = importlib.import_module(MODULES[phy])
    if phy == "802154":
        prefixer, stream = peer.access_code_prefixer(0, 0xA7), pdu.pdu_to_tagged_stream(gr.types.byte_t)
        nibbles, chips = blocks.packed_to_unpacked_bb(4, gr.GR_LSB_FIRST), digital.chunks_to_symbols_bc([1j] * 256, 16)
        shaped, parts, joined = blocks.multiply_cc(), blocks.complex_to_float(), blocks.float_to_complex()
        graph.msg_connect(prefixer, "out", stream, "pdus")
        graph.connect(stream, nibbles, chips, blocks.repeat(COMPLEX, 4), shaped, parts, joined)
        graph.connect(blocks.vector_source_c(np.sin(np.arange(4) * np.pi / 4), True), (shaped, 1))
        graph.connect((parts, 1), blocks.delay(gr.sizeof_float, 2), (joined, 1))
        return prefixer, joined
    pilots = [-21, -7, 7, 21]
    data = [carrier for carrier in range(-26, 27) if carrier and carrier not in pilots]
    mapper, joined = peer.mapper(peer.QAM64_3_4, False), blocks.tagged_stream_mux(COMPLEX, "packet_len", 1)
    header = digital.packet_headergenerator_bb(peer.signal_field().formatter(), "packet_len")
    points = peer.chunks_to_symbols()
    symbols = [
        digital.ofdm_carrier_allocator_cvc(64, [data], [pilots], [[1, 1, 1, -1]], 4 * [[1] * 64], "packet_len"),
        fft.fft_vcc(64, False, [52**-0.5] * 64, True),
        digital.ofdm_cyclic_prefixer(64, 80, 2, "packet_len"),
    ]
    for block, items in zip([mapper, points, joined, *symbols], [1, 1, 1, 64, 64, 1], strict=True):
        block.set_min_output_buffer(BURST_ITEMS // items)
    graph.connect(mapper, header, digital.chunks_to_symbols_bc([-1, 1]), joined, *symbols)
    graph.connect(mapper, points, (joined, 1))
    return mapper, symbols[-1]
