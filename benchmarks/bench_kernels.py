"""The smaller kernels, each beside the blocks that do the nearest job."""

import importlib
from functools import partial

import bench_ieee802154
import numpy as np
import peers
import pmt
from gnuradio import analog, blocks, digital, filter, gr, softphy
from harness import NO_PEER, ONE_PATH, Benchmark, Case, beside, on_each_path, speed
from signals import chain_speed, in_turn, post, receiver_speed, with_noise

ITEMS = 4_000_000
PREAMBLE = 0x1ACFFC1D

random = np.random.default_rng(1)


def noise(count: int) -> np.ndarray:
    return with_noise(random, np.zeros(count), 0)


def spinal(bits: int = 256, beam: int = 256, repeats: int = 10) -> Benchmark:
    message = random.integers(0, 2, bits, np.uint8)
    heard = with_noise(random, softphy.spinal_encode(message, 3), 10)

    def decode() -> None:
        for _ in range(repeats):
            if not np.array_equal(softphy.spinal_decode(heard, message_bits=bits, beam=beam), message):
                raise RuntimeError("the decoder got the message wrong, so its speed means nothing")

    ours = on_each_path("softphy.spinal_decode", partial(speed, repeats * bits, decode))
    return beside(f"Spinal decoder, {bits} bits in 3 passes at 10 dB, beam {beam}", "Mbit/s", ours, {}, NO_PEER)


def synchronizer(samples: np.ndarray) -> Benchmark:
    def mueller_muller() -> float:
        clock = digital.clock_recovery_mm_ff(2, 0.000225, 0.5, 0.03, 0.0002)
        return chain_speed(samples, ITEMS, analog.quadrature_demod_cf(1), clock)

    ours = on_each_path("mcm_synchronizer", lambda: chain_speed(samples, ITEMS, softphy.mcm_synchronizer()))
    return beside("From samples to chips", "MS/s", ours, {"quadrature_demod and clock_recovery_mm": mueller_muller})


def despreader(samples: np.ndarray) -> Benchmark:
    graph, sink = gr.top_block(), blocks.vector_sink_f()
    graph.connect(blocks.vector_source_c(samples), softphy.mcm_synchronizer(), sink)
    graph.run()
    chips = np.array(sink.data(), np.float32)

    def run(**settings: object) -> float:
        return chain_speed(chips, ITEMS, softphy.despreader(**settings))

    def packet_sink() -> float:
        return chain_speed(chips, ITEMS, importlib.import_module(peers.MODULES["802154"]).packet_sink(10))

    ours: dict[str, Case] = {f"despreader, {kind}": partial(run, despreading=kind) for kind in ("soft", "hard")}
    older: dict[str, Case] = (
        {"gr-ieee802-15-4 packet_sink (hard, no hints)": packet_sink} if peers.has("802154") else {}
    )
    return beside("Despreading", "Mchip/s", ours, older, ONE_PATH, *peers.missing("802154"))


def preamble_detector() -> Benchmark:
    bits = random.integers(0, 2, 100_000, np.uint8)
    peer = partial(digital.correlate_access_code_tag_bb, f"{PREAMBLE:032b}", 2, "preamble")
    return beside(
        "Finding a preamble of 32 bits with up to 2 wrong",
        "Mbit/s",
        {"preamble_detector": lambda: chain_speed(bits, 2 * ITEMS, softphy.preamble_detector([PREAMBLE]))},
        {"correlate_access_code_tag": lambda: chain_speed(bits, 2 * ITEMS, peer())},
        ONE_PATH,
    )


def spac(frames: int = 200) -> Benchmark:
    def send() -> list[bytes]:
        graph, transmitter, store = gr.top_block(), softphy.spac_tx(), blocks.message_debug()
        graph.msg_connect(transmitter, "out", store, "store")
        post(transmitter, [random.bytes(29) for _ in range(frames)], end=True)
        graph.run()
        return [bytes(pmt.u8vector_elements(pmt.cdr(store.get_message(i)))) for i in range(store.num_messages())]

    bits = np.unpackbits(np.frombuffer(b"".join(send()), np.uint8))
    ours: dict[str, Case] = {"spac_rx": lambda: chain_speed(bits, ITEMS, softphy.spac_rx())}
    return beside("SPaC receiver, packets of 29 bytes", "Mbit/s", ours, {}, ONE_PATH, NO_PEER)


def feedback_chunks(bits: int = 12_000, repeats: int = 500) -> Benchmark:
    def run(bad: np.ndarray) -> float:
        return speed(repeats * bits, lambda: [softphy.feedback_chunks(bad) for _ in range(repeats)])

    ours: dict[str, Case] = {
        f"softphy.feedback_chunks, {share:.0%} bad": partial(run, random.random(bits) < share) for share in (0.01, 0.5)
    }
    return beside(f"PP-ARQ's choice of chunks in {bits} bits", "Mbit/s", ours, {}, ONE_PATH, NO_PEER)


def constellation_hints() -> Benchmark:
    points = digital.constellation_16qam()
    symbols = with_noise(random, random.choice(points.points(), 100_000), 15)

    def run(make: type) -> float:
        return chain_speed(symbols, ITEMS // 8, make(points.base()))

    others: dict[str, Case] = {
        "constellation_soft_decoder (no noise estimate)": partial(run, digital.constellation_soft_decoder_cf),
        "constellation_decoder (hard)": partial(run, digital.constellation_decoder_cb),
    }
    ours: dict[str, Case] = {"constellation_hints": partial(run, softphy.constellation_hints)}
    return beside("Soft decisions on 16-QAM", "Msymbol/s", ours, others, ONE_PATH)


def resampling() -> Benchmark:
    samples, up, down = noise(100_000), 4, 5
    # The 802.11 receiver's own filter: flat to 8.4 MHz, and 55 dB down from 11.6 MHz.
    taps = filter.firdes.low_pass_2(up, up * 25e6, 10e6, 3.2e6, 55)
    ours = on_each_path("ieee80211_rx", lambda: receiver_speed(softphy.ieee80211_rx(samp_rate=25e6), samples, 0))

    def peer() -> float:
        return chain_speed(samples, ITEMS, filter.rational_resampler_ccf(up, down, taps))

    note = "Ours is timed with the whole receiver behind it, on noise."
    return beside("Resampling from 25 to 20 MS/s", "MS/s", ours, {"rational_resampler (VOLK)": peer}, note)


def benchmark() -> list[Benchmark]:
    radio = bench_ieee802154
    samples = with_noise(random, in_turn(radio.frames(radio.RATE), radio.GAP_SECONDS * radio.RATE), 20)
    stages = [synchronizer(samples), despreader(samples)]
    return [spinal(), *stages, preamble_detector(), spac(), feedback_chunks(), constellation_hints(), resampling()]
