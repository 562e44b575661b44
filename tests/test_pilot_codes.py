"""The encoders and the pilot-assisted decoders, as functions and as blocks."""

import numpy as np
import pmt
import pytest
from gnuradio import gr, softphy
from helpers import Tap, end, noise, not_pdus, pdu, post, run


def through_bpsk(rng, coded, sigma):
    return 2 / sigma**2 * (2.0 * coded - 1 + sigma * rng.standard_normal(len(coded)))


def pilots(rng, bits, share):
    return np.where(rng.random(len(bits)) < share, 40.0 * bits - 20, 0)


def vector_pdu(values, priors):
    meta = pmt.dict_add(pmt.make_dict(), pmt.intern("priors"), pmt.init_f32vector(len(priors), list(priors)))
    make = pmt.init_c32vector if np.iscomplexobj(values) else pmt.init_f32vector
    return pmt.cons(meta, make(len(values), values.tolist()))


def convert(block, message):
    """The metadata and data that `block` makes of `message`, after dropping what it cannot use."""
    graph = gr.top_block()
    tap = Tap(graph, block, "out")
    post(block, "in", [*not_pdus(), message])
    end(block)
    run(graph)
    assert block.counters()["bad_pdus"] == len(not_pdus())
    (output,) = tap.messages()
    return pmt.to_python(pmt.car(output)), pmt.to_python(pmt.cdr(output))


@pytest.mark.parametrize("code_rate", ["1/2", "2/3", "3/4", "5/6"])
def test_the_convolutional_encoder_feeds_the_bcjr(code_rate, rng):
    bits = rng.integers(2, size=594)
    coded = softphy.convolutional_encode(bits, terminated=True, code_rate=code_rate)
    decoded = softphy.bcjr(through_bpsk(rng, coded, 0.35), terminated=True, code_rate=code_rate)
    assert np.array_equal(decoded[:-6] > 0, bits)
    meta, output = convert(softphy.convolutional_encoder(True, code_rate), pdu(bits.tolist(), tag=7))
    assert meta == {"tag": 7} and np.array_equal(output, coded)


def test_ldpc_codewords_pass_the_checks_and_pilots_rescue_them(rng):
    bits = rng.integers(2, size=3 * 972)
    coded = softphy.ldpc_encode(bits)
    assert not (softphy.ldpc_matrix().astype(int) @ coded.reshape(3, -1).T % 2).any()
    assert np.array_equal(convert(softphy.ldpc_encoder(), pdu(bits.tolist()))[1], coded)
    llrs, priors = through_bpsk(rng, coded, 1.0), pilots(rng, bits, 0.4)
    assert softphy.ldpc_decode(llrs)[1] == 3
    decoded, failures = softphy.ldpc_decode(llrs, priors)
    assert failures == 0 and np.array_equal(decoded > 0, bits)
    meta, output = convert(softphy.ldpc_decoder(), vector_pdu(llrs, priors))
    assert meta["failures"] == 0 and np.array_equal(output, decoded)


def test_spinal_symbols_extend_one_another_and_pilots_rescue_them(rng):
    bits = rng.integers(2, size=256)
    symbols = softphy.spinal_encode(bits, passes=2)
    assert np.array_equal(symbols, softphy.spinal_encode(bits, passes=3.5)[:130])
    assert np.array_equal(convert(softphy.spinal_encoder(), pdu(bits.tolist()))[1], symbols)
    heard, priors = symbols + noise(rng, 130, -3), pilots(rng, bits, 0.6)
    assert not np.array_equal(softphy.spinal_decode(heard), bits)
    assert np.array_equal(softphy.spinal_decode(heard, priors, noise_power=0.5), bits)
    assert np.array_equal(convert(softphy.spinal_decoder(noise_power=0.5), vector_pdu(heard, priors))[1], bits)


@pytest.mark.parametrize(
    ("action", "cause"),
    [
        (lambda: softphy.convolutional_encode(b"text"), "one to a byte"),
        (lambda: softphy.convolutional_encoder(code_rate="7/8"), "code_rate"),
        (lambda: softphy.ldpc_encoder(length=1000), "length"),
        (lambda: softphy.ldpc_encode([0] * 100), "whole messages of 972"),
        (lambda: softphy.ldpc_decoder(iterations=-1), "iterations"),
        (lambda: softphy.ldpc_decode(np.zeros(100)), "whole codewords of 1944"),
        (lambda: softphy.ldpc_decode(np.zeros((2, 1944))), "dimensions"),
        (lambda: softphy.ldpc_decode(np.zeros(1944), np.zeros(1944)), "for 972 message bits"),
        (lambda: softphy.spinal_encode([0] * 7), "multiple of 4"),
        (lambda: softphy.spinal_encoder(passes=float("nan")), "passes"),
        (lambda: softphy.spinal_decoder(beam=0), "beam"),
        (lambda: softphy.spinal_decode([1j], noise_power=0), "noise_power"),
    ],
)
def test_bad_arguments_are_refused_with_the_cause(action, cause):
    with pytest.raises(ValueError, match=cause):
        action()
