"""Hops with a small MTU that send no ICMP, on the underlay and behind the overlay."""
import socket

import pytest

from checks import assert_carries, both_offloads, session_stays
from lab.content import noise
from lab.host import family_of, wait_until
from lab.network import cable, drop_on, port_of
from lab.overlay import DEVICE
from lab.traffic import connection, midway, transfer

SMALL, USUAL = 1280, 1500
HEADERS = 28
FULL_PING = "-Mdo -s1352"  # a frame that fills the overlay's MTU


class Router:
    """The switch becomes a router. It drops a batch whole if its datagrams are too large."""

    def __init__(self, lab):
        self.lab = lab
        lab.switch.forward()
        lab.switch.run("nft 'add table quiet;"
                       " add chain quiet out { type filter hook output priority 0; };"
                       " add rule quiet out icmp type destination-unreachable drop'")
        for host, other in zip(lab.hosts, reversed(lab.hosts)):
            lab.switch.run(f"ip link set {port_of(host)} nomaster &&"
                           f"ip address add 192.0.2.254 dev {port_of(host)}")
            host.run(f"ip route add {other.underlay} via 192.0.2.254")
        self.set_mtu(USUAL)

    def set_mtu(self, mtu):
        for host in self.lab.hosts:
            self.lab.switch.run(f"ip route replace {host.underlay} dev {port_of(host)}"
                                f" mtu lock {mtu}")


class Bridge:
    """Its ports pass any batch, and drop only a large datagram that comes alone."""

    def __init__(self, lab):
        self.lab = lab

    def set_mtu(self, mtu):
        for host in self.lab.hosts:
            self.lab.switch.run(f"ip link set {port_of(host)} mtu {mtu}")


def wait_fits(one, two):
    for near, far in ((one, two), (two, one)):
        near.host.reach(far.host.overlay, FULL_PING)
        assert near.peer(far)["datagram_size"] <= SMALL - HEADERS


@both_offloads
@pytest.mark.parametrize("kind", [Router, Bridge])
def test_a_hop_that_is_small_from_the_start_and_then_grows(make_overlay, kind):
    one, two = overlay = make_overlay(dedup="no")
    hop = kind(overlay.lab)
    hop.set_mtu(SMALL)
    overlay.up()
    assert_carries(one, two)
    wait_fits(one, two)
    hop.set_mtu(USUAL)

    def has_grown():
        transfer(one.host, two.host, noise(0.1))
        return one.peer(two)["datagram_size"] > 1400

    wait_until(has_grown, "the larger size is found", 90)


@both_offloads
@pytest.mark.parametrize("kind", [pytest.param(Router, marks=pytest.mark.sanitized), Bridge])
def test_a_hop_that_shrinks_in_mid_transfer(make_overlay, kind):
    one, two = overlay = make_overlay(dedup="no")
    hop = kind(overlay.lab)
    overlay.up().lab.shape(50)
    with session_stays(one, two):
        assert transfer(one.host, two.host, noise(8),
                        progress=midway(lambda: hop.set_mtu(SMALL))) < 20
        wait_fits(one, two)


@both_offloads
def test_a_device_whose_mtu_shrinks_in_mid_transfer(pair):
    one, two = pair
    pair.lab.shape(50)
    transfer(one.host, two.host, noise(8),
             progress=midway(lambda: one.host.run(f"ip link set wan mtu {SMALL}")))
    assert one.peer(two)["datagram_size"] <= SMALL - HEADERS


def test_summaries_cross_a_path_that_has_shrunk(make_overlay):
    """They are what fills the control connection's segments."""
    one, two, three = overlay = make_overlay(3, share_group="site").up()
    overlay.lab.drop(f"ip length gt {SMALL}", [one.host])
    with session_stays(one, two):
        transfer(three.host, two.host, noise(8))
        wait_until(lambda: (one.peer(two)["summary"]["received"] or {"pieces": 0})["pieces"] > 8000,
                   "the summary has arrived")


def add_container(overlay, daemon):
    """A host with the usual MTU that is routed by the daemon's, and is deaf to ICMP's errors."""
    number = daemon.host.number
    container = overlay.lab.lone_host(50 + number)
    cable(daemon.host, "lan", container, "eth0")
    daemon.host.forward()
    for host, device, last in ((daemon.host, "lan", 1), (container, "eth0", 2)):
        host.run(f"ip address add 172.17.{number}.{last}/24 dev {device} &&"
                 f"ip address add fd17:{number}::{last}/64 dev {device} nodad")
    container.run(f"ip route add default via 172.17.{number}.1 &&"
                  f"ip route add default via fd17:{number}::1 && ethtool -K eth0 tso off gso off")
    drop_on(container, "eth0", "icmp type destination-unreachable")
    drop_on(container, "eth0", "icmpv6 type packet-too-big")
    return container


@pytest.mark.parametrize("checksum_offload", ["yes", "no"])
def test_routed_containers_need_no_icmp_also_where_one_end_has_a_larger_mtu(make_overlay,
                                                                            checksum_offload):
    one, two = overlay = make_overlay(mode="tun", checksum_offload=checksum_offload)
    two.interface["mtu"] = USUAL
    one.add_peer(two, allowed_ips="172.17.2.0/24, fd17:2::/64")
    two.add_peer(one, allowed_ips="172.17.1.0/24, fd17:1::/64")
    near, far = (add_container(overlay, daemon) for daemon in overlay)
    overlay.up()
    assert "mtu 1380" in one.host.run(f"ip link show {DEVICE}")
    for sender, receiver, number in ((near, far, 2), (far, near, 1)):
        for address in (f"172.17.{number}.2", f"fd17:{number}::2"):
            sender.reach(address)
            room = 1380 - (40 if family_of(address) == socket.AF_INET else 60) - 12  # timestamps
            with connection(sender, receiver, address) as ends:
                assert [end.getsockopt(socket.IPPROTO_TCP, socket.TCP_MAXSEG)
                        for end in ends] == [room, room]
            transfer(sender, receiver, noise(0.2), address)
