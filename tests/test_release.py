"""What programs written against a release use, and what users stored with one.

The Rust names are held by rust/softphy-conformance/src/released, which must compile.
"""

import json
import struct
import warnings

import pytest
from gnuradio import softphy
from helpers import ROOT, SHARED, execute
from released.names import INTERFACES, SEPARATOR

LISTS = sorted((ROOT / "tests/released").glob("*.txt"))


def stored(pattern):
    """Runs a test for each such file of each release. Without the shared folder there are none, and it is skipped."""
    paths = sorted(SHARED.glob(f"released/*/{pattern}"))
    return pytest.mark.parametrize("path", paths, ids=lambda path: f"{path.parent.name}/{path.name}")


def still_takes(today, released):
    """Whether a call that suited `released` suits `today`: the same arguments first, and then only optional ones."""
    named = [it for it in released if it != "**kwargs"]
    rest = today[len(named) :]
    has_keywords = "**kwargs" in rest or "**kwargs" not in released
    return today[: len(named)] == named and has_keywords and all("=" in it or it.startswith("*") for it in rest)


@pytest.mark.parametrize(
    ("today", "holds"),
    [("a b=1", True), ("a b=1 c=2", True), ("a b=1 c", False), ("a c=2 b=1", False), ("a b=2", False), ("a", False)],
)
def test_only_optional_arguments_may_be_added_and_only_at_the_end(today, holds):
    assert still_takes(today.split(), ["a", "b=1"]) == holds


@pytest.mark.usefixtures("own_folder")
@pytest.mark.parametrize("interface", INTERFACES)
def test_every_released_name_is_still_there_with_its_arguments(interface):
    today = dict(INTERFACES[interface]())
    lines = [line for path in LISTS for line in path.read_text().splitlines() if line.startswith(f"{interface} ")]
    faults = []
    for name, *arguments in (line.split(SEPARATOR) for line in lines):
        if name not in today:
            faults.append(f"{name} is gone")
        elif not still_takes(today[name], arguments):
            faults.append(f"{name} took {arguments}, and takes {today[name]}")
    assert lines and not faults, "\n".join(faults)


def test_each_kind_of_stored_file_has_a_test_here():
    assert {path.suffix for path in SHARED.glob("released/*/*")} <= {".toml", ".trace", ".pcap"}


@stored("*.toml")
def test_a_stored_scenario_runs(path):
    report = json.loads(execute(["softphy", "simulate", path, "--set=seconds=0.02", "--json", "--no-journal"]))
    assert report["findings"]


@stored("*.trace")
def test_a_stored_trace_opens_whole_and_replays(path):
    _, *lines, _ = map(json.loads, path.read_text().splitlines())
    reader = softphy.TraceReader(path)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        frames = list(reader)
    assert not reader.cut_short and not reader.damaged
    for frame, line in zip(frames, lines, strict=True):
        assert [(frame[key] or b"").hex() for key in ("sent", "psdu")] == [
            line.get(key, "") for key in ("sent", "psdu")
        ]
        assert "".join(f"{hint:x}" for hint in frame["hints"] or b"") == line.get("hints", "")
        assert (frame["time"], frame["sender"]) == (line.get("time"), line.get("sender"))
    assert json.loads(execute(["softphy", "replay", path, "--json", "--no-journal"]))["findings"]


def frames_of(capture):
    """Those of a little-endian pcap file."""
    rest, frames = capture.read_bytes()[24:], []
    while rest:
        (length,) = struct.unpack_from("<I", rest, 8)
        frames.append(rest[16 : 16 + length])
        rest = rest[16 + length :]
    return frames


@stored("*.pcap")
def test_a_stored_capture_goes_through_the_radio_whole(path, tmp_path):
    recording = tmp_path / "frames.sigmf-meta"
    execute(["softphy", "encode", path, "-o", recording])
    lines = execute(["softphy", "decode", recording, "--phy=802154", "--json"]).splitlines()
    assert [bytes.fromhex(json.loads(line)["psdu"]) for line in lines] == frames_of(path)


@stored("link_frames.pcap")
def test_stored_link_frames_are_dissected_and_their_version_is_named(path):
    dissector = f"lua_script:{ROOT / 'wireshark/softphy_link.lua'}"
    rows = execute(["tshark", "-r", path, "-X", dissector, "-Tfields", "-esoftphy.frame", "-e_ws.expert"]).splitlines()
    frames = frames_of(path)
    assert len(rows) == len(frames) and all(row.strip().isdigit() for row in rows)

    with pytest.raises(ValueError, match="speaks version 1"):
        softphy.Link("pparq", address=2, peer=1).receive(frames[0], None, 4, 0.0)
