import gzip
import pickle
import re
import struct
import subprocess
import sys

import numpy as np
import pytest
from gnuradio import softphy
from helpers import ROOT, SHARED, exchange, needs_shared, noise, not_pdus, pdu, receive

HINT_BITS = {"802154": 4, "80211": 1, "dqpsk": 2}
SAMPLES_PER_BYTE = 128


def frame_of(rng, phy="802154"):
    return softphy.with_fcs(rng.bytes(96), phy)


def damaged(rng, frame, start, phy="802154"):
    """`frame` with ten random bytes from `start` on, and hints that say so."""
    hints = np.full((len(frame), 8 // HINT_BITS[phy]), 15, np.uint8)
    hints[start : start + 10] = 0
    return frame[:start] + rng.bytes(10) + frame[start + 10 :], hints.tobytes()


@pytest.mark.parametrize("phy", HINT_BITS)
def test_the_second_damaged_copy_completes_a_marked_frame(rng, phy):
    frame, combiner = frame_of(rng, phy), softphy.Combiner(phy=phy)
    assert combiner.push(*damaged(rng, frame, 0, phy), HINT_BITS[phy], 0.0) == []
    (whole,) = combiner.push(*damaged(rng, frame, len(frame) - 10, phy), HINT_BITS[phy], 0.1)
    assert isinstance(whole, bytes)
    assert (whole, whole.repaired, whole.copies) == (frame, True, 2)
    assert pickle.loads(pickle.dumps(whole)).repaired
    assert combiner.push(frame, None, 0, 0.2) == []
    assert combiner.counters()["duplicates"] == 1
    assert combiner.expected_wrong_repairs() == 0


def test_llrs_repair_a_single_copy_that_has_no_hints(rng):
    frame = frame_of(rng)
    bits = np.unpackbits(np.frombuffer(frame, np.uint8), bitorder="little")
    llrs = 40.0 * bits - 20
    llrs[[5, 300, 700]] *= -0.01
    heard = np.packbits(llrs > 0, bitorder="little")
    assert softphy.Combiner().push(heard, None, 0, 0.0, llrs=llrs) == [frame]
    assert softphy.Combiner(single=False).push(heard, None, 0, 0.0, llrs=llrs) == []


@pytest.mark.parametrize("make", [softphy.Combiner, softphy.combiner])
@pytest.mark.parametrize(("name", "value"), [("phy", "lora"), ("budget", 0.5), ("timeout", 0), ("capacity", -1)])
def test_bad_settings_are_refused_by_name(make, name, value):
    with pytest.raises(ValueError, match=name):
        make(**{name: value})


def test_a_malformed_copy_is_refused_with_the_cause(rng):
    with pytest.raises(ValueError, match="3 hints"):
        softphy.Combiner().push(frame_of(rng), bytes(3), 4, 0.0)


@pytest.mark.parametrize(("phy", "dropped"), [("802154", 0), ("80211", 4)])
def test_the_block_joins_its_inputs_and_gives_each_frame_once(rng, phy, dropped):
    frames, block = [frame_of(rng, phy) for _ in range(20)], softphy.combiner(phy, inputs=3, timeout=float("inf"))

    def heard(start):
        copies = [damaged(rng, frame, start, phy) for frame in frames]
        return [pdu(data, hints=hints, hint_bits=HINT_BITS[phy], fcs_ok=False, snr=3.0) for data, hints in copies]

    inputs = {"in0": heard(0), "in1": [*not_pdus(), pdu(frames[0], phy="dqpsk"), *heard(40)], "in2": heard(80)}
    whole, ok = exchange(block, inputs, ["frames", "ok"])
    assert [one.data for one in whole] == frames
    assert [one.data for one in ok] == [frame[: len(frame) - dropped] for frame in frames]
    assert ok[0].meta == {"repaired": True, "copies": 2, "snr": 3.0}
    assert whole[0].meta["fcs_ok"]
    assert list(whole[0].meta["hints"]) == [15] * (8 * len(frames[0]) // HINT_BITS[phy])
    assert block.counters()["bad_pdus"] == len(not_pdus()) + 1


def test_one_input_passes_whole_frames_as_often_as_they_were_sent(rng):
    frame = frame_of(rng)
    (whole,) = exchange(softphy.combiner(), {"in": [pdu(frame), pdu(frame)]}, ["frames"])
    assert [(one.data, one.meta["repaired"]) for one in whole] == [(frame, False)] * 2


def test_a_frame_that_comes_marked_as_repaired_stays_so(rng):
    (whole,) = exchange(softphy.combiner(), {"in": [pdu(frame_of(rng), repaired=True)]}, ["frames"])
    assert [one.meta["repaired"] for one in whole] == [True]


def recorded_80211_frames():
    """The frames with a valid FCS in a real capture, without their radiotap headers."""
    capture, position = gzip.decompress((SHARED / "traffic/wpa-Induction.pcap.gz").read_bytes()), 24
    while position < len(capture):
        length, _, radiotap_bytes = struct.unpack_from("<II2xH", capture, position + 8)
        frame = capture[position + 16 + radiotap_bytes : position + 16 + length]
        position += 16 + length
        if softphy.with_fcs(frame[:-4], "80211") == frame:
            yield frame


@needs_shared
def test_real_80211_retries_combine_with_their_first_attempts(rng):
    first_attempts, pairs = {}, []
    for frame in filter(lambda frame: len(frame) > 28, recorded_80211_frames()):
        if not frame[1] & 8:
            first_attempts[frame[4:-4]] = frame
        elif frame[4:-4] in first_attempts:
            pairs.append((first_attempts[frame[4:-4]], frame))
    assert len(pairs) > 10
    for first, retry in pairs:
        for places in (0, 14), (14, 0), (len(first) - 10, 14), (14, len(first) - 10), (12, 24):
            combiner = softphy.Combiner("80211")
            assert combiner.push(*damaged(rng, first, places[0], "80211"), 1, 0.0) == []
            assert combiner.push(*damaged(rng, retry, places[1], "80211"), 1, 0.0) in ([first], [retry])


@needs_shared
def test_a_real_zigbee_frame_is_recovered_from_two_jammed_receptions(rng):
    samples = np.fromfile(SHARED / "captures/802154/Hue_Data_Packet_20240512_1.complex", np.complex64)
    sent = next(one for one in receive(softphy.ieee802154_rx(), samples) if one.meta["fcs_ok"])
    start, tenth = sent.meta["offset"], len(sent.data) * SAMPLES_PER_BYTE // 10
    combiner, combined = softphy.Combiner(), []
    for place in 3, 7:
        jammed = samples.copy()
        jammed[start + place * tenth :][:tenth] += noise(rng, tenth, sent.meta["rssi"] + 15)
        copy = next(one for one in receive(softphy.ieee802154_rx(), jammed) if len(one.data) == len(sent.data))
        assert not copy.meta["fcs_ok"]
        combined += combiner.push(copy.data, copy.meta["hints"], copy.meta["hint_bits"], 0.0)
    assert combined == [sent.data]


def test_receivers_in_other_processes_get_together_what_none_gets_alone():
    command = [sys.executable, ROOT / "examples/combine_receivers.py", "--frames", "20"]
    report = subprocess.run(command, check=True, capture_output=True, text=True, timeout=120).stdout
    *alone, together = map(int, re.findall(r"(\d+) whole", report))
    assert len(alone) == 3
    assert sum(alone) < 10 < 18 <= together
    assert " 0 wrong" in report
