"""Every function that the C headers declare, with each pointer null and each buffer short."""

import ctypes
import re

import pytest
from gnuradio import softphy
from helpers import ROOT

OK, NULL, PARAMETER, INPUT, SHORT_BUFFER = range(5)
LIBRARY = ctypes.CDLL(softphy.softphy_python.__file__)
HEADERS = "".join(path.read_text() for path in (ROOT / "rust/softphy-ffi/include/softphy").glob("*.h"))
#: For each function, the type and the name of each argument.
FUNCTIONS = {
    name: re.findall(r"([^,]+?)\s+(\w+)\s*(?:,\s*|$)", arguments)
    for name, arguments in re.findall(r"^SOFTPHY_EXTERN[^(]*\b(softphy_\w+)\(\s*([^)]*)\)", HEADERS, re.MULTILINE)
}
MAKERS = {"softphy_receiver": "softphy_ieee802154_rx_new", "softphy_transmitter": "softphy_ieee802154_tx_new"}
NUMBERS = {"index": 0, "preamble_count": 1, "preamble_bytes": 8, "max_errors": 0, "prior_count": 8, "stream_count": 1}
ITEMS, CAPACITY, BUFFER_BYTES, UNTOUCHED = 16, 64, 4096, b"\x01"


def call(function, arguments):
    return getattr(LIBRARY, function)(*arguments.values())


def pointer_in(buffer):
    return ctypes.c_void_p.from_buffer(buffer)


def new_handle(kind):
    maker = MAKERS.get(kind, f"{kind}_new")
    arguments = valid_arguments(maker)
    assert call(maker, arguments) == OK
    return pointer_in(list(arguments.values())[-1])


def valid_argument(kind, name):
    if kind == "double":
        return ctypes.c_double(20e6)
    if kind == "size_t":
        return ctypes.c_size_t(CAPACITY if name == "capacity" else NUMBERS.get(name, ITEMS))
    if kind == "bool":
        return ctypes.c_bool(True)
    if kind == "const char*":
        return b"802154" if name == "radio" else b""
    if name == "streams":
        return ctypes.pointer(ctypes.pointer(ctypes.create_string_buffer(BUFFER_BYTES)))
    if f"{kind[:-1]}_free" in FUNCTIONS:
        return new_handle(kind[:-1])
    return ctypes.create_string_buffer(UNTOUCHED * BUFFER_BYTES, BUFFER_BYTES)


def valid_arguments(function):
    arguments = {name: valid_argument(kind, name) for kind, name in FUNCTIONS[function]}
    if function == "softphy_receiver_frame":
        sending, count = valid_arguments("softphy_transmitter_modulate"), ctypes.byref(ctypes.c_size_t())
        call("softphy_transmitter_modulate", sending)
        burst = pointer_in(sending["samples"]), pointer_in(sending["sample_count"])
        LIBRARY.softphy_receiver_push(arguments["receiver"], *burst, count)
        LIBRARY.softphy_receiver_finish(arguments["receiver"], count)
    return arguments


def test_every_declaration_is_understood():
    assert len(FUNCTIONS) == len(re.findall(r"^SOFTPHY_EXTERN", HEADERS, re.MULTILINE)) > 30


@pytest.mark.parametrize("function", [name for name, arguments in FUNCTIONS.items() if "*" in str(arguments)])
def test_null_pointers_and_impossible_sizes_are_refused(function):
    if function.endswith("_free"):
        getattr(LIBRARY, function)(None)
        return
    assert call(function, valid_arguments(function)) == OK
    kinds = FUNCTIONS[function]
    for (kind, name), (next_kind, count) in zip(kinds, [*kinds[1:], ("", "")], strict=True):
        if kind.endswith("*"):
            expected = OK if kind == "const char*" and name != "radio" else NULL
            assert call(function, valid_arguments(function) | {name: None}) == expected, name
        if kind.startswith("const") and kind.endswith("*") and kind != "const char*" and next_kind == "size_t":
            assert call(function, valid_arguments(function) | {count: ctypes.c_size_t(-1)}) == INPUT, name
            assert call(function, valid_arguments(function) | {name: None, count: ctypes.c_size_t(0)}) <= INPUT, name
        if count == "capacity":
            check_short_buffer(function, name, needed_name=kinds[-1][1])


def check_short_buffer(function, name, needed_name):
    arguments = valid_arguments(function) | {"capacity": ctypes.c_size_t(0)}
    assert call(function, arguments) == SHORT_BUFFER
    needed = ctypes.c_size_t.from_buffer(arguments[needed_name]).value
    assert call(function, arguments | {"capacity": ctypes.c_size_t(needed - 1)}) == SHORT_BUFFER
    assert arguments[name].raw == UNTOUCHED * BUFFER_BYTES
    assert call(function, arguments | {"capacity": ctypes.c_size_t(needed)}) == OK
