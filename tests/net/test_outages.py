"""Peers that are away: what that costs, what the log says, and how they come back."""
import time
from base64 import b64decode

import pytest

from checks import SAVED, assert_carries, cost, session_stays
from lab.content import noise
from lab.host import wait_until
from lab.network import cable, drop_on, port_of, stop_dropping
from lab.overlay import DEVICE, PORT
from packets import BROADCAST, Tap, ethernet, mac


def lines_of(daemon, peer):
    return [line for line in daemon.log().splitlines() if f"peer {peer.name}:" in line]


def quiet_pair(make_overlay, **options):
    """Only h1 dials, and neither host has anything to say."""
    one, two = overlay = make_overlay(keepalive="10min", **options)
    two.add_peer(one, endpoint=None)
    for daemon in overlay:
        daemon.host.sysctl("net.ipv6.conf.default.disable_ipv6", 1)
        daemon.interface["address"] = f"{daemon.host.overlay}/24"
        for section in daemon.peers.values():
            if "allowed_ips" in section:
                section["allowed_ips"] = section["allowed_ips"].split(",")[0]
    return overlay


def test_keepalive_governs_all_that_an_idle_link_sends(make_overlay):
    one, two = quiet_pair(make_overlay).up()

    def sends_nothing():
        before = one.peer(two)
        time.sleep(2)
        return all(one.peer(two)[way]["wire_bytes"] == before[way]["wire_bytes"]
                   for way in ("tx", "rx"))

    wait_until(sends_nothing, "the link is idle")
    for daemon in (one, two):
        [connection] = daemon.host.run("ss -Htno state established").splitlines()
        assert "timer" not in connection


@pytest.mark.parametrize("mode", ["tap", "tun"])
def test_a_refused_key_backs_off_until_there_are_frames(make_overlay, mode):
    one, two = quiet_pair(make_overlay, mode=mode)
    section = two.peers.pop(one.name)
    two.start()
    one.start()
    wait_until(lambda: two.stats()["drops"]["refused_connections"] >= 4, "h1 has called often")
    assert two.stats()["uptime_seconds"] > 8
    assert two.log().count("is not that of any peer") == 1 and len(lines_of(one, two)) == 1
    two.peers[one.name] = section
    two.reload()
    one.host.reach(two.host.overlay, seconds=25)  # the pause would be 32 s


def test_an_outage_gets_one_line_however_its_cause_changes(make_overlay):
    one, two = quiet_pair(make_overlay).up()
    two.kill()
    one.wait_peer(two, state="down", reason="refused")
    one.host.run(f"ip route add unreachable {two.host.underlay}")
    one.wait_peer(two, reason="no-answer")
    one.host.run(f"ip route del unreachable {two.host.underlay}")
    one.wait_peer(two, reason="refused")
    two.start()
    one.wait_peer(two, state="up")
    two.stop()
    one.wait_peer(two, state="down", reason="refused")
    said = [line.partition(f"{two.name}: ")[2].partition(",")[0] for line in lines_of(one, two)]
    assert said[said.index("up"):] == ["up", "down: connection refused",
                                       "up", "down: it has stopped"]


def test_udp_that_is_blocked_from_the_start_gets_one_line(make_overlay):
    one, two = overlay = make_overlay()
    overlay.lab.drop_data()
    one.start()
    two.start()
    wait_until(lambda: "UDP to" in one.log(), "the log names the cause")
    sent = one.peer(two)["tx"]["datagrams"]
    wait_until(lambda: one.peer(two)["tx"]["datagrams"] > sent + 1, "h1 has tried again")
    assert one.log().count("UDP to") == 1


def test_a_connection_to_a_host_that_has_vanished_makes_way_for_calls(make_overlay):
    one, two = overlay = quiet_pair(make_overlay).up()
    overlay.lab.drop("meta protocol ip")
    assert not one.host.answered_by(two.host.overlay)
    one.wait_peer(two, seconds=25, control=False, reason="no-answer")  # TCP would take 30 s
    overlay.lab.heal()
    one.wait_peer(two, control=True, state="up")


def test_frames_do_not_follow_a_peer_that_is_down(make_overlay):
    """A station that was behind h2 is now behind h3, and has not spoken yet."""
    one, two, three = overlay = make_overlay(3, star=True).up()
    hub, old, new = (Tap(daemon.host, DEVICE) for daemon in overlay)
    greeting, frame = ethernet(BROADCAST, mac(2), b"hello"), ethernet(mac(2), mac(1), b"anyone?")
    old.send(greeting)
    hub.wait_for(greeting)
    overlay.lab.drop_data([two.host])  # h1 still hears it
    hub.send(frame)
    one.wait_peer(two, state="down")
    old.send(greeting + b" again")
    hub.wait_for(greeting + b" again")
    hub.send(frame + b" again")
    new.wait_for(frame + b" again")


@pytest.mark.sanitized
@pytest.mark.parametrize("leads", [True, False])
def test_of_two_hosts_with_one_key_the_first_is_kept(make_overlay, leads):
    one, two, clone = overlay = make_overlay(3, star=True)
    while (b64decode(one.public_key) < b64decode(two.public_key)) != leads:
        one.public_key, two.public_key = one.new_key(), two.new_key()
    clone.key_file.write_text(two.key_file.read_text())
    one.peers.clear()
    one.add_peer(two, endpoint=None)
    two.add_peer(one)
    clone.add_peer(one)
    one.start()
    two.start()
    one.wait_up()
    assert_carries(one, two)

    clone.start()
    line = wait_until(lambda: next((x for x in lines_of(one, two) if "same key" in x), None),
                      "h1 has noticed")
    assert f"keeping {two.host.underlay}:" in line and f"refusing {clone.host.underlay}:" in line
    one.wait_peer(two, state="up", control=True, endpoint=f"{two.host.underlay}:{PORT}")
    with session_stays(one, two):
        wait_until(lambda: "its log says why" in str(clone.peer(one)["detail"]),
                   "the clone has called again")
        data = noise(1)
        assert_carries(two, one)
        cost(overlay, one, two, data)
        assert cost(overlay, one, two, data) < 2 * SAVED  # both ends agree on the histories
    assert one.log().count("same key") == 1

    two.kill()
    clone.host.reach(one.host.overlay)


class Uplinks:
    """h1 has `wan` and `lte` to a router, which drops sources that are foreign to a cable."""

    def __init__(self, overlay):
        one, two = overlay
        self.host, router = one.host, overlay.lab.switch
        cable(router, "q1", self.host, "lte")
        router.forward()
        router.sysctl("net.ipv4.conf.all.rp_filter", 1)
        router.run(f"ip link set {port_of(self.host)} nomaster &&"
                   f"ip address add 198.51.100.254/24 dev {port_of(self.host)} &&"
                   "ip address add 203.0.113.254/24 dev q1 &&"
                   "ip address add 192.0.2.254/24 dev br0")
        self.host.run("ip address flush dev wan && ip address add 198.51.100.1/24 dev wan &&"
                      "ip address add 203.0.113.1/24 dev lte")
        self.host.sysctl("net.ipv4.conf.all.arp_announce", 2)
        two.host.run("ip route add default via 192.0.2.254")
        self.use("198.51.100")

    def use(self, network):
        self.host.run(f"ip route replace default via {network}.254")


@pytest.mark.parametrize("dials", [True, False], ids=["caller", "callee"])
def test_the_link_follows_the_default_route_to_another_uplink(make_overlay, dials):
    one, two = overlay = make_overlay()
    uplinks = Uplinks(overlay)
    two.add_peer(one, endpoint=None if dials else "198.51.100.1")
    if not dials:
        one.add_peer(two, endpoint=None)
    overlay.up()
    one.host.reach(two.host.overlay)
    for network in ("203.0.113", "198.51.100"):
        uplinks.use(network)
        one.host.reach(two.host.overlay, seconds=20)  # TCP would notice after 30 s
        assert two.peer(one)["endpoint"] == f"{network}.1:{PORT}"
        if dials:
            wait_until(lambda: f"{network}.1:" in one.host.run("ss -Htn state established"),
                       "the control connection has moved", 20)


def test_a_callee_keeps_trying_an_uplink_that_is_slow_to_work(make_overlay):
    one, two = overlay = make_overlay(keepalive="1s", log_level="debug")
    uplinks = Uplinks(overlay)
    two.add_peer(one, endpoint="198.51.100.1")
    one.add_peer(two, endpoint=None)
    overlay.up()
    drop_on(overlay.lab.switch, "q1", "meta protocol ip")
    uplinks.use("203.0.113")
    wait_until(lambda: one.log().count("has moved") >= 2, "h1 has tried the new address twice")
    stop_dropping(overlay.lab.switch)
    one.host.reach(two.host.overlay)
