"""Finding a peer and staying with it: names, several addresses, NAT, and dialling at once."""
import signal
import socket
import time

import pytest

from checks import assert_carries, session_stays, wait_counted
from lab.content import noise
from lab.host import wait_until
from lab.network import cable, port_of
from lab.overlay import PORT, start_together
from lab.traffic import midway, transfer
from name_server import NameServer
from packets import UDP_PAYLOAD, wiretap


@pytest.mark.sanitized
@pytest.mark.parametrize("attempt", range(3))
def test_dialling_at_once_gives_one_session_that_stays(make_overlay, attempt):
    one, two = overlay = make_overlay()
    overlay.lab.drop("meta l4proto tcp")
    start_together(overlay)
    for daemon in overlay:
        wait_until(lambda: daemon.host.run("ss -Htn state syn-sent"), f"{daemon.name} dials")
        daemon.process.send_signal(signal.SIGSTOP)
    overlay.lab.heal()
    wait_until(lambda: len(one.host.run("ss -Htn state established").splitlines()) == 2,
               "the kernels have made both connections")
    for daemon in overlay:
        daemon.process.send_signal(signal.SIGCONT)
    time.sleep(3)
    with session_stays(one, two), session_stays(two, one):
        assert_carries(one, two)
        time.sleep(2.5)
    assert len(one.host.run("ss -Htn state established").splitlines()) == 1


def test_replies_leave_from_the_dialled_address(make_overlay):
    one, two = overlay = make_overlay()
    two.host.run("ip address add 192.0.2.102/24 dev wan")
    one.add_peer(two, endpoint="192.0.2.102")
    two.add_peer(one, endpoint=None)
    overlay.lab.drop(f"ip saddr {two.host.underlay}", [one.host])
    overlay.up()
    assert_carries(two, one)


def test_replies_follow_the_routing_table(make_overlay):
    """h1 sends by `wan`; h2's way back is a second cable, `back`."""
    one, two = overlay = make_overlay()
    cable(one.host, "back", two.host, "back")
    for host in (one.host, two.host):
        host.run(f"ip address add 198.51.100.{host.number}/24 dev back")
        for device in ("all", "wan", "back"):
            host.sysctl(f"net.ipv4.conf.{device}.rp_filter", 0)
    two.host.run(f"ip route add {one.host.underlay} via 198.51.100.1")
    two.add_peer(one, endpoint=None)
    overlay.lab.drop("meta protocol ip", [one.host])
    overlay.up()
    assert_carries(two, one)


class Nat:
    """h1 [wan] --- [inside] router [wan] --- switch --- h2, who cannot dial h1"""

    def __init__(self, overlay):
        one, two = overlay
        self.router = overlay.lab.add_host()
        overlay.lab.switch.run(f"ip link set {port_of(one.host)} netns {self.router.path}")
        self.router.run(f"ip link set {port_of(one.host)} name inside up &&"
                        "ip address add 198.51.100.254/24 dev inside &&"
                        "ip address add 192.0.2.103/24 dev wan")
        self.router.forward()
        one.host.run("ip address flush dev wan && ip address add 198.51.100.1/24 dev wan &&"
                     "ip route add default via 198.51.100.254")
        two.add_peer(one, endpoint=None)
        self.map_to(self.router.underlay, 20000)

    def map_to(self, address, port):
        """Forgets all mappings, and makes new ones from this address and port upwards."""
        self.router.run("nft 'flush ruleset; add table nat;"
                        " add chain nat out { type nat hook postrouting priority 100; };"
                        " add rule nat out oif wan meta l4proto { tcp, udp }"
                        f" snat to {address}:{port}-{port + 99}' && conntrack --flush")


@pytest.mark.needs("conntrack")
@pytest.mark.parametrize("address", ["192.0.2.3", "192.0.2.103"], ids=["port", "address"])
def test_everything_follows_a_nat_that_changes(make_overlay, address):
    one, two = overlay = make_overlay(keepalive="1s", rekey_interval="1s")
    overlay.lab.shape(50)
    nat = Nat(overlay)
    overlay.up()
    sessions = two.peer(one)["sessions"]
    transfer(two.host, one.host, noise(6), progress=midway(lambda: nat.map_to(address, 30000)))
    wait_until(lambda: two.peer(one)["sessions"] > sessions, "the control connection is back")
    wait_until(lambda: two.peer(one)["endpoint"].startswith(f"{address}:300"), "h2 follows")

    def rekeyed(before=two.peer(one)["tx"]["rekeys"]):
        two.host.reach(one.host.overlay)
        return two.peer(one)["tx"]["rekeys"] >= before + 2

    wait_until(rekeyed, "keys change again")
    assert_carries(two, one)


@pytest.mark.needs("conntrack")
def test_keepalives_hold_a_nat_mapping(make_overlay):
    one, two = overlay = make_overlay(keepalive="1s", address=None)
    nat = Nat(overlay)
    for timeout in ("udp_timeout", "udp_timeout_stream", "tcp_timeout_established"):
        nat.router.sysctl(f"net.netfilter.nf_conntrack_{timeout}", 3)
    for daemon in overlay:  # no chatter of the overlay's own
        daemon.host.sysctl("net.ipv6.conf.default.disable_ipv6", 1)
    overlay.up()

    def mappings():
        """Without the leftovers of a call that came too early, or of a guess at h1's port."""
        lines = nat.router.run("conntrack --dump --output id").splitlines()
        return {line.split()[-1] for line in lines
                if f"dport={PORT}" in line and "CLOSE" not in line and "UNREPLIED" not in line}

    before = mappings()
    with session_stays(two, one):
        time.sleep(7)
    assert len(before) == 2 and mappings() == before


def test_a_replay_from_elsewhere_does_not_move_the_peer(pair):
    one, two = pair
    tap = wiretap(pair.lab, one.host)
    one.host.reach(two.host.overlay)
    payload = wait_until(tap.datagrams, "the tap has a datagram")[0][UDP_PAYLOAD:]
    with pair.lab.add_host().open_socket(kind=socket.SOCK_DGRAM) as stranger:
        stranger.sendto(payload, (two.host.underlay, PORT))
        wait_counted(two, one, "rx", "replayed_datagrams")
        assert two.peer(one)["endpoint"] == f"{one.host.underlay}:{PORT}"


def by_name(overlay):
    """Only the first daemon dials, and by name. Returns its name server."""
    first, *others = overlay
    for other in others:
        first.add_peer(other, endpoint=f"{other.name}.test")
        other.add_peer(first, endpoint=None)
    return NameServer(first.host)


@pytest.mark.sanitized
def test_a_name_that_appears_late_and_then_moves(make_overlay):
    one, two = overlay = make_overlay()
    names = by_name(overlay)
    one.start(names.wrapper)
    one.wait_peer(two, reason="name-not-found")
    names.records["h2.test"] = [two.host.underlay]
    overlay.up()

    two.stop()
    two.host.run("ip -4 address flush dev wan && ip address add 192.0.2.102/24 dev wan")
    names.records["h2.test"] = ["192.0.2.102"]
    two.start()
    one.wait_peer(two, state="up", endpoint=f"192.0.2.102:{PORT}")
    assert_carries(one, two)


def test_every_address_of_a_name_is_tried(make_overlay):
    one, two = overlay = make_overlay()
    refusing, silent = overlay.lab.add_host(), overlay.lab.add_host()
    overlay.lab.drop("meta protocol ip", [silent])
    two.host.run("ip address add 192.0.2.102/24 dev wan")  # the resolver sorts this one last
    names = by_name(overlay)
    names.records["h2.test"] = [refusing.underlay, silent.underlay, "192.0.2.102"]
    one.start(names.wrapper)
    overlay.up()
    assert_carries(one, two)


def test_stuck_lookups_delay_neither_other_peers_nor_the_end(make_overlay):
    one, *_, last = overlay = make_overlay(8, star=True)
    names = by_name(overlay)
    names.records = {f"{daemon.name}.test": None for daemon in overlay}
    names.records[f"{last.name}.test"] = [last.host.underlay]
    last.start()
    one.start(names.wrapper)
    one.wait_peer(last, state="up", seconds=15)
    assert_carries(one, last)
    assert "h2.test" in names.asked
    one.stop()


def block(lab, reason):
    if reason == "udp-blocked":
        lab.drop_data()
    else:
        lab.drop("meta protocol ip")


@pytest.mark.parametrize("reason", ["refused", "no-answer", "udp-blocked"])
def test_a_peer_that_is_down_has_a_reason(make_overlay, reason):
    one, two = overlay = make_overlay()
    two.add_peer(one, endpoint=None)
    if reason != "refused":
        block(overlay.lab, reason)
        two.start()
    one.start()
    one.wait_peer(two, state="down", reason=reason)
    overlay.lab.heal()
    overlay.up()


@pytest.mark.parametrize("reason", ["no-answer", "udp-blocked"])
def test_a_peer_that_falls_silent_has_a_reason(pair, reason):
    one, two = pair
    block(pair.lab, reason)
    assert not one.host.answered_by(two.host.overlay)
    one.wait_peer(two, state="down")
    assert one.peer(two)["reason"] == reason
    assert ("TCP works" in one.log()) == (reason == "udp-blocked")
