import zlib

import numpy as np
import pytest
from gnuradio import softphy


def test_the_fcs_is_that_of_each_standard():
    assert softphy.with_fcs(b"\x02\x00\x6a") == b"\x02\x00\x6a\xe4\x79"
    assert softphy.with_fcs(b"frame", "80211") == b"frame" + zlib.crc32(b"frame").to_bytes(4, "little")


@pytest.mark.parametrize("frame", [[2, 0, 106], bytearray([2, 0, 106]), np.array([2, 0, 106]), np.uint8([2, 0, 106])])
def test_bytes_may_come_in_any_sequence(frame):
    assert softphy.with_fcs(frame) == softphy.with_fcs(b"\x02\x00\x6a")


@pytest.mark.parametrize("frame", ["text", 3, None, [256], np.ones(3)])
def test_what_is_not_bytes_is_refused_by_name(frame):
    with pytest.raises(TypeError, match="frame must be bytes"):
        softphy.with_fcs(frame)


def test_a_refusal_from_rust_is_a_value_error_with_the_choices():
    with pytest.raises(ValueError, match="802154, 80211"):
        softphy.with_fcs(b"", "lora")
