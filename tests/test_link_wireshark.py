"""Link frames as Wireshark sees them, without our dissector and with it."""

import re
import struct
import subprocess

import pytest
from gnuradio import softphy
from helpers import ROOT

LINK_TYPES = {"802154": 195, "80211": 105, "dqpsk": 147}
HEADER_BYTES = {"802154": 10, "80211": 33, "dqpsk": 10}
WITH_FCS = ["-o", "wlan.check_fcs:TRUE", "-o", "wlan.check_checksum:TRUE"]
DISSECTOR = ["-X", f"lua_script:{ROOT / 'wireshark' / 'softphy_link.lua'}"]
SCHEMES = ["arq", "fragments", "pparq", "adaptive"]


def exchange(scheme, phy, rng, **settings):
    """Every frame of a transfer whose first requests are lost, and whose second block is hit in two places."""
    ends = [softphy.Link(scheme, phy=phy, address=a, peer=3 - a, seed=a, **settings) for a in (1, 2)]
    assert all(ends[0].send(rng.bytes(1500)) for _ in range(3))
    frames, blocks = [ends[0].poll(float(second)) for second in range(6)], 0
    for step in range(1000):
        now = 6 + step * 0.002
        if psdu := ends[step % 2].poll(now):
            frames.append(psdu)
            heard, hints, body = bytearray(psdu), bytearray([15] * len(psdu)), HEADER_BYTES[phy]
            is_block = psdu[body - 1] & 0xFC == 0x10
            blocks += is_block
            if blocks == 2 and is_block:
                for at in (*range(body + 5, body + 9), body + 60):
                    heard[at], hints[at] = heard[at] ^ 0xFF, 0
            ends[1 - step % 2].receive(heard, hints, 8, now)
    assert len(ends[1].delivered()) == 3
    return frames


def tshark(tmp_path, phy, frames, fields, options=()):
    """A row of `fields` for each frame."""
    records = (struct.pack("<4I", 0, 0, len(frame), len(frame)) + frame for frame in frames)
    path = tmp_path / "link.pcap"
    path.write_bytes(struct.pack("<I2H4I", 0xA1B2C3D4, 2, 4, 0, 0, 65535, LINK_TYPES[phy]) + b"".join(records))
    command = ["tshark", "-r", path, *WITH_FCS, *options, "-T", "fields", *(f"-e{field}" for field in fields)]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    assert len(lines) == len(frames)
    return [tuple(line.split("\t")) for line in lines]


@pytest.mark.parametrize(
    ("phy", "fields", "protocols", "addresses"),
    [
        ("802154", ["wpan.fcs_ok", "wpan.src16", "wpan.dst16"], "wpan:data", ("0x0001", "0x0002")),
        (
            "80211",
            ["wlan.fcs.status", "wlan.sa", "wlan.da"],
            "wlan:llc:data",
            ("02:00:53:50:00:01", "02:00:53:50:00:02"),
        ),
    ],
)
def test_every_frame_is_a_valid_data_frame(phy, fields, protocols, addresses, tmp_path, rng):
    frames = [frame for scheme in SCHEMES for frame in exchange(scheme, phy, rng)]
    rows = tshark(tmp_path, phy, frames, ["frame.protocols", "_ws.expert", *fields])
    rows = {tuple("1" if value == "True" else value for value in row) for row in rows}
    assert rows == {(protocols, "", "1", *addresses), (protocols, "", "1", *addresses[::-1])}


@pytest.mark.parametrize(
    ("phy", "fragments", "parity"), [("802154", "0 2", "0-4"), ("80211", "0 1", "0-25"), ("dqpsk", "0 2", "0-5")]
)
def test_the_dissector_reads_every_frame(phy, fragments, parity, tmp_path, rng):
    frames = [frame for scheme in SCHEMES for frame in exchange(scheme, phy, rng, pan=7)]
    names = ["scheme", "armour", "type", "block", "part", "delivered", "request"]
    rows = tshark(tmp_path, phy, frames, ["_ws.expert", "softphy.frame", *(f"softphy.{n}" for n in names)], DISSECTOR)
    complaints, kinds, *columns = zip(*rows, strict=True)
    seen = {name: [*dict.fromkeys(filter(None, column))] for name, column in zip(names, columns, strict=True)}
    assert not any(complaints) and set(kinds) == {"0", "1", "2"}
    assert seen["scheme"] == seen["armour"] == seen["type"] == ["0", "1", "2", "3"]
    assert seen["block"][:3] == ["0", "1", "2"] and seen["part"] == ["0"] and seen["delivered"][-1] == "3"
    wanted = ["whole", f"fragments {fragments}", "bytes 5-8 60-60", f"parity {parity}"]
    assert seen["request"] == [f"block 1: {request}" for request in wanted]


def test_the_dissector_reads_frames_that_carry_several_things(tmp_path):
    ends = [softphy.Link("adaptive", phy="80211", address=a, peer=3 - a, seed=a, adapt_radio=True) for a in (1, 2)]
    frames, now = [], 0.0
    for packets in (1, 1), (1, 0), (99, 0):
        for end, count in zip(ends, packets, strict=True):
            assert all(end.send(bytes(1500 if count > 1 else 20)) for _ in range(count))
        for step in range(400):
            now += 1e-3
            if frame := ends[step % 2].poll_frame(now):
                frames.append(psdu := frame[0])
                heard, hints = bytearray(psdu), bytearray([15] * len(psdu))
                if len(psdu) > 4000:
                    heard[100:110], hints[100:110] = b"x" * 10, bytes(10)
                ends[1 - step % 2].receive(heard, hints, 8, now, meta={"snr": 21.3})
            if step % 2 == 0 and ends[1].delivered() and packets == (1, 0):
                ends[1].send(b"reply")
    rows = tshark(tmp_path, "80211", frames, ["_ws.expert", "softphy.snr", "_ws.col.Info"], DISSECTOR)
    complaints, snrs, summaries = zip(*rows, strict=True)
    assert not any(complaints) and set(snrs) == {"", "21.25"}
    for pattern in r"Feedback \d+, Block \d+, \d+ bytes, Poll", r"Repair and block \d+, .*":
        assert any(re.fullmatch(pattern, summary) for summary in summaries), "; ".join(summaries)


def test_the_dissector_reads_version_1(tmp_path):
    frames = [
        "41883c505302000100 38 00 01 02 7100 1b00 f807040c 00000000 3c592c03 6dd4",
        "418892505302000100 38 02 914de812 0300 01 924377f7 e8cc",
        "41881e505301000200 38 03 914de812 0300 0000 00 01 ed56 1e342aff c21e",
        "418800505302000100 37 59d8 2062726f 609b 6914 2141",
    ]
    fields = ["softphy.version", "softphy.request", "_ws.col.Info"]
    assert tshark(tmp_path, "802154", [bytes.fromhex(frame) for frame in frames], fields, DISSECTOR) == [
        ("1", "", "Open"),
        ("", "", "Poll 3"),
        ("", "block 0: bytes 10-13", "Feedback 3, blocks needed: 1"),
        ("", "", "Repair part 0, 8 bytes"),
    ]


@pytest.mark.parametrize("phy", LINK_TYPES)
def test_the_dissector_survives_mangled_frames(phy, tmp_path, rng):
    body, frames = HEADER_BYTES[phy], exchange("pparq", phy, rng)
    mangled = [frame[: rng.integers(body - 1, body + 14)] + rng.bytes(rng.integers(30)) for frame in frames * 30]
    rows = tshark(
        tmp_path, phy, mangled, ["_ws.lua.error", "softphy.frame"], [*DISSECTOR, "-o", "wpan.802154_fcs_ok:FALSE"]
    )
    assert {row[0] for row in rows} == {""} and {"", "0", "2"} <= {row[1] for row in rows}


def test_the_dissector_leaves_other_networks_alone(tmp_path):
    header = bytes.fromhex("418800341202000100")
    rows = tshark(
        tmp_path,
        "802154",
        [header + b"0123456789"],
        ["frame.protocols"],
        [*DISSECTOR, "-o", "wpan.802154_fcs_ok:FALSE"],
    )
    assert rows == [("wpan:data",)]


def test_the_dissector_leaves_other_uses_of_the_private_link_type_alone(tmp_path):
    assert tshark(tmp_path, "dqpsk", [bytes(20)], ["frame.protocols"], DISSECTOR)[0][0].endswith("user_dlt:data")
