#!/usr/bin/python3
"""Carries real ping and TCP over the demo's link, between two network namespaces with a TUN device each.

It runs inside namespaces of its own, so it cannot touch this computer's network and leaves nothing behind.
It needs Linux, iproute2 and ping, and either root or unprivileged user namespaces.
"""

import argparse
import os
import shutil
import socket
import subprocess
import sys
import time

from demo_flowgraph import RADIOS, Node, Radio, share_channel
from gnuradio import gr, network

# Each name is that of a namespace and of its device. The addresses are set aside for examples (RFC 5737).
HOSTS = {"near": "192.0.2.1", "far": "192.0.2.2"}
MTU = 1500
ECHO_PORT = 7
ECHO_BYTES = 10_000
PATIENCE_SECONDS = 120
# A long queue would only add delay, which TCP would mistake for loss.
QUEUE_PACKETS = 64


def serve_echo() -> None:
    with socket.create_server((HOSTS["far"], ECHO_PORT)) as server:
        print("listening", flush=True)
        with server.accept()[0] as connection:
            while data := connection.recv(MTU):
                connection.sendall(data)


def ask_for_echo() -> None:
    data, began = os.urandom(ECHO_BYTES), time.monotonic()
    with socket.create_connection((HOSTS["far"], ECHO_PORT), PATIENCE_SECONDS) as connection:
        connection.sendall(data)
        if connection.makefile("rb").read(len(data)) != data:
            sys.exit("TCP: the echo differs")
    print(f"TCP: {len(data):,} bytes came back unchanged in {time.monotonic() - began:.2f} s")


def run(command: str) -> None:
    subprocess.run(command.split(), check=True, timeout=PATIENCE_SECONDS)


def attach_host(graph: gr.top_block, node: Node, name: str) -> None:
    """Joins a node's link to a TUN device, and moves that into a namespace of its own."""
    device = network.tuntap_pdu(name, MTU, True)
    graph.msg_connect(device, "pdus", node.link, "app_in")
    graph.msg_connect(node.link, "app_out", device, "pdus")
    run(f"ip netns add {name}")
    run(f"ip link set {name} netns {name}")
    run(f"ip -n {name} address add {HOSTS[name]}/24 dev {name}")
    run(f"ip -n {name} link set {name} up")


def use_the_network() -> None:
    def role(host: str, name: str) -> list[str]:
        return ["ip", "netns", "exec", host, sys.executable, __file__, f"--role={name}"]

    run(f"ip netns exec near ping -n -c 5 -i 0.3 -W {PATIENCE_SECONDS} {HOSTS['far']}")
    with subprocess.Popen(role("far", "server"), stdout=subprocess.PIPE) as server:
        try:
            assert server.stdout
            server.stdout.readline()
            subprocess.run(role("near", "client"), check=True, timeout=PATIENCE_SECONDS)
        finally:
            server.terminate()


def simulate(radio: Radio, scheme: str) -> None:
    # `ip netns` keeps its names here. Only this process and its children see the mount.
    run("mount -t tmpfs tmpfs /run")
    graph = gr.top_block()
    near = Node(graph, radio, scheme, address=1, peer=2, queue_packets=QUEUE_PACKETS)
    far = Node(graph, radio, scheme, address=2, peer=1, queue_packets=QUEUE_PACKETS)
    share_channel(graph, radio, near, far, radio.burst_seconds[0], seed=1, real_time=True)
    attach_host(graph, near, "near")
    attach_host(graph, far, "far")
    graph.start()
    try:
        use_the_network()
    finally:
        graph.stop()
        graph.wait()
    counters = far.link.counters()
    print(f"The far end heard {counters['frames_damaged']} damaged frames, and repaired {counters['blocks_repaired']}.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--phy", choices=RADIOS, default="802154")
    parser.add_argument("--scheme", choices=("pparq", "adaptive", "arq", "fragments"), default="adaptive")
    parser.add_argument("--role", choices=("isolated", "server", "client"), help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.role == "server":
        serve_echo()
    elif arguments.role == "client":
        ask_for_echo()
    elif arguments.role == "isolated" and os.getpid() == 1:
        simulate(RADIOS[arguments.phy], arguments.scheme)
    else:
        if missing := [tool for tool in ("ip", "ping", "unshare") if not shutil.which(tool)]:
            sys.exit(f"{' and '.join(missing)} not found: install iproute2, iputils-ping and util-linux")
        unshare = [
            "unshare",
            "--net",
            "--mount",
            "--pid",
            "--kill-child",
            *(["--map-root-user"] if os.geteuid() else []),
        ]
        os.execvp("unshare", [*unshare, sys.executable, __file__, *sys.argv[1:], "--role=isolated"])


if __name__ == "__main__":
    main()
