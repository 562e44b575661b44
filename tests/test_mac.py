"""The MAC blocks, held against tshark."""

import gzip
import itertools
import json
import struct
import subprocess

import pytest
from gnuradio import softphy
from helpers import SHARED, exchange, needs_shared, not_pdus, pdu

LINK_TYPES = {"802154": 195, "80211": 105}


def dissect(tmp_path, phy, frames, fields):
    """tshark's first value of each field, for each frame."""
    path = tmp_path / "frames.pcap"
    records = (struct.pack("<4I", 0, 0, len(frame), len(frame)) + frame for frame in frames)
    path.write_bytes(struct.pack("<IHH4I", 0xA1B2C3D4, 2, 4, 0, 0, 65535, LINK_TYPES[phy]) + b"".join(records))
    command = ["tshark", "-nr", path, "-Tjson", *(f"-e{field}" for field in fields)]
    command += [f"--disable-protocol={name}" for name in ("6lowpan", "zbee_nwk", "zbee_nwk_gp", "lwm")]
    packets = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    return [{field: values[0] for field, values in packet["_source"]["layers"].items()} for packet in packets]


def parse(phy, messages, **settings):
    return exchange(softphy.mac_parser(phy, **settings), {"in": messages}, ["out", "payload"])


def frame(phy, payloads, **settings):
    (frames,) = exchange(softphy.mac_framer(phy, **settings), {"in": map(pdu, payloads)}, ["out"])
    return [frame.data for frame in frames]


def ours(meta, key):
    return bytes(meta[key]).hex() if key in meta else None


def theirs(layers, *fields):
    return next((layers[field].removeprefix("0x").replace(":", "") for field in fields if field in layers), None)


def test_every_802154_addressing_is_read_as_tshark_reads_it(tmp_path, rng):
    frames = []
    for version, to, by, compressed in itertools.product((0, 1, 2), (0, 2, 3), (0, 2, 3), (0, 1)):
        if version == 2 or (to and by) or ((to or by) and not compressed):
            control = 1 | compressed << 6 | to << 10 | version << 12 | by << 14
            frames.append(softphy.with_fcs(struct.pack("<H", control) + rng.bytes(30)))
    # No sequence number; then a header element, a payload element and their ends.
    elements = bytes.fromhex("020f aaaa 003f 0390 bbbbbb 00f8")
    frames.append(softphy.with_fcs(struct.pack("<4H", 0xAB41, 1, 2, 3) + elements + b"payload"))
    fields = [f"wpan.{name}" for name in ("seq_no", "dst_pan", "src_pan", "dst16", "dst64", "src16", "src64")]
    expected = dissect(tmp_path, "802154", frames, [*fields, "data.data"])
    for (data, meta), layers in zip(parse("802154", map(pdu, frames))[1], expected, strict=True):
        assert ours(meta, "destination") == theirs(layers, "wpan.dst16", "wpan.dst64")
        assert ours(meta, "source") == theirs(layers, "wpan.src16", "wpan.src64")
        assert ours(meta, "network") == theirs(layers, "wpan.dst_pan", "wpan.src_pan")
        assert str(meta.get("sequence number")) == layers.get("wpan.seq_no", "None")
        assert data.hex() == theirs(layers, "data.data")


@needs_shared
def test_real_802_11_traffic_is_read_as_tshark_reads_it(tmp_path):
    capture, at, psdus = gzip.decompress((SHARED / "traffic/wpa-Induction.pcap.gz").read_bytes()), 24, []
    while at < len(capture):
        length, radiotap = struct.unpack_from("<8xI6xH", capture, at)
        psdus.append(capture[at + 16 + radiotap : at + 16 + length])
        at += 16 + length
    parsed, _ = parse("80211", [pdu(psdu, crc_included=True) for psdu in psdus])
    assert 1000 < len(parsed) < len(psdus)
    fields = [f"wlan.{name}" for name in ("fc.subtype", "seq", "da", "ra", "sa", "ta", "bssid", "ssid")]
    expected = dissect(tmp_path, "80211", [psdu[:-4] for psdu, _ in parsed], fields)
    for (_, meta), layers in zip(parsed, expected, strict=True):
        assert str(meta["subtype"]) == layers["wlan.fc.subtype"]
        assert str(meta.get("sequence number")) == layers.get("wlan.seq", "None")
        assert ours(meta, "destination") == theirs(layers, "wlan.da", "wlan.ra")
        assert ours(meta, "source") == theirs(layers, "wlan.sa", "wlan.ta")
        assert ours(meta, "network") == theirs(layers, "wlan.bssid")
    assert b"Coherer" in {bytes(meta.get("ssid", b"")) for _, meta in parsed}


def test_tshark_reads_our_802154_frames(tmp_path):
    frames = frame("802154", [b"one", b"two"], source="00:11:22:33:44:55:66:77", destination=0x1234, network="0xabcd")
    expected = {"wpan.src64": "00:11:22:33:44:55:66:77", "wpan.dst16": "0x1234", "wpan.dst_pan": "0xabcd"}
    expected |= {"wpan.seq_no": "1", "wpan.fcs_ok": "1"}
    assert dissect(tmp_path, "802154", frames, expected)[1] == expected


def test_ethernet_frames_cross_802_11_unchanged(tmp_path):
    arp = bytes.fromhex(
        "ffffffffffff 020000000007 0806 0001 0800 0604 0001 020000000007 c0000201 000000000000 c0000202"
    )
    (psdu,) = frame("80211", [arp], network="02:00:00:00:00:aa", ethernet=True)
    expected = {"wlan.sa": "02:00:00:00:00:07", "wlan.bssid": "02:00:00:00:00:aa", "arp.dst.proto_ipv4": "192.0.2.2"}
    assert dissect(tmp_path, "80211", [psdu[:-4]], expected) == [expected]
    _, payloads = parse("80211", [pdu(psdu[:-4]), pdu(psdu, fcs_ok=True)], address="02:00:00:00:00:01", ethernet=True)
    assert [payload.data for payload in payloads] == [arp, arp]


def test_payloads_come_only_from_intact_frames_for_this_address():
    mine, other, everyone = (frame("802154", [b"%d" % to], destination=to)[0] for to in (5, 6, 0xFFFF))
    messages = [pdu(mine, hints=bytes(2 * len(mine))), pdu(other), pdu(everyone), pdu(mine[:-1] + b"?")]
    frames, payloads = parse("802154", messages, address=5)
    assert len(frames) == 3 and [payload.data for payload in payloads] == [b"5", b"65535"]
    assert "hints" in frames[0].meta and "hints" not in payloads[0].meta


@pytest.mark.parametrize(
    ("make", "bad"), [(softphy.mac_framer, bytes(117)), (softphy.mac_parser, softphy.with_fcs(b"\x41\x88\x00"))]
)
def test_bad_pdus_are_counted_and_the_next_passes(make, bad):
    block = make()
    (passed,) = exchange(block, {"in": [*not_pdus(), pdu(bad), pdu(softphy.with_fcs(b"\x02\x00\x6a"))]}, ["out"])
    assert len(passed) == 1 and block.counters()["bad_pdus"] == len(not_pdus()) + 1


@pytest.mark.parametrize(
    "setting", [{"source": 65536}, {"destination": "1:2:3:4:5:6"}, {"network": "1:2:3:4:5:6:7:8"}, {"ethernet": True}]
)
def test_bad_settings_are_refused_by_name(setting):
    with pytest.raises(ValueError, match=next(iter(setting))):
        softphy.mac_framer(**setting)
