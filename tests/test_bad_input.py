"""Every block, under messages and arguments that make no sense."""

import math
import re
import resource
from pathlib import Path

import pmt
import pytest
from every_block import BLOCKS, CLASSES, Harness, arguments, each, new, ports
from gnuradio import softphy
from helpers import ROOT, not_pdus, pdu, post

SPARE_BYTES = 1 << 30
#: Just above the largest of the blocks' limits.
OVERSIZED_BYTES, OVERSIZED_SYMBOLS = (16 << 20) + 1, (4 << 20) + 1
BAD_VALUES = {
    "float": [math.nan, math.inf, -math.inf, -1.0, 0.0, 1e-300, 1e300],
    "int": [-1, 0, 2**31 - 1, 2**40, 2**63 - 1],
    "str": ["", "no,thing=1", "\0"],
    "object": [None, -1, "\0", [], [math.nan, 1], [1, 1], [1e38, -1e38j], list(range(1000))],
    "List[int]": [[], [255] * 1000],
    "bool": [],
}


@pytest.fixture(autouse=True)
def memory_cap():
    """A size that is believed instead of refused ends the test run."""
    used = int(re.search(r"VmData:\s*(\d+)", Path("/proc/self/status").read_text())[1]) << 10
    limits = resource.getrlimit(resource.RLIMIT_DATA)
    resource.setrlimit(resource.RLIMIT_DATA, (used + SPARE_BYTES, limits[1]))
    yield
    resource.setrlimit(resource.RLIMIT_DATA, limits)


@pytest.fixture(scope="module")
def keys():
    """Every name that the blocks' source uses, and so every key that they read."""
    source = "".join(path.read_text() for path in (ROOT / "lib").rglob("*.[ch]*"))
    return sorted(set(re.findall(r'SYMBOL\("([^"]+)"\)', source)))


def vectors():
    """Data of each type that some block takes."""
    return [
        pmt.init_u8vector(12, list(softphy.with_fcs(b"\x41\x88" + bytes(8)))),
        pmt.make_u8vector(972, 1),
        pmt.make_f32vector(1944, math.nan),
        pmt.make_c32vector(64, complex(math.inf, math.nan)),
    ]


def bad_data():
    sizes = {pmt.make_u8vector: OVERSIZED_BYTES, pmt.make_f32vector: OVERSIZED_SYMBOLS}
    sizes[pmt.make_c32vector] = OVERSIZED_SYMBOLS
    data = [make(size, 0) for make, most in sizes.items() for size in (0, 1, most)]
    return [pmt.cons(pmt.make_dict(), it) for it in [*data, *vectors(), pmt.PMT_NIL, pmt.make_s16vector(4, 1)]]


@pytest.fixture(scope="module")
def bad_metadata(keys):
    values = [pmt.to_pmt(it) for it in (math.nan, math.inf, -1, -1e300, "text", None, True, (math.nan, 1), (1, 1e300))]
    values += [pmt.make_u8vector(3, 15), pmt.make_u8vector(24, 99), pmt.make_f32vector(96, math.nan)]
    base = pmt.car(pdu(b"", hint_bits=4, offset=5, samp_rate=4e6))
    metas = [pmt.dict_add(base, pmt.intern(key), value) for key in keys for value in values]
    return lambda data: [pmt.cons(meta, data) for meta in metas]


def feed(block, messages):
    """Gives each input the same messages, and runs the block until it has taken them and some of each stream."""
    graph, inputs = Harness(block, endless=True), ports(block.message_ports_in())
    for port in inputs:
        post(block, port, messages)
    graph.start()
    graph.stop_when_served()
    return block.counters()


@each(BLOCKS)
def test_bad_messages_are_counted_and_stop_nothing(make, bad_metadata, capfd):
    inputs = len(ports(new(make).message_ports_in()))
    if not inputs:
        return
    assert feed(new(make), not_pdus())["bad_pdus"] >= inputs * (len(not_pdus()) - 1), "all but the floats are bad"
    counters = feed(new(make), bad_data())
    assert not any(count for name, count in counters.items() if name.endswith("refused")), "no room is left"
    for data in vectors():
        if feed(new(make), [pmt.cons(pmt.make_dict(), data)])["bad_pdus"] < inputs:
            feed(new(make), bad_metadata(data))
            break
    assert "panicked" not in capfd.readouterr().err


@each(CLASSES)
def test_an_argument_is_refused_by_name_or_works(make, capfd):
    faults = []
    for name, kind in arguments(make).items():
        for value in BAD_VALUES[re.sub(r"Optional\[(.*)\]", r"\1", kind)]:
            try:
                made = new(make, **{name: value})
            except TypeError:
                continue
            except ValueError as error:
                if name not in str(error):
                    faults.append(f"{name}={value!r:.20}: {error}")
                continue
            if value is math.nan:
                faults.append(f"{name} may be NaN")
            if make in BLOCKS:
                feed(made, [pmt.cons(pmt.make_dict(), data) for data in vectors()])
    assert not faults, "\n".join(faults)
    assert "panicked" not in capfd.readouterr().err
