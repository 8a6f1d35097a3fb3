"""Forwarded TCP is joined on its way, and leaves as it came.

    server ----- h1 ~~~~~ h2 ----- client
            lan               lan

Nothing on the two cables has an offload, so they carry single packets with finished checksums.
"""
import os
import signal
import socket
import struct
from contextlib import contextmanager

import pytest

from lab.content import noise
from lab.host import wait_until
from lab.network import cable
from lab.traffic import connection
from packets import Tap, ethernet, ipv4, mac, tcp

NO_OFFLOADS = "tx off tso off gso off gro off"
HOPS = 2


def lay_out(overlay, mode):
    """Returns the server and the client. The gateways route in TUN mode, and else bridge."""
    hosts = []
    for daemon, other in (overlay, reversed(list(overlay))):
        gateway, host = daemon.host, overlay.lab.lone_host(10 + daemon.host.number)
        site = gateway.number if mode == "tun" else 1
        cable(gateway, "lan", host, "eth0")
        gateway.run(f"ethtool -K lan {NO_OFFLOADS}")
        host.run(f"ethtool -K eth0 {NO_OFFLOADS} && ip link set eth0 mtu 1380 &&"
                 f"ip address add 10.{site}.0.{host.number}/24 dev eth0 &&"
                 f"ip address add fd0{site}::{host.number}/64 dev eth0 nodad")
        if mode == "tap":
            gateway.run("ip link add site up type bridge && ip link set lan master site")
            daemon.interface.update(bridge="site", address=None)
        else:
            gateway.run(f"ip address add 10.{site}.0.1/24 dev lan &&"
                        f"ip address add fd0{site}::1/64 dev lan nodad")
            gateway.forward()
            host.run(f"ip route add default via 10.{site}.0.1 &&"
                     f"ip route add default via fd0{site}::1")
            far = other.host.number
            daemon.peers[other.name]["allowed_ips"] += f", 10.{far}.0.0/24, fd0{far}::/64"
        hosts.append(host)
    overlay.up()
    return hosts


@contextmanager
def one_batch(daemon):
    daemon.process.send_signal(signal.SIGSTOP)
    os.waitid(os.P_PID, daemon.process.pid, os.WSTOPPED)
    try:
        yield
    finally:
        daemon.process.send_signal(signal.SIGCONT)


def segments(tap, hops=0):
    """The packets with TCP data, as they would be after so many routers, sums and all."""
    found = []
    for packet in (bytearray(frame[14:]) for frame in tap.frames if len(frame) > 600):
        hop_limit, header = (8, 20) if packet[0] >> 4 == 4 else (7, 40)
        packet[hop_limit] -= hops
        sums = {10: hops << 8, 36: 0} if header == 20 else {56: 0}
        for place, change in sums.items():  # 0 and 0xffff are the same sum
            [value] = struct.unpack_from("!H", packet, place)
            struct.pack_into("!H", packet, place, (value + change) % 0xFFFF)
        found.append(bytes(packet))
    return found


@pytest.mark.parametrize("mode, address", [("tun", "10.2.0.12"), ("tun", "fd02::12"),
                                           ("tap", "10.1.0.12")])
def test_a_transfer_leaves_as_it_came(make_overlay, mode, address):
    one, two = overlay = make_overlay(mode=mode)
    server, client = lay_out(overlay, mode)
    server.reach(address)
    before, after = Tap(one.host, "lan"), Tap(client, "eth0")
    # Each is too short to show a line's rate, so no line counts as full, however slow the machine.
    for _ in range(3):
        with connection(server, client, address) as (near, far):
            data = noise(0.012)
            with one_batch(one):
                near.sendall(data)
            with far.makefile("rb") as stream:
                assert stream.read(len(data)) == data
    hops = HOPS if mode == "tun" else 0
    wait_until(lambda: set(segments(after)) == set(segments(before, hops)) != set(),
               "the same packets have left")
    assert one.peer(two)["tx"]["joined_frames"] > 0


@pytest.mark.sanitized
@pytest.mark.parametrize("tso", ["yes", "no"])
def test_interleaved_flows_keep_their_tags_and_their_damage(make_overlay, tso):
    one, two = overlay = make_overlay()
    two.interface["tso"] = tso
    server, client = lay_out(overlay, "tap")
    server.reach("10.1.0.12")
    near, far = Tap(server, "eth0"), Tap(client, "eth0")
    flows = [((), "10.5.0.1"), ((), "10.5.0.3"), ((7,), "10.5.0.1"), ((8,), "10.5.0.1")]
    frames = []
    for number in range(5):
        for vlans, source in flows:
            segment = tcp(source, "10.5.0.2", 600 * number, os.urandom(600))
            if number == 2:
                segment = segment[:-1] + bytes([segment[-1] ^ 1])
            packet = ipv4(source, "10.5.0.2", socket.IPPROTO_TCP, segment, identity=number)
            frames.append(ethernet(mac(2), mac(1), packet, 0x0800, vlans))
    with one_batch(one):
        for frame in frames:
            near.send(frame)
    wait_until(lambda: sorted(frame for frame in far.frames if frame[:6] == mac(2))
               == sorted(frames), "the same frames have left")
    assert one.peer(two)["tx"]["joined_frames"] >= len(flows)  # other frames may split a batch
