#!/usr/bin/python3
"""SPaC behind GNU Radio's stock FSK modem, at the paper's 19.2 kbit/s, through simulated noise.

Each packet is sent twice, plain and then as parity. Three receivers share the demodulator's bits.
"""

import argparse

import numpy as np
import pmt
from gnuradio import blocks, channels, digital, gr, softphy
from gnuradio import filter as filters

BIT_RATE = 19200
SAMPLES_PER_BIT = 8
MODULATION_INDEX = 1.0
PAYLOAD_BYTES = 34
PREAMBLES = [0xD3628E4E, 0xE54EB2C4]
# The modem's filters hold back the last few bits.
FLUSH_BYTES = 16
RECEIVERS = {
    "no combining": {"copies": 1, "max_errors": 0},
    "SPaC, exact preambles": {"max_errors": 0},
    "SPaC, error-tolerant preambles": {"max_errors": 2},
}


def stored_bytes(store: blocks.message_debug) -> list[bytes]:
    return [bytes(pmt.u8vector_elements(pmt.cdr(store.get_message(i)))) for i in range(store.num_messages())]


def frames_of(payloads: list[bytes], code: str) -> bytes:
    """The bytes that go on the air."""
    graph, store = gr.top_block(), blocks.message_debug()
    transmitter = softphy.spac_tx(code=code, transmissions=2)
    graph.msg_connect(transmitter, "out", store, "store")
    for payload in payloads:
        transmitter._post(pmt.intern("in"), pmt.cons(pmt.make_dict(), pmt.init_u8vector(len(payload), list(payload))))
    transmitter._post(pmt.intern("system"), pmt.cons(pmt.intern("done"), pmt.from_long(1)))
    graph.run()
    return b"".join(stored_bytes(store)) + bytes(FLUSH_BYTES)


def connect_modem(graph: gr.top_block, air: bytes, ebn0_db: float, seed: int) -> gr.hier_block2:
    """Sends `air` through the modulator, noise and a channel filter, and returns the demodulator."""
    sensitivity = np.pi * MODULATION_INDEX / SAMPLES_PER_BIT
    noise_amplitude = np.sqrt(SAMPLES_PER_BIT / 10 ** (ebn0_db / 10))
    taps = filters.firdes.low_pass(1, SAMPLES_PER_BIT * BIT_RATE, 0.7 * BIT_RATE, 0.3 * BIT_RATE)
    demodulator = digital.gfsk_demod(SAMPLES_PER_BIT, sensitivity)
    graph.connect(
        blocks.vector_source_b(list(air)),
        digital.gfsk_mod(SAMPLES_PER_BIT, sensitivity, bt=0.5),
        channels.channel_model(noise_amplitude, noise_seed=seed),
        filters.fir_filter_ccf(1, taps),
        demodulator,
    )
    return demodulator


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--packets", type=int, default=500)
    parser.add_argument("--ebn0", type=float, default=9.0, help="in dB")
    parser.add_argument("--code", choices=["hamming", "golay"], default="hamming")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()

    rng = np.random.default_rng(arguments.seed)
    payloads = [rng.bytes(PAYLOAD_BYTES) for _ in range(arguments.packets)]
    graph = gr.top_block()
    demodulator = connect_modem(graph, frames_of(payloads, arguments.code), arguments.ebn0, arguments.seed)
    detector = softphy.preamble_detector(PREAMBLES, max_errors=2)
    graph.connect(demodulator, detector, blocks.null_sink(gr.sizeof_char))
    stores = {name: blocks.message_debug() for name in RECEIVERS}
    for name, settings in RECEIVERS.items():
        receiver = softphy.spac_rx(code=arguments.code, bit_rate=BIT_RATE, **settings)
        graph.connect(demodulator, receiver)
        graph.msg_connect(receiver, "out", stores[name], "store")
    graph.run()

    found, damaged = (detector.counters()[name] for name in ("preambles", "damaged_preambles"))
    print(f"{found} of {2 * len(payloads)} preambles found, {damaged} of them with errors")
    for name, store in stores.items():
        received = set(stored_bytes(store))
        right = len(received.intersection(payloads))
        print(f"{name:31} {right:5} of {len(payloads)} packets, {len(received) - right} wrong")


if __name__ == "__main__":
    main()
