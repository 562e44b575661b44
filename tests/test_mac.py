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


def dissect(tmp_path, phy, frames, fields, pick=lambda values: values[0], opaque=("llc",)):
    """tshark's first value of each field, for each frame."""
    path = tmp_path / "frames.pcap"
    records = (struct.pack("<4I", 0, 0, len(frame), len(frame)) + frame for frame in frames)
    path.write_bytes(struct.pack("<IHH4I", 0xA1B2C3D4, 2, 4, 0, 0, 65535, LINK_TYPES[phy]) + b"".join(records))
    command = ["tshark", "-nr", path, "-Tjson", *(f"-e{field}" for field in fields)]
    command += [f"--disable-protocol={name}" for name in ("6lowpan", "zbee_nwk", "zbee_nwk_gp", "lwm", *opaque)]
    packets = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    return [{field: pick(values) for field, values in packet["_source"]["layers"].items()} for packet in packets]


def records(capture):
    at = 24
    while at < len(capture):
        (length,) = struct.unpack_from("<8xI", capture, at)
        yield capture[at + 16 : at + 16 + length]
        at += 16 + length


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
    capture = gzip.decompress((SHARED / "traffic/wpa-Induction.pcap.gz").read_bytes())
    psdus = [record[struct.unpack_from("<2xH", record)[0] :] for record in records(capture)]
    parsed, payloads = parse("80211", [pdu(psdu, crc_included=True) for psdu in psdus])
    assert 1000 < len(parsed) < len(psdus)
    fields = [f"wlan.{name}" for name in ("fc.subtype", "seq", "da", "ra", "sa", "ta", "bssid", "ssid")]
    fields += ["wlan.fc.retry", "wlan.fc.protected", "data.data"]
    expected = dissect(tmp_path, "80211", [psdu[:-4] for psdu, _ in parsed], fields)
    clear = [
        it["data.data"].replace(":", "") for it in expected if "data.data" in it and it["wlan.fc.protected"] == "0"
    ]
    assert clear and [payload.data.hex() for payload in payloads] == clear
    for (_, meta), layers in zip(parsed, expected, strict=True):
        assert meta["retry"] == (layers["wlan.fc.retry"] == "1")
        assert str(meta["subtype"]) == layers["wlan.fc.subtype"]
        assert str(meta.get("sequence number")) == layers.get("wlan.seq", "None")
        assert ours(meta, "destination") == theirs(layers, "wlan.da", "wlan.ra")
        assert ours(meta, "source") == theirs(layers, "wlan.sa", "wlan.ta")
        assert ours(meta, "network") == theirs(layers, "wlan.bssid")
    assert b"Coherer" in {bytes(meta.get("ssid", b"")) for _, meta in parsed}


LLC = bytes.fromhex("aaaa03000000")
STATION, ACCESS_POINT = bytes.fromhex("020000000001"), bytes.fromhex("0200000000aa")
MORE_FRAGMENTS, RETRY, PROTECTED, AMSDU, MESH = 0x04, 0x08, 0x40, 0x80, 0x100


def qos_data(body, sequence=0, fragment=0, flags=0, qos=0, subtype=8):
    """From the access point to the station."""
    addresses = STATION + ACCESS_POINT + ACCESS_POINT
    fourth = STATION if flags & 1 else b""
    control = struct.pack("<BBH18sH", subtype << 4 | 8, flags | 2, 0, addresses, sequence << 4 | fragment)
    return control + fourth + struct.pack("<H", qos) + body


def amsdu(ethernet_frames):
    body = b""
    for it in ethernet_frames:
        body += bytes(-len(body) % 4) + it[:12] + struct.pack(">H", len(it) - 6) + LLC + it[12:]
    return body


def fragments(body, size, sequence, qos=0):
    starts = range(0, len(body), size)
    more = [MORE_FRAGMENTS] * (len(starts) - 1) + [0]
    return [qos_data(body[at : at + size], sequence, number, more[number], qos) for number, at in enumerate(starts)]


@pytest.fixture(params=["random", pytest.param("recorded", marks=needs_shared)])
def ethernet_frames(request, rng):
    if request.param == "random":
        return [rng.bytes(12) + b"\x08\x00" + rng.bytes(length) for length in range(40, 100)]
    return list(itertools.islice(records((SHARED / "traffic/mixed_ethernet.pcap").read_bytes()), 60))


def test_amsdus_are_split_and_fragments_joined_as_tshark_does(tmp_path, ethernet_frames):
    frames = []
    for sequence in range(0, len(ethernet_frames), 6):
        group = ethernet_frames[sequence : sequence + 6]
        frames.append(qos_data(amsdu(group[:3]), sequence, qos=AMSDU))
        frames += fragments(amsdu(group[3:5]), 50, sequence + 1, qos=AMSDU)
        frames += fragments(LLC + group[5][12:], 16, sequence + 2)
    parsed, payloads = parse("80211", map(pdu, frames))
    dissected = dissect(tmp_path, "80211", frames, ["data.data", "wlan.fc.frag"], pick=list)
    whole = [data for layers in dissected if layers["wlan.fc.frag"] == ["0"] for data in layers["data.data"]]
    assert len(parsed) == len(frames) and len(payloads) == len(ethernet_frames)
    assert [payload.data.hex() for payload in payloads] == [data.replace(":", "") for data in whole]
    assert parsed[0].meta["amsdu"] and parsed[2].meta["fragment"] == 1 and "fragment" not in payloads[3].meta

    _, payloads = parse("80211", map(pdu, frames), ethernet=True)
    expected = [STATION + ACCESS_POINT + it[12:] if at % 6 == 5 else it for at, it in enumerate(ethernet_frames)]
    assert [payload.data for payload in payloads] == expected
    assert [bytes(meta["destination"]) + bytes(meta["source"]) for _, meta in payloads] == [it[:12] for it in expected]


def test_the_address_chooses_among_an_amsdus_packets():
    packets = [to + ACCESS_POINT + b"\x08\x00hi" for to in (STATION, ACCESS_POINT, b"\xff" * 6)]
    messages = [pdu(qos_data(amsdu(packets), qos=AMSDU))]
    _, payloads = parse("80211", messages, address=STATION.hex(":"), ethernet=True)
    assert [payload.data for payload in payloads] == packets[::2]


def test_what_is_not_a_whole_packet_stays_off_payload():
    first, second, third = fragments(LLC + bytes(42), 16, sequence=1)
    aggregate = amsdu([bytes(60), bytes(60)])
    incomplete = [first, third, second, third, first, qos_data(bytes(16), 1, 1, MORE_FRAGMENTS | PROTECTED), third]
    incomplete += [first, second, fragments(bytes(48), 16, sequence=2)[2], qos_data(b"padding", subtype=12)]
    malformed = [qos_data(body, qos=AMSDU) for body in (aggregate[:-1], aggregate + bytes(9), LLC + bytes(8))]
    block = softphy.mac_parser("80211")
    frames = [*incomplete, *malformed, first, second, qos_data(second[26:], 1, 1, MORE_FRAGMENTS | RETRY), third]
    parsed, payloads = exchange(block, {"in": map(pdu, frames)}, ["out", "payload"])
    assert len(parsed) == len(frames) and [payload.data for payload in payloads] == [LLC + bytes(42)]
    assert block.counters().items() >= {"bad_pdus": 3, "fragments": 13, "fragments_joined": 3}.items()


@pytest.mark.parametrize("count", [0, 1, 2])
def test_a_mesh_packet_comes_without_its_control_field(count, tmp_path, rng):
    addresses, packet = rng.bytes(6 * count), LLC + b"\x08\x00" + rng.bytes(30)
    mesh = qos_data(bytes([count, 31, 1, 0, 0, 0]) + addresses + packet, flags=int(count != 1), qos=MESH)
    ((data, meta),) = parse("80211", [pdu(mesh)])[1]
    (layers,) = dissect(tmp_path, "80211", [mesh], ["data.data"])
    assert data == packet and data.hex() == theirs(layers, "data.data")
    assert (bytes(meta["destination"]) + bytes(meta["source"])).endswith(addresses)


def test_802154_frames_without_a_whole_packet_stay_off_payload():
    head = struct.pack("<HB3H", 0xAA41, 0, 1, 2, 3)
    in_an_element = head + bytes.fromhex("003f 0898 0200 1000 8e88 aaaa")  # 802.15.9's first fragment
    in_the_wrong_list = head + bytes.fromhex("0290 aaaa 803f") + b"not the payload"
    fragment_frame = b"\x06\x04" + b"part of a PSDU"
    frames = [softphy.with_fcs(it) for it in (in_an_element, in_the_wrong_list, fragment_frame)]
    parsed, payloads = parse("802154", map(pdu, frames))
    assert [it.data for it in parsed] == frames[:1] and not payloads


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
    assert dissect(tmp_path, "80211", [psdu[:-4]], expected, opaque=()) == [expected]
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
