"""The examples for real radios, on GNU Radio's Soapy blocks and a driver that stands in for the hardware."""

import contextlib
import os
import socket
import subprocess
import sys

import pytest
from helpers import PATIENCE_SECONDS, ROOT, execute, wait_until, write_recording

RATES = {"802154": 4e6, "80211": 20e6}


@pytest.fixture(scope="module")
def environment(tmp_path_factory):
    plugins = tmp_path_factory.mktemp("soapy")
    source = ROOT / "tests/soapy/standin.cc"
    execute(["c++", "-std=c++17", "-shared", "-fPIC", source, "-lSoapySDR", "-o", plugins / "standin.so"])
    return os.environ | {"SOAPY_SDR_PLUGIN_PATH": str(plugins), "QT_QPA_PLATFORM": "offscreen", "HOME": str(plugins)}


@pytest.fixture
def start(compiled_examples, environment, tmp_path):
    """Starts an example on the stand-in. At the end of the test, it must stop when asked to."""
    processes = []

    def start(name, device, *arguments):
        command = [
            sys.executable,
            compiled_examples / f"{name}.py",
            "--driver=standin",
            f"--device={device}",
            *arguments,
        ]
        processes.append(subprocess.Popen(command, cwd=tmp_path, env=environment, stdin=subprocess.DEVNULL))

    yield start
    for process in processes:
        process.terminate()
    try:
        assert all(process.wait(PATIENCE_SECONDS) == 0 for process in processes)
    finally:
        for process in processes:
            process.kill()


@pytest.mark.parametrize("phy", RATES)
def test_a_receiver_dates_frames_by_the_radios_clock_across_an_overflow(phy, start, tmp_path, rng):
    starts = write_recording(tmp_path / "air", phy, [b"before", b"after"], rng)
    with (tmp_path / "air").open("ab") as air:
        air.write(bytes(8 * 20_000))
    start(f"receiver_{phy}", f"rx=air,overflow={starts[1] - 1000}")
    capture = tmp_path / "frames.pcapng"
    wait_until(lambda: capture.exists() and b"after" in capture.read_bytes())
    times = execute(["tshark", "-nr", capture, "-Tfields", "-eframe.time_epoch"]).split()
    expected = [1_700_000_000 + lost + sample / RATES[phy] for lost, sample in enumerate(starts)]
    assert list(map(float, times)) == pytest.approx(expected, abs=2e-6, rel=0)


def free_port():
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def has_arrived(sender, listener, datagram):
    """Sends again and again, since a datagram is lost while its example is still starting."""
    with contextlib.suppress(ConnectionRefusedError):
        listener.send(b"here")
    with contextlib.suppress(ConnectionRefusedError):
        sender.send(datagram)
    with contextlib.suppress(ConnectionRefusedError, TimeoutError):
        while listener.recv(2000) != datagram:
            pass
        return True
    return False


@pytest.mark.parametrize("phy", RATES)
def test_two_transceivers_carry_datagrams_in_bursts_of_whole_buffers(phy, start, tmp_path, rng):
    with socket.socket(type=socket.SOCK_DGRAM) as first, socket.socket(type=socket.SOCK_DGRAM) as second:
        for address, peer, user in (1, 2, first), (2, 1, second):
            (tmp_path / f"from{peer}").touch()
            port = free_port()
            arguments = f"--address={address}", f"--peer={peer}", f"--port={port}", "--pad-multiple=1024"
            start(f"transceiver_{phy}", f"rx=from{peer},tx=from{address}", *arguments)
            user.connect(("127.0.0.1", port))
            user.settimeout(0.2)
        datagram = rng.bytes(1000)
        wait_until(lambda: has_arrived(first, second, datagram))
        wait_until(lambda: has_arrived(second, first, datagram[::-1]))
    bursts = [int(line) for line in (tmp_path / "from1.bursts").read_text().split()]
    assert len(bursts) > 2 and all(length % 1024 == 0 for length in bursts)


def test_ping_and_tcp_cross_the_link():
    allowed = subprocess.run(["unshare", "--map-root-user", "--net", "--mount", "true"]).returncode == 0
    if not (allowed and os.access("/dev/net/tun", os.R_OK | os.W_OK)):
        pytest.skip("network namespaces or TUN devices are not allowed here")
    printed = execute([sys.executable, ROOT / "examples/ip_over_link.py"])
    assert " 0% packet loss" in printed and "bytes came back unchanged" in printed
