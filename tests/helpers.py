"""Running blocks in real flowgraphs that must end by themselves."""

import subprocess
import threading
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, softphy

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared"
PATIENCE_SECONDS = 60

needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the shared recordings are not here")


class Pdu(NamedTuple):
    data: bytes
    meta: dict


def pdu(data, **meta):
    """A PDU. Metadata that is `bytes` becomes a u8vector; a PMT stays as it is."""
    entries = pmt.make_dict()
    for key, value in meta.items():
        if isinstance(value, bytes):
            value = pmt.init_u8vector(len(value), list(value))
        entries = pmt.dict_add(
            entries, pmt.intern(key), value if isinstance(value, pmt.pmt_base) else pmt.to_pmt(value)
        )
    return pmt.cons(entries, pmt.init_u8vector(len(data), list(data)))


def not_pdus():
    """Messages that every PDU input must log, count and drop."""
    data = pmt.init_u8vector(8, list(range(8)))
    floats = pmt.init_f32vector(2, [1.0, float("nan")])
    return [pmt.PMT_NIL, pmt.intern("text"), data, pmt.cons(pmt.from_long(1), data), pmt.cons(pmt.PMT_NIL, floats)]


def post(block, port, messages):
    deliver, port = block.to_basic_block()._post, pmt.intern(port)
    for message in messages:
        deliver(port, message)


def end(block):
    """Tells `block` what a message source tells it on ending."""
    post(block, "system", [pmt.cons(pmt.intern("done"), pmt.from_long(1))])


class Tap:
    """Collects what a block publishes on a port."""

    def __init__(self, graph, block, port):
        self._store = blocks.message_debug()
        graph.msg_connect(block, port, self._store, "store")

    def __len__(self):
        return self._store.num_messages()

    def messages(self):
        return [self._store.get_message(i) for i in range(len(self))]

    def pdus(self):
        return [Pdu(bytes(pmt.u8vector_elements(pmt.cdr(m))), pmt.to_python(pmt.car(m)) or {}) for m in self.messages()]


def run(graph, *start_arguments):
    """Runs `graph`, and fails unless it ends by itself."""
    graph.start(*start_arguments)
    wait(graph)


def wait(graph):
    stuck = threading.Event()
    watchdog = threading.Timer(PATIENCE_SECONDS, lambda: (stuck.set(), graph.stop()))
    watchdog.start()
    graph.wait()
    watchdog.cancel()
    assert not stuck.is_set(), "the flowgraph did not end"


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.005)


def exchange(block, inputs, outputs):
    """Gives a message block `inputs` ({port: messages}), ends them, and returns the PDUs of each port in `outputs`."""
    graph = gr.top_block()
    taps = [Tap(graph, block, port) for port in outputs]
    for port, messages in inputs.items():
        post(block, port, messages)
    for _ in inputs:
        end(block)
    run(graph)
    return [tap.pdus() for tap in taps]


def transmit(transmitter, messages):
    """The samples and tags that a transmitter makes of `messages`, which are PMTs or PSDUs."""
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(transmitter, sink)
    post(transmitter, "in", [pdu(m) if isinstance(m, bytes) else m for m in messages])
    end(transmitter)
    run(graph)
    return np.array(sink.data(), np.complex64), sink.tags()


def receive(receiver, samples, port="frames", tags=(), samples_per_call=None):
    """The PDUs that a receiver publishes on `port`."""
    graph, source = gr.top_block(), blocks.vector_source_c(samples, False, 1, list(tags))
    if samples_per_call:
        receiver.set_max_noutput_items(samples_per_call)
        source.set_max_noutput_items(samples_per_call)
    graph.connect(source, receiver)
    tap = Tap(graph, receiver, port)
    run(graph)
    return tap.pdus()


def noise(rng, count, power_db=0.0):
    values = rng.standard_normal(2 * count, np.float32) * np.float32(np.sqrt(0.5) * 10 ** (power_db / 20))
    return values.view(np.complex64)


def execute(command, timeout=5 * PATIENCE_SECONDS, **options):
    """The standard output of a command that must succeed."""
    done = subprocess.run(command, capture_output=True, text=True, timeout=timeout, stdin=subprocess.DEVNULL, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def write_recording(path, phy, payloads, rng):
    """Writes data frames with `payloads` as noisy complex floats, and returns the sample at which each starts."""
    gap = 5000
    (frames,) = exchange(softphy.mac_framer(phy), {"in": map(pdu, payloads)}, ["out"])
    samples, tags = transmit(getattr(softphy, f"ieee{phy}_tx")(pad_tail=gap), [frame.data for frame in frames])
    samples = np.pad(samples, (gap, 0))
    (samples + noise(rng, len(samples), -25)).tofile(path)
    return [gap + tag.offset for tag in tags]


def simulation(packets, hiss, latency=0.01, radio=(softphy.ieee802154_tx, softphy.ieee802154_rx), **settings):
    """Two nodes with real radios on the stream clock. The first has `packets` to send."""
    graph, air = gr.top_block(), blocks.add_cc()
    graph.connect(hiss, (air, 0))
    links = [
        softphy.link(address=a, peer=3 - a, seed=a, clock="stream", latency=latency, linger=0, **settings)
        for a in (1, 2)
    ]
    post(links[0], "app_in", map(pdu, packets))
    for port, link in enumerate(links, 1):
        transmitter, receiver = (make() for make in radio)
        graph.connect(transmitter, (air, port))
        graph.connect(air, receiver)
        graph.msg_connect(receiver, "frames", link, "phy_in")
        graph.msg_connect(receiver, "clock", link, "clock_in")
        graph.msg_connect(link, "phy_out", transmitter, "in")
        graph.msg_connect(link, "clock_out", transmitter, "clock")
    return graph, links
