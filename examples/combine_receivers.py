#!/usr/bin/python3
"""802.15.4 receivers in separate processes, joined by GNU Radio's ZeroMQ blocks on 127.0.0.1.

Every receiver hears the same simulated frames through noise of its own, too weakly to get many of
them whole. Each sends all that it hears to one combiner. With real radios, only the source differs.
"""

import argparse
import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pmt
from gnuradio import blocks, channels, gr, softphy, zeromq

ANY_LOOPBACK_PORT = "tcp://127.0.0.1:*"
FRAME_BYTES = 100
GAP_SAMPLES = 2000
PATIENCE_SECONDS = 30

# A socket that closes drops what it has not sent, so flowgraphs are kept until their process ends.
finished_graphs: list[gr.top_block] = []


def make_frames(count: int, seed: int) -> list[bytes]:
    rng = np.random.default_rng(seed)
    return [softphy.with_fcs(rng.bytes(FRAME_BYTES - 2)) for _ in range(count)]


def modulate(frames: list[bytes]) -> np.ndarray:
    graph, transmitter, sink = gr.top_block(), softphy.ieee802154_tx(), blocks.vector_sink_c()
    graph.connect(transmitter, sink)
    for frame in frames:
        transmitter._post(pmt.intern("in"), pmt.cons(pmt.make_dict(), pmt.init_u8vector(len(frame), list(frame))))
    transmitter._post(pmt.intern("system"), pmt.cons(pmt.intern("done"), pmt.from_long(1)))
    graph.run()
    bursts = np.array(sink.data(), np.complex64).reshape(len(frames), -1)
    return np.pad(bursts, ((0, 0), (GAP_SAMPLES, GAP_SAMPLES))).ravel()


def run_receiver(endpoint: str, samples: np.ndarray, snr_db: float, seed: int) -> dict[str, int]:
    """One receiver's whole flowgraph. It runs in a process of its own."""
    graph, receiver = gr.top_block(), softphy.ieee802154_rx(llrs=True)
    graph.connect(
        blocks.vector_source_c(samples), channels.channel_model(10 ** (-snr_db / 20), noise_seed=seed), receiver
    )
    graph.msg_connect(receiver, "frames", zeromq.push_msg_sink(endpoint, bind=False), "in")
    graph.run()
    finished_graphs.append(graph)
    return receiver.counters()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--receivers", type=int, default=3)
    parser.add_argument("--frames", type=int, default=50)
    parser.add_argument("--snr", type=float, default=-8.0, help="in dB, over the 4 MHz that are sampled")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    frames = make_frames(arguments.frames, arguments.seed)
    samples = modulate(frames)

    # Simulated receivers start at different times, and each runs as fast as it can.
    combiner = softphy.combiner(inputs=arguments.receivers, timeout=PATIENCE_SECONDS, capacity=4096)
    graph, store = gr.top_block(), blocks.message_debug()
    sources = [zeromq.pull_msg_source(ANY_LOOPBACK_PORT, bind=True) for _ in range(arguments.receivers)]
    for index, source in enumerate(sources):
        graph.msg_connect(source, "out", combiner, f"in{index}")
    graph.msg_connect(combiner, "frames", store, "store")

    graph.start()
    with ProcessPoolExecutor(arguments.receivers, multiprocessing.get_context("spawn")) as pool:
        jobs = [
            pool.submit(run_receiver, source.last_endpoint(), samples, arguments.snr, arguments.seed + index)
            for index, source in enumerate(sources)
        ]
        heard = [job.result() for job in jobs]
        wait_for_copies(combiner, store, sum(counters["frames"] for counters in heard))
    graph.stop()
    graph.wait()

    for index, counters in enumerate(heard):
        print(f"receiver {index}: heard {counters['frames']} of {len(frames)} frames, {counters['frames_ok']} whole")
    combined = [bytes(pmt.u8vector_elements(pmt.cdr(store.get_message(i)))) for i in range(store.num_messages())]
    wrong = sum(frame not in frames for frame in combined)
    print(f"combined: {len(set(combined)) - wrong} whole, {combiner.counters()['repaired']} repaired, {wrong} wrong")


def wait_for_copies(combiner: gr.block, store: blocks.message_debug, copies: int) -> None:
    """A socket has no end of stream, so wait until everything that was sent has come through."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    while time.monotonic() < deadline:
        counters = combiner.counters()
        arrived = counters["copies"] + counters["bad_pdus"]
        if arrived == copies and store.num_messages() == counters["intact"] + counters["repaired"]:
            return
        time.sleep(0.01)
    raise SystemExit(f"only {arrived} of {copies} copies reached the combiner")


if __name__ == "__main__":
    main()
