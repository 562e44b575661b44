"""The module's blocks, found by looking, so that a new one is tested like the rest."""

import ast
import functools
import importlib.resources
import re

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, softphy
from helpers import Tap, exchange, noise, pdu, transmit, wait, wait_until

SOURCES = {1: blocks.vector_source_b, 4: blocks.vector_source_f, 8: blocks.vector_source_c}
SINKS = {1: blocks.vector_sink_b, 4: blocks.vector_sink_f, 8: blocks.vector_sink_c}
WILD = [np.nan, np.inf, -3e38, 1e-42]

BLOCKS = [it for it in vars(softphy).values() if softphy.counting_block in getattr(it, "__bases__", ())]
#: For each class of the package, its constructor as the type stubs declare it.
CONSTRUCTORS = {
    getattr(softphy, owner.name): method
    for owner in ast.parse(importlib.resources.files("softphy").joinpath("_softphy.pyi").read_text()).body
    for method in getattr(owner, "body", [])
    if getattr(method, "name", "") == "__init__" and owner.name != "Frame"
}
CLASSES = [*BLOCKS, *CONSTRUCTORS]


def each(classes):
    """Runs a test for each class, in a folder of its own for the files that blocks write."""
    mark = pytest.mark.parametrize("make", classes, ids=lambda make: make.__name__)
    return lambda test: pytest.mark.usefixtures("own_folder")(mark(test))


def new(make, **settings):
    """An object with its defaults, but for `settings`, and for what has no default or a random one."""
    needed = {"constellation": [1, -1]} if "constellation" in arguments(make) else {}
    return make(**needed | ({"seed": 1} if make is softphy.microack_sender else {}) | settings)


def arguments(make):
    """The name and the type of each argument of a constructor."""
    if make in CONSTRUCTORS:
        types = {it.arg: ast.unparse(it.annotation) for it in CONSTRUCTORS[make].args.args[1:]}
        return {name: kind.removesuffix(" | None").replace("_Path", "object") for name, kind in types.items()}
    return dict(re.findall(r", (\w+): ([\w\[\]]+)", make.__init__.__doc__.splitlines()[0]))


def ports(vector):
    """The names in a PMT vector of ports, but for GNU Radio's own."""
    names = (pmt.symbol_to_string(pmt.vector_ref(vector, at)) for at in range(pmt.length(vector)))
    return sorted(name for name in names if name != "system")


def item_sizes(signature):
    """Of each stream, but for an optional one of vectors, for which there is no scene."""
    sizes = [signature.sizeof_stream_item(port) for port in range(signature.max_streams())]
    return [size for port, size in enumerate(sizes) if size in SOURCES or port < signature.min_streams()]


@functools.cache
def scene(item_size):
    """Items in which every stream block finds something, with values that are no numbers. The last frame ends them."""
    rng = np.random.default_rng(1)
    if item_size == 1:
        (frames,) = exchange(softphy.spac_tx(), {"in": [pdu(b"one"), pdu(b"two")]}, ["out"])
        return np.unpackbits(np.frombuffer(b"".join(frame.data for frame in frames), np.uint8))
    if item_size == 4:
        return np.concatenate([noise(rng, 1000).real, np.float32(WILD), noise(rng, 2001).real])
    sender, radios = softphy.MicroackSender(seed=1), {"802154": softphy.ieee802154_tx, "dqpsk": softphy.dqpsk_tx}
    sender.send(b"one")
    bursts = [np.complex64(WILD), sender.push(np.zeros(500, np.complex64))[0]]
    for phy, make in (radios | {"80211": softphy.ieee80211_tx}).items():
        bursts.append(transmit(make(pad_front=300), [softphy.with_fcs(b"a frame", phy)])[0])
    samples = np.concatenate(bursts)
    return samples + noise(rng, len(samples), -30)


class Harness(gr.top_block):
    """A block between sources of `scene` and sinks, with a tap on each port."""

    def __init__(self, block, endless=False):
        super().__init__()
        self.block = block
        self.sources = [SOURCES[size](scene(size), endless) for size in item_sizes(block.input_signature())]
        self.sinks = [
            blocks.null_sink(size) if endless else SINKS[size]() for size in item_sizes(block.output_signature())
        ]
        for port, source in enumerate(self.sources):
            self.connect(source, (block, port))
        for port, sink in enumerate(self.sinks):
            self.connect((block, port), sink)
        self.taps = {port: Tap(self, block, port) for port in ports(block.message_ports_out())}

    def stop_when_served(self):
        """Stops once the block has taken every message, and items from each stream."""
        inputs = [pmt.intern(port) for port in ports(self.block.message_ports_in())]
        wait_until(lambda: all(self.block.nitems_read(port) for port in range(len(self.sources))))
        wait_until(lambda: all(map(self.block.empty_p, inputs)))
        self.stop()
        wait(self)
