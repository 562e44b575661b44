"""The BCJR decoder, the DQPSK radio and constellation hints, against GNU Radio's own blocks and the written formats."""

import binascii
import zlib

import numpy as np
import pmt
import pytest
from gnuradio import blocks, digital, fec, gr, softphy
from gnuradio.filter import firdes
from helpers import Tap, end, exchange, noise, not_pdus, post, receive, run, transmit

PATTERNS = {"1/2": [1, 1], "2/3": [1, 1, 1, 0], "3/4": [1, 1, 1, 0, 0, 1], "5/6": [1, 1, 1, 0, 0, 1, 1, 0, 0, 1]}
CONSTELLATIONS = {
    "bpsk": digital.constellation_bpsk,
    "qpsk": digital.constellation_qpsk,
    "dqpsk": digital.constellation_dqpsk,
    "8psk": digital.constellation_8psk,
    "8psk natural": digital.constellation_8psk_natural,
    "16qam": digital.constellation_16qam,
    "32psk": lambda: digital.psk_constellation(32),
    "64qam": lambda: digital.qam_constellation(64),
}


def through(source, chain, sinks):
    graph = gr.top_block()
    graph.connect(source, *chain)
    for port, sink in enumerate(sinks):
        graph.connect((chain[-1], port), sink)
    run(graph)
    return [np.array(sink.data()) for sink in sinks]


def encode(bits):
    """By gr-fec, whose generators are written from the other end."""
    encoder = fec.encoder(fec.cc_encoder_make(len(bits), 7, 2, [109, 79], 0, fec.CC_TRUNCATED), 1, 1)
    return through(blocks.vector_source_b(list(bits)), [encoder], [blocks.vector_sink_b()])[0]


def coded_block(rate, sigma):
    rng = np.random.default_rng(1)
    bits = np.append(rng.integers(0, 2, 594), [0] * 6)
    sent = encode(bits)[np.resize(PATTERNS[rate], 1200) == 1]
    return bits, (2.0 * sent - 1 + sigma * rng.standard_normal(len(sent))).astype(np.float32)


def with_fcs(data):
    return data + zlib.crc32(data).to_bytes(4, "little")


@pytest.mark.parametrize("algorithm", ["max-log", "log-map"])
@pytest.mark.parametrize("rate", PATTERNS)
def test_function_and_block_decode_what_gr_fec_encodes(rate, algorithm):
    bits, llrs = coded_block(rate, 0.42)
    settings = {"terminated": True, "code_rate": rate, "algorithm": algorithm}
    output = softphy.bcjr(11 * llrs, **settings)
    assert np.array_equal(output > 0, bits)
    decoder = softphy.bcjr_decoder(block_bits=600, **settings)
    [streamed] = through(blocks.vector_source_f(np.tile(11 * llrs, 3)), [decoder], [blocks.vector_sink_f()])
    assert np.array_equal(streamed, np.tile(output, 3))


def test_an_endless_stream_is_flushed_at_its_end():
    llrs = np.random.default_rng(2).standard_normal(200_000, np.float32)
    [streamed] = through(blocks.vector_source_f(llrs), [softphy.bcjr_decoder()], [blocks.vector_sink_f()])
    assert np.array_equal(streamed, softphy.bcjr(llrs))


def test_priors_help_and_bad_pdus_are_dropped():
    bits, llrs = coded_block("1/2", 1.1)
    priors = np.where(np.arange(600) % 2, 0, np.where(bits, np.inf, -np.inf))
    helped = softphy.bcjr(llrs, priors)
    assert np.sum((helped > 0) != bits) < np.sum((softphy.bcjr(llrs) > 0) != bits) / 4

    def floats(values):
        return pmt.init_f32vector(len(values), list(values))

    def with_priors(value):
        return pmt.cons(pmt.dict_add(pmt.make_dict(), pmt.intern("priors"), value), floats(llrs))

    bad = [*not_pdus()[:-1], with_priors(pmt.PMT_T), with_priors(floats([1.0])), pmt.cons(pmt.PMT_NIL, floats([1.0]))]
    graph, decoder = gr.top_block(), softphy.bcjr_pdu_decoder()
    tap = Tap(graph, decoder, "out")
    post(decoder, "in", [*bad, with_priors(floats(priors))])
    end(decoder)
    run(graph)
    [message] = tap.messages()
    assert np.array_equal(pmt.f32vector_elements(pmt.cdr(message)), helped)
    assert decoder.counters()["bad_pdus"] == len(bad)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: softphy.bcjr([1, 2, 3]), "3 LLRs"),
        (lambda: softphy.bcjr([1, 2], [1, 2]), "2 priors"),
        (lambda: softphy.bcjr([1, 2], []), "priors"),
        (lambda: softphy.bcjr(np.ones((2, 2))), "dimensions"),
        (lambda: softphy.bcjr([1, 2], algorithm="viterbi"), "log-map"),
        (lambda: softphy.bcjr_decoder(block_bits=-1), "negative"),
        (lambda: softphy.bcjr_decoder(block_bits=6, terminated=True), "tail"),
        (lambda: softphy.dqpsk_rx(samples_per_symbol=1), "samples_per_symbol"),
        (lambda: softphy.dqpsk_tx(rolloff=2), "rolloff"),
        (lambda: softphy.constellation_hints([]), "0 points"),
        (lambda: softphy.constellation_hints([1, -1], amplitude=-1), "amplitude"),
        (lambda: softphy.constellation_frames([1, -1, 1j]), "whole number"),
    ],
)
def test_bad_arguments_are_refused_with_the_cause(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()


def documented_burst(psdu):
    """Version 1 of the DQPSK frame, built from docs/dqpsk.md alone."""

    def sequence(start, near, far, count):
        bits = list(start)
        while len(bits) < count:
            bits.append(bits[-near] ^ bits[-far])
        return np.array(bits)

    def bits_of(data):
        return np.unpackbits(np.frombuffer(data, np.uint8), bitorder="little")

    word = bits_of((1 << 12 | len(psdu)).to_bytes(2, "little"))
    checksum = np.unpackbits(np.frombuffer(binascii.crc_hqx(np.packbits(word), 0).to_bytes(2, "big"), np.uint8))
    header = encode([*word, *checksum, *[0] * 10])[:76]
    whitening = sequence(bits_of(b"\xa9\x00")[:15], 14, 15, 15 + 8 * len(psdu))[15:]
    bits = np.concatenate([[0, 0], np.repeat(sequence([1] * 6, 5, 6, 63), 2), header, bits_of(psdu) ^ whitening])
    impulses = np.zeros(2 * len(bits), complex)
    impulses[::4] = np.cumprod(np.array([1, 1j, -1j, -1])[bits[::2] + 2 * bits[1::2]])
    return np.convolve(impulses, firdes.root_raised_cosine(4, 4, 1, 0.35, 49)).astype(np.complex64)


def test_the_dqpsk_blocks_speak_the_documented_format():
    psdu = with_fcs(bytes(range(200)))
    expected = documented_burst(psdu)
    burst, tags = transmit(softphy.dqpsk_tx(), [*not_pdus(), b"", bytes(4096), psdu])
    assert np.abs(burst - expected).max() < 0.02
    assert [pmt.to_long(tag.value) for tag in tags if str(tag.key) == "packet_len"] == [len(expected)]

    air = np.concatenate([np.zeros(1000), expected, expected])
    air = air * np.exp(2j * np.pi * 0.01 * np.arange(len(air))) + noise(np.random.default_rng(3), len(air), -14)
    air[3000:3100] = 0
    damaged, whole = receive(softphy.dqpsk_rx(llrs=True), air)
    assert (whole.data, whole.meta["fcs_ok"], damaged.meta["fcs_ok"]) == (psdu, True, False)
    assert (damaged.meta["offset"], damaged.meta["hint_bits"], len(whole.meta["llrs"])) == (1000, 2, 8 * len(psdu))
    assert whole.meta["frequency offset"] == pytest.approx(40e3, abs=1e3)
    wrong = np.frombuffer(damaged.data, np.uint8) != np.frombuffer(psdu, np.uint8)
    assert wrong.any() and damaged.meta["hints"].reshape(-1, 4).min(axis=1)[wrong].max() <= 1
    assert [frame.data for frame in receive(softphy.dqpsk_rx(), air, "ok")] == [psdu]


@pytest.mark.parametrize("name", CONSTELLATIONS)
def test_stock_constellations_give_the_stock_decisions_with_hints_and_tags(name):
    constellation, rng = CONSTELLATIONS[name](), np.random.default_rng(4)
    points = np.array(constellation.points())
    sent = rng.integers(0, len(points), 5000)
    symbols = points[sent] + noise(rng, 5000, -35)
    symbols[2000:2100] += noise(rng, 100, 6)
    marks = [0, 1000, 4095, 4999]
    tags = [gr.python_to_tag({"offset": n, "key": pmt.intern("mark"), "value": pmt.PMT_T}) for n in marks]
    sinks = [blocks.vector_sink_b(), blocks.vector_sink_b()]
    source = blocks.vector_source_c(symbols, False, 1, tags)
    trickle = blocks.copy(gr.sizeof_gr_complex)
    trickle.set_max_noutput_items(100)
    indices, hints = through(source, [trickle, softphy.constellation_hints(constellation)], sinks)
    clear = np.r_[:1990, 2110:5000]
    assert list(indices[clear]) == [constellation.decision_maker_v([symbol]) for symbol in symbols[clear]]
    assert np.mean(hints[clear] == 15) > 0.99 and np.median(hints[indices != sent]) <= 1
    assert [[tag.offset for tag in sink.tags()] for sink in sinks] == [marks] * 2


@pytest.mark.parametrize("differential", [False, True])
@pytest.mark.parametrize("name", CONSTELLATIONS)
def test_frames_undo_the_stock_modulator(name, differential):
    constellation, psdu = CONSTELLATIONS[name](), with_fcs(bytes(range(56)))
    modulator = digital.generic_mod(constellation, differential, 2, True, 0.35)
    [samples] = through(blocks.vector_source_b(list(psdu + bytes(30))), [modulator], [blocks.vector_sink_c()])
    filtered = np.convolve(samples, firdes.root_raised_cosine(1, 2, 1, 0.35, 45))
    symbols = list(filtered[44::2][: 8 * len(psdu) // constellation.bits_per_symbol()])
    if differential:
        symbols.insert(0, constellation.points()[0])
    amplitude = np.sqrt(np.mean(np.abs(constellation.points()) ** 2)) / 8
    block = softphy.constellation_frames(constellation, amplitude, differential)
    message = pmt.cons(pmt.to_pmt({"snr": 3.0}), pmt.init_c32vector(len(symbols), [x / 8 for x in symbols]))
    [[frame]] = exchange(block, {"in": [*not_pdus(), message]}, ["frames"])
    assert (frame.data, frame.meta["fcs_ok"], frame.meta["snr"]) == (psdu, True, 3.0)
    assert len(frame.meta["hints"]) * frame.meta["hint_bits"] == 8 * len(psdu) and min(frame.meta["hints"]) == 15
    assert block.counters()["bad_pdus"] == len(not_pdus())


def test_the_link_takes_frames_from_a_constellation():
    constellation, rng = digital.constellation_16qam(), np.random.default_rng(5)
    sender, receiver = (softphy.Link("pparq", phy="dqpsk", address=a, peer=b) for a, b in ((1, 2), (2, 1)))
    packet, lengths = rng.bytes(1000), []
    sender.send(packet)
    for now in np.arange(0, 5, 0.05):
        while psdu := sender.poll(now):
            lengths.append(len(psdu))
            nibbles = np.array([divmod(byte, 16) for byte in psdu]).ravel()
            symbols = np.array(constellation.points())[nibbles] + noise(rng, len(nibbles), -25)
            if len(psdu) > 200:
                symbols[200:240] += noise(rng, 40)
            message = pmt.cons(pmt.PMT_NIL, pmt.init_c32vector(len(symbols), list(symbols)))
            [[frame]] = exchange(softphy.constellation_frames(constellation), {"in": [message]}, ["frames"])
            receiver.receive(frame.data, bytes(frame.meta["hints"]), frame.meta["hint_bits"], now)
        while psdu := receiver.poll(now):
            sender.receive(psdu, bytes([15]) * (4 * len(psdu)), 2, now)
    assert receiver.delivered() == [packet]
    # Every long frame was hit, so resending whole frames would never have ended.
    assert max(lengths) > 200 and sum(lengths) < 1.5 * len(packet)
