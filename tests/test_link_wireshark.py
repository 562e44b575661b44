"""Link frames as Wireshark sees them, without our dissector and with it."""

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
            blocks += psdu[body - 1] == 0x30
            if blocks == 2 and psdu[body - 1] == 0x30:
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
