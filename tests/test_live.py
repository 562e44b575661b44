"""The examples for real radios, on GNU Radio's Soapy blocks and drivers that stand in for the hardware."""

import os
import socket
import subprocess
import sys
import time

import pytest
from helpers import PATIENCE_SECONDS, ROOT, execute, wait_until
from standin import DRIVERS, bursts, data_frames

RATES = {"802154": 4e6, "80211": 20e6}
FREQUENCIES = {"802154": 2425e6, "80211": 2437e6}
ANTENNAS = {"uhd": "RX2", "hackrf": "TX/RX", "plutosdr": "A_BALANCED", "bladerf": "RX"}
WITH_CLOCK = ["uhd", "bladerf"]


@pytest.fixture
def command(compiled_examples, air, tmp_path, monkeypatch):
    monkeypatch.setenv("QT_QPA_PLATFORM", "offscreen")
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.chdir(tmp_path)

    def command(kind, phy, driver):
        return [
            sys.executable,
            compiled_examples / f"{kind}_{phy}.py",
            "--driver",
            driver,
            "--freq",
            f"{FREQUENCIES[phy]}",
        ]

    return command


@pytest.fixture
def start():
    """Starts an example. At the end of the test, it must stop when asked to."""
    processes = []
    yield lambda command: processes.append(subprocess.Popen(command, stdin=subprocess.DEVNULL))
    for process in processes:
        process.terminate()
    try:
        assert all(process.wait(PATIENCE_SECONDS) == 0 for process in processes)
    finally:
        for process in processes:
            process.kill()


@pytest.mark.parametrize("driver", DRIVERS)
@pytest.mark.parametrize("phy", RATES)
def test_a_receiver_decodes_and_dates_frames_across_an_overflow(
    phy, driver, command, start, air, tmp_path, monkeypatch
):
    rate, began = RATES[phy], time.time()
    samples, starts = bursts(phy, data_frames(phy, [b"before", b"after"]), rate)
    air.put(FREQUENCIES[phy], rate, samples)
    monkeypatch.setenv("STANDIN_OVERFLOW", str(starts[1] - 1000))
    start(command("receiver", phy, driver))
    capture = tmp_path / "frames.pcapng"
    wait_until(lambda: capture.exists() and b"after" in capture.read_bytes())

    first, second = map(float, execute(["tshark", "-nr", capture, "-Tfields", "-eframe.time_epoch"]).split())
    lost_seconds = driver in WITH_CLOCK
    assert began < first < time.time()
    assert second - first == pytest.approx(lost_seconds + (starts[1] - starts[0]) / rate, abs=2e-6)
    (settings,) = air.log("rx")
    assert settings["antenna"] == ANTENNAS[driver] and rate <= settings["filter"] <= 1.25 * rate


def free_ports():
    with socket.socket(type=socket.SOCK_DGRAM) as first, socket.socket(type=socket.SOCK_DGRAM) as second:
        for probe in first, second:
            probe.bind(("127.0.0.1", 0))
        return first.getsockname()[1], second.getsockname()[1]


def read(user, length):
    data = b""
    while len(data) < length:
        data += user.recv(2000).removeprefix(b"hello")
    return data


@pytest.mark.parametrize("driver", ["uhd", "plutosdr", "bladerf"])
@pytest.mark.parametrize("phy", RATES)
def test_two_transceivers_carry_a_file_each_way(phy, driver, command, start, air, rng):
    with socket.socket(type=socket.SOCK_DGRAM) as first, socket.socket(type=socket.SOCK_DGRAM) as second:
        # Two ends differ in their address, and on one computer also in their port.
        for address, user, port in zip((1, 2), (first, second), free_ports(), strict=True):
            start([*command("transceiver", phy, driver), f"--address={address}", f"--port={port}"])
            user.connect(("127.0.0.1", port))
            user.settimeout(PATIENCE_SECONDS)
        wait_until(lambda: len(air.log("rx") + air.log("tx")) == 4)
        # An example delivers to whoever last sent to it.
        first.send(b"hello")
        wait_until(lambda: air.log("burst"))
        second.send(b"hello")
        assert first.recv(2000) == b"hello"
        for sender, listener in (first, second), (second, first):
            file = rng.bytes(6000)
            for at in range(0, len(file), 1000):
                sender.send(file[at : at + 1000])
            assert read(listener, len(file)) == file
    sent = air.log("burst")
    assert len(sent) > 4 and not any(burst["overflows"] for burst in sent)
    assert {it["rate"] for it in air.log("tx")} == {5e6 if (phy, driver) == ("80211", "plutosdr") else RATES[phy]}


def test_a_transceiver_refuses_a_half_duplex_radio(command):
    arguments = [*command("transceiver", "802154", "hackrf"), f"--port={free_ports()[0]}"]
    done = subprocess.run(arguments, capture_output=True, text=True, timeout=PATIENCE_SECONDS)
    assert done.returncode == 1 and "hackrf is half duplex" in done.stderr.splitlines()[-1]


def test_ping_and_tcp_cross_the_link():
    allowed = subprocess.run(["unshare", "--map-root-user", "--net", "--mount", "true"]).returncode == 0
    if not (allowed and os.access("/dev/net/tun", os.R_OK | os.W_OK)):
        pytest.skip("network namespaces or TUN devices are not allowed here")
    printed = execute([sys.executable, ROOT / "examples/ip_over_link.py"])
    assert " 0% packet loss" in printed and "bytes came back unchanged" in printed
