"""`softphy sniff` and its Wireshark extcap, on the stand-in radios."""

import json
import os
import signal
import subprocess
import time

import numpy as np
import pytest
from helpers import PATIENCE_SECONDS, SHARED, execute, needs_shared, wait_until
from scipy.signal import resample_poly
from standin import DRIVERS, RX_DEFAULTS, bursts, data_frames

# What is left out after a hop, at 20 MS/s.
SETTLE_SAMPLES = 20_000

pytestmark = pytest.mark.usefixtures("own_folder")


def sniff(*arguments, status=0):
    done = subprocess.run(["softphy", "sniff", *arguments], capture_output=True, text=True, timeout=PATIENCE_SECONDS)
    assert done.returncode == status, done.stderr
    return done


def frames_of(done):
    return [json.loads(line) for line in done.stdout.splitlines()]


def zigbee(air, channels, center, rate, count=1, **settings):
    """Frames on each channel, whose payloads name it. Returns the samples at which they start."""
    total = 0
    for channel in channels:
        psdus = data_frames("802154", [b"on %d" % channel] * count, source=channel)
        samples, starts = bursts("802154", psdus, min(rate, 20e6), **settings)
        samples = resample_poly(samples, max(round(rate / 20e6), 1), 1)
        offset_hz = 2405e6 + 5e6 * (channel - 11) - center
        total = total + samples * np.exp(2j * np.pi * offset_hz / rate * np.arange(len(samples)))
    air.put(center, rate, total)
    return starts


def fields(capture, *names):
    lines = execute(["tshark", "-nr", capture, "-Tfields", *(f"-e{name}" for name in names)]).splitlines()
    return [line.split("\t") for line in lines]


@pytest.mark.parametrize("driver", DRIVERS)
def test_a_driver_and_a_channel_give_the_table_and_a_capture_and_count_overflows(driver, air, monkeypatch):
    began, starts = time.time(), zigbee(air, [15], 2425e6, 4e6, count=2)
    monkeypatch.setenv("STANDIN_OVERFLOW", str(starts[1] - 1000))
    done = sniff("--driver", driver, "--channel", "15", "--count", "2", "--pcap", "live.pcapng")
    assert "source" in done.stdout and done.stdout.count("0x000f") == 2
    assert ("; 0 overflows" if driver == "plutosdr" else "; 1 overflow") in done.stderr
    assert ("warning: samples were lost" in done.stderr) == (driver != "plutosdr")

    (first, *facts), (second, *_) = fields("live.pcapng", "frame.time_epoch", "wpan-tap.ch_num", "wpan.src16")
    assert facts == ["15", "0x000f"] and began - 0.1 < float(first) < time.time()
    if driver in ("uhd", "bladerf"):
        assert float(second) - float(first) == pytest.approx(1 + (starts[1] - starts[0]) / 4e6, abs=2e-6)
    assert [(it["gain"], it["filter"]) for it in air.log("rx")] == [RX_DEFAULTS[driver]]


@pytest.mark.parametrize("driver", DRIVERS)
def test_wifi_channels_are_heard_in_turn(driver, air):
    for channel in 1, 6, 11:
        samples, _ = bursts("80211", data_frames("80211", [bytes(channel)]), 20e6, pad_front=SETTLE_SAMPLES)
        air.put(2407e6 + 5e6 * channel, 20e6, samples)
    done = sniff("--driver", driver, "--channel", "1,6,11", "--dwell", "10ms", "--count", "4", "--json")
    heard = [(it["channel"], len(it["psdu"]) // 2 - 28) for it in frames_of(done)]
    assert len(heard) == 4 and heard[:3] == [(1, 1), (6, 6), (11, 11)]
    assert [it["frequency"] for it in air.log("rx")[:4]] == [2412e6, 2437e6, 2462e6, 2412e6]
    assert ("USB 2" in done.stderr) == (driver == "plutosdr")


def test_without_options_the_first_radio_hops_over_the_whole_zigbee_band(air):
    for first in 11, 15, 19, 23:
        zigbee(air, range(first, first + 4), 2412.5e6 + 5e6 * (first - 11), 20e6, pad_front=SETTLE_SAMPLES)
    frames = frames_of(sniff("--dwell", "10ms", "--duration", "40ms", "--json"))
    assert sorted(it["channel"] for it in frames) == list(range(11, 27))
    assert all(it["fcs_ok"] and int(it["source"], 16) == it["channel"] for it in frames)


def test_a_higher_rate_hears_more_channels_without_hopping(air):
    zigbee(air, [11, 14, 17], 2420e6, 40e6)
    frames = frames_of(sniff("--driver", "uhd", "--channel", "11-17", "--rate", "40M", "--duration", "2ms", "--json"))
    assert sorted(it["channel"] for it in frames) == [11, 14, 17] and len(air.log("rx")) == 1


def test_a_frequency_gives_zigbee_and_wifi_together(air):
    low_rate, _ = bursts("802154", data_frames("802154", [b"zigbee"]), 20e6)
    low_rate *= np.exp(2j * np.pi * 3e6 / 20e6 * np.arange(len(low_rate)))
    air.put(2437e6, 20e6, np.concatenate([low_rate, bursts("80211", data_frames("80211", [b"wifi"]), 20e6)[0]]))
    frames = frames_of(
        sniff("--driver", "hackrf", "--center-freq", "2437M", "--duration", "5ms", "--json", "--ok-only")
    )
    assert sorted((it["phy"], it["channel"]) for it in frames) == [("80211", 6), ("802154", 18)]


@needs_shared
def test_a_real_recording_gives_the_frames_that_decode_finds(air):
    index = [line.split("\t") for line in (SHARED / "captures/index.tsv").read_text().splitlines()]
    path = SHARED / "captures" / next(row[0] for row in index if row[0].startswith("80211/"))
    samples = np.fromfile(path, np.int16).astype(np.float32).view(np.complex64)
    air.put(2412e6, 20e6, 4 * samples / np.abs(samples).max())
    options = "--phy", "wifi", "--json", "--ok-only", "--no-repair"
    recorded = execute(["softphy", "decode", path, "--rate", "20M", *options]).splitlines()
    done = sniff("--driver", "bladerf", "--channel", "1", "--duration", f"{len(samples) / 20e6 + 1e-3}", *options)
    assert recorded and [it["psdu"] for it in frames_of(done)] == [json.loads(line)["psdu"] for line in recorded]


def test_ctrl_c_finishes_the_capture_and_gives_the_summary(air, tmp_path):
    zigbee(air, [15], 2425e6, 4e6)
    command = ["softphy", "sniff", "--driver", "hackrf", "--channel", "15", "--pcap", "live.pcapng"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as process:
        try:
            wait_until(lambda: (path := tmp_path / "live.pcapng").exists() and b"on 15" in path.read_bytes())
        finally:
            process.send_signal(signal.SIGINT)
        assert "1 frame (1 with a valid FCS" in process.communicate(timeout=PATIENCE_SECONDS)[1]
    assert process.returncode == 130 and fields("live.pcapng", "wpan.src16") == [["0x000f"]]


def test_a_radio_that_is_unplugged_costs_no_frame_before_that(air, monkeypatch):
    zigbee(air, [15], 2425e6, 4e6)
    sniff("--driver", "uhd", "--channel", "20", "--duration", "1ms", "--pcap", "live.pcapng")
    monkeypatch.setenv("STANDIN_UNPLUG", "20000")
    done = sniff("--driver", "uhd", "--channel", "15", "--pcap", "live.pcapng", status=1)
    assert "unplugged" in done.stderr.splitlines()[-1] and fields("live.pcapng", "wpan.src16") == [["0x000f"]]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--driver rtlsdr", "install its SoapySDR module"),
        ("--driver hackrf --device serial=1", "is it plugged in"),
        ("--driver hackrf --gain 117", "range of 0 to 116 dB"),
        ("--driver hackrf --rate 40M", "its highest rate is 20M"),
        ("--driver uhd --antenna RX", "not one of RX2, TX/RX"),
        ("--driver uhd --center-freq 7G", "cannot be tuned"),
        ("--phy zigbee --channel 6", "IEEE 802.15.4 has no channel 6"),
        ("--channel 6,20", "no radio has these channels"),
        ("--phy zigbee,wifi", "give one --phy"),
        ("--channel 6 --rate 10M", "--rate: "),
        ("--dwell 1ms", "at least 10ms"),
        ("--pcap recording.cf32", "--force"),
    ],
)
def test_what_cannot_be_done_is_refused_with_its_cause(arguments, message, air, tmp_path):
    (tmp_path / "recording.cf32").write_bytes(b"samples!")
    assert message in sniff(*arguments.split(), status=1).stderr and not air.log("rx")


def test_a_rate_too_low_for_ordinary_wifi_gives_a_warning(air):
    assert "5 MHz wide" in sniff("--driver", "plutosdr", "--center-freq", "2437M", "--duration", "1ms").stderr
    assert "warning" not in sniff("--driver", "hackrf", "--center-freq", "2437M", "--duration", "1ms").stderr


def test_the_radios_are_listed(air, monkeypatch):
    assert "hackrf stand-in: --driver hackrf --device serial=0000hackrf" in sniff("--list").stdout.splitlines()
    monkeypatch.delenv("STANDIN_AIR")
    assert "soapysdr-module-hackrf" in sniff(status=1).stderr


def test_the_command_does_not_link_soapy():
    assert "Soapy" not in execute(["sh", "-c", 'ldd "$(command -v softphy)"'])


@pytest.fixture
def tshark(air, tmp_path, monkeypatch):
    """tshark, for a user who has installed the extcap."""
    monkeypatch.setenv("HOME", str(tmp_path))
    for name in {"XDG_CONFIG_HOME", "WIRESHARK_CONFIG_DIR"} & os.environ.keys():
        monkeypatch.delenv(name)
    execute(["softphy", "extcap", "--install"])
    return lambda *words: subprocess.run(
        ["tshark", "-n", *words], capture_output=True, text=True, timeout=PATIENCE_SECONDS
    )


def test_each_radio_is_among_wiresharks_interfaces(tshark):
    listed = tshark("-D").stdout
    for driver in DRIVERS:
        assert listed.count(f"softphy-{driver}-802154 (IEEE 802.15.4 on {driver} stand-in)") == 1
        assert listed.count(f"softphy-{driver}-80211 (") == 1


@pytest.mark.parametrize(
    ("driver", "phy", "channel", "field"),
    [("hackrf", "802154", "15", "wpan-tap.ch_num"), ("uhd", "80211", "6", "wlan_radio.channel")],
)
def test_tshark_captures_from_a_radio(driver, phy, channel, field, tshark, air):
    rate = {"802154": 4e6, "80211": 20e6}[phy]
    air.put({"802154": 2425e6, "80211": 2437e6}[phy], rate, bursts(phy, data_frames(phy, [b"one", b"two"]), rate)[0])
    options = [f"-oextcap.softphy_{driver}_{phy}.{setting}" for setting in (f"channel:{channel}", "gain:40")]
    done = tshark("-i", f"softphy-{driver}-{phy}", *options, "-c2", "-Tfields", f"-e{field}")
    assert (done.returncode, done.stdout.split()) == (0, [channel] * 2) and "extcap" not in done.stderr
    assert air.log("rx")[0]["gain"] == 40


def test_tshark_shows_why_a_radio_does_not_start(tshark):
    done = tshark("-i", "softphy-plutosdr-802154", "-oextcap.softphy_plutosdr_802154.gain:99")
    assert "range of 0 to 73 dB" in done.stderr


def test_installing_the_extcap_spares_another_file(tmp_path):
    (tmp_path / "softphy").write_text("another program")
    done = subprocess.run(["softphy", "extcap", "--install", tmp_path], capture_output=True, text=True)
    assert done.returncode == 1 and (tmp_path / "softphy").read_text() == "another program"
