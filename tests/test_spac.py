import re
import subprocess
import sys

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, softphy
from helpers import ROOT, Tap, exchange, not_pdus, pdu, run

TRAINING_BITS, LEAD_BITS = 64, 56


def frames_of(messages, **settings):
    return exchange(softphy.spac_tx(**settings), {"in": messages}, ["out"])[0]


def bits_of(data, wrong=()):
    bits = np.unpackbits(np.frombuffer(data, np.uint8))
    bits[list(wrong)] ^= 1
    return bits


def received(bits, bits_per_call=None, **settings):
    graph, source, receiver = gr.top_block(), blocks.vector_source_b(bits), softphy.spac_rx(**settings)
    if bits_per_call:
        source.set_max_noutput_items(bits_per_call)
    graph.connect(source, receiver)
    tap = Tap(graph, receiver, "out")
    run(graph)
    return tap.pdus()


def test_a_frame_has_the_documented_bytes():
    plain, parity = frames_of([pdu(b"\x02\x00\x6a")], transmissions=2, training_bytes=1)
    assert plain.data == bytes.fromhex("55 d3628e4e 0054b5 02006ae479")
    assert parity.data == bytes.fromhex("55 e54eb2c4 0054b5 0d006a1b89")


def test_types_follow_retries_relays_and_floods():
    def types(messages, **settings):
        return [frame.meta["spac_type"] for frame in frames_of(messages, **settings)]

    messages = [pdu(b"a"), pdu(b"a", retries=1), pdu(b"a", spac_type="plain"), pdu(b"a", spac_type="plain", retries=1)]
    assert types(messages) == ["plain", "parity", "parity", "plain"]
    floods = [types([pdu(b"a")], flood=True, transmissions=64, seed=seed) for seed in (1, 1, 2)]
    assert floods[0] == floods[1] != floods[2]


@pytest.mark.parametrize("bits_per_call", [None, 7])
@pytest.mark.parametrize("settings", [{}, {"code": "golay", "crc_bits": 32}])
def test_two_damaged_frames_give_the_payload_though_the_stream_ends_with_them(rng, settings, bits_per_call):
    payload = rng.bytes(29)
    plain, parity = frames_of([pdu(payload)], transmissions=2, **settings)
    body = TRAINING_BITS + LEAD_BITS
    first = bits_of(plain.data, [TRAINING_BITS, body, body + 99])
    bits = np.concatenate([first, bits_of(parity.data, [body + 50, -1])])
    meta = {"repaired": True, "method": "decoded", "spac_type": "parity", "offset": len(first) + TRAINING_BITS}
    assert received(bits, bits_per_call, **settings) == [(payload, meta)]
    for lesser in {"max_errors": 0}, {"copies": 1}, {"timeout": 1e-3}:
        assert received(bits, **settings, **lesser) == []


def test_the_transmitter_counts_and_drops_what_it_cannot_send():
    bad = [*not_pdus(), pdu(b""), pdu(bytes(1022)), pdu(b"a", retries=-1), pdu(b"a", spac_type="odd")]
    block = softphy.spac_tx()
    (frames,) = exchange(block, {"in": [*bad, pdu(bytes(1021))]}, ["out"])
    assert (len(frames), block.counters()["bad_pdus"]) == (1, len(bad))


@pytest.mark.parametrize(
    ("make", "name", "value"),
    [
        (softphy.spac_tx, "code", "turbo"),
        (softphy.spac_tx, "crc_bits", 8),
        (softphy.spac_tx, "transmissions", 0),
        (softphy.spac_rx, "n_max", 13),
        (softphy.spac_rx, "copies", 0),
        (softphy.spac_rx, "bit_rate", float("nan")),
        (softphy.spac_rx, "max_errors", 5),
        (softphy.spac_rx, "hop_bytes", -1),
        (softphy.preamble_detector, "preambles", [1, 2]),
        (softphy.preamble_detector, "preamble_bytes", 0),
        (softphy.preamble_detector, "max_errors", -1),
    ],
)
def test_bad_settings_are_refused_by_name(make, name, value):
    with pytest.raises(ValueError, match=name):
        make(**{name: value})


@pytest.mark.parametrize("bits_per_call", [4096, 1])
def test_the_detector_tags_the_bit_after_each_preamble(bits_per_call):
    words = [bytes.fromhex("1acffc1d"), bytes.fromhex("d3628e4e")]
    pieces = [bits_of(words[0]), bits_of(words[1], [0, 31]), bits_of(words[0], [0, 1]), bits_of(words[0], [0, 8, 16])]
    bits = np.concatenate([np.pad(piece, (5, 3)) for piece in pieces])
    graph, sink = gr.top_block(), blocks.vector_sink_b()
    detector = softphy.preamble_detector([int.from_bytes(word, "big") for word in words])
    graph.connect(blocks.vector_source_b(bits), detector, sink)
    run(graph, bits_per_call)
    assert list(sink.data()) == list(bits)
    assert sorted((tag.offset, str(tag.key), pmt.to_long(tag.value)) for tag in sink.tags()) == [
        (37, "preamble", 0),
        (37, "preamble_errors", 0),
        (77, "preamble", 1),
        (77, "preamble_errors", 2),
    ]


def test_behind_the_stock_fsk_demodulator_each_of_the_papers_ideas_gains():
    command = [sys.executable, ROOT / "examples/spac_fsk.py"]
    report = subprocess.run(command, check=True, capture_output=True, text=True, timeout=120).stdout
    alone, exact, tolerant = map(int, re.findall(r"(\d+) of 500 packets, 0 wrong", report))
    assert 0 < 1.5 * alone < exact < tolerant
