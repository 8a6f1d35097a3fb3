"""allowed-ips against the host's other routes, and the full tunnel."""
import pytest

from lab.host import wait_until
from lab.network import cable
from lab.overlay import DEVICE, PORT, Daemon
from name_server import NameServer

EVERYTHING = "0.0.0.0/0, ::/0"
INTERNET = ("203.0.113.9", "2001:db8:9::9")
FAR = ("198.51.100.2", "2001:db8:2::2")


def way(host, address):
    words = host.run(f"ip route get {address}", check=False).split()
    return words[words.index("dev") + 1] if "dev" in words else None


def wait_way(host, address, device):
    wait_until(lambda: way(host, address) == device, f"{address} goes by {device}")


def policy(host):
    """The rules, and the routes of the overlays' table."""
    return host.run("ip -4 rule; ip -6 rule; ip route show table all | grep 'table 7470'",
                    check=False)


def times_said(daemon, text):
    """A reload looks at the host once more, and is done when it answers."""
    daemon.reload()
    return daemon.log().count(text)


@pytest.fixture
def one(make_overlay):
    """A daemon that is not started yet, with a default route, and a peer that never is."""
    daemon, _ = make_overlay(mode="tun")
    daemon.host.run("ip route add default via 192.0.2.254 &&"
                    "ip route add default via 2001:db8::254")
    return daemon


def allow(daemon, networks):
    daemon.peers["h2"]["allowed_ips"] = networks


RIVALS = {
    "10.1.0.0/16": "via 192.0.2.9",
    "10.2.0.0/16": "via 192.0.2.9 metric 100",
    "10.3.0.0/24": "via 192.0.2.9",
    "10.4.0.0/24": "dev wan",
    "10.5.0.0/24": "nexthop via 192.0.2.8 nexthop via 192.0.2.9",
    "fd01::/32": "via 2001:db8::9 metric 100",
    "fd02::/32": "via 2001:db8::9",
    "fd03::/64": "via fe80::9 dev wan proto ra",
}


@pytest.mark.sanitized
@pytest.mark.parametrize("when", ["before", "after"])
def test_allowed_ips_win_against_any_route(one, when):
    allow(one, ", ".join([f"10.{n}.0.0/16" for n in range(1, 6)]
                         + [f"fd0{n}::/32" for n in range(1, 4)]))
    if when == "after":
        one.start()
    one.host.run(" && ".join(f"ip route prepend {network} {how}"
                             for network, how in RIVALS.items()))
    if when == "before":
        one.start()
    for network in RIVALS:
        assert way(one.host, network.split("/")[0]) == DEVICE
        wait_until(lambda: f"route to {network} is overridden" in one.log(), f"{network} is named")
    assert times_said(one, "is overridden") == len(RIVALS)
    one.stop()
    assert {way(one.host, network.split("/")[0]) for network in RIVALS} == {"wan"}


@pytest.mark.parametrize("networks", ["172.16.5.0/24, fd05::/64", "172.16.0.0/12, fd00::/8",
                                      EVERYTHING])
def test_a_connected_network_stays_outside_while_the_host_is_plugged_in(one, networks):
    neighbours = ("172.16.5.9", "fd05::9")
    allow(one, networks)
    one.start()
    for verb, device in (("add", "wan"), ("delete", DEVICE)):
        one.host.run(f"ip address {verb} 172.16.5.1/24 dev wan metric 100 &&"
                     f"ip address {verb} fd05::1/64 dev wan metric 2000 nodad")
        for address in neighbours:
            wait_way(one.host, address, device)
        assert times_said(one, "into 172.16.5.0/24") == times_said(one, "into fd05::/64") == 1


def test_a_named_part_of_a_connected_network_goes_into_the_overlay(one):
    allow(one, "192.0.2.200/32")
    one.start()
    assert (way(one.host, "192.0.2.200"), way(one.host, "192.0.2.9")) == (DEVICE, "wan")
    assert times_said(one, "the part of it in allowed-ips") == 1


def test_a_full_tunnel_leaves_new_gateways_and_neighbours_alone(one):
    allow(one, EVERYTHING)
    one.start()
    one.host.run("ip address add 172.16.5.1/24 dev wan && ip route add 10.9.0.0/16 via 172.16.5.9"
                 "&& ip route add 172.16.6.6 dev wan")
    assert "dev wan" in one.host.run("ip route show 10.9.0.0/16")
    wait_way(one.host, "172.16.6.6", "wan")


@pytest.mark.parametrize("endpoint, networks, beside", [
    ("198.51.100.2", "198.51.100.0/24, 198.51.0.0/16", "198.51.100.3"),
    ("198.51.100.2", "198.51.100.2/32, 198.51.100.3/32", "198.51.100.3"),
    ("[2001:db8:2::2]", "2001:db8:2::/48", "2001:db8:2::3")])
def test_an_endpoint_stays_outside(one, endpoint, networks, beside):
    one.peers["h2"].update(endpoint=endpoint, allowed_ips=networks)
    one.start()
    assert (way(one.host, endpoint.strip("[]")), way(one.host, beside)) == ("wan", DEVICE)
    assert times_said(one, "is a peer's endpoint") == 1
    one.peers["h2"]["endpoint"] = None
    one.reload()
    assert way(one.host, endpoint.strip("[]")) == DEVICE


def test_an_earlier_rule_wins_and_is_named(one):
    allow(one, "10.0.0.0/8")
    one.start()
    one.host.run("ip route add 10.1.0.0/16 via 192.0.2.9 && ip rule add to 172.16.0.0/12 table 5"
                 "&& ip rule add to 10.1.0.0/16 table main")
    assert way(one.host, "10.1.0.1") == "wan"
    wait_until(lambda: "a rule for 10.1.0.0/16" in one.log(), "the rule is named")
    assert times_said(one, "a rule for") == 1


def test_each_subnet_of_the_device_keeps_its_source_address(one):
    one.interface["address"] += ", 10.78.0.1/24"
    allow(one, "10.0.0.0/8")
    one.start()
    assert "src 10.78.0.1" in one.host.run("ip route get 10.78.0.2")


def test_nothing_is_touched_without_install_routes(one):
    before = policy(one.host)
    allow(one, EVERYTHING)
    one.interface["install_routes"] = "no"
    one.start()
    assert policy(one.host) == before
    for install, device in (("yes", DEVICE), ("no", "wan")):
        one.interface["install_routes"] = install
        one.reload()
        assert {way(one.host, address) for address in INTERNET} == {device}
    assert policy(one.host) == before


def test_what_a_crash_leaves_is_harmless_and_goes_with_the_next_start(one):
    before = policy(one.host)
    allow(one, EVERYTHING)
    one.start()
    one.kill()
    wait_until(lambda: not one.host.has_device(DEVICE), "the device is gone")
    assert {way(one.host, address) for address in INTERNET} == {"wan"}
    one.interface.update(listen=PORT + 1, name="other0")
    one.start()
    assert f"sport {PORT}" not in policy(one.host)
    one.stop()
    assert policy(one.host) == before


def second_overlay(daemon):
    """Another daemon on the same host. The caller stops it."""
    host = daemon.host
    host.name += "b"
    second = Daemon(host, name="retap1", mode="tun", listen=PORT + 1,
                    address=f"10.78.0.{host.number}/24")
    host.name = daemon.name
    return second


@pytest.mark.parametrize("networks", ["10.9.0.0/16", "0.0.0.0/0"])
def test_two_overlays_share_a_host(one, networks):
    before = policy(one.host)
    one.peers["h2"].update(endpoint=FAR[0], allowed_ips="0.0.0.0/0, 10.9.1.0/24")
    second = second_overlay(one)
    second.peers["h2"] = one.peers["h2"] | {"endpoint": "198.51.100.3", "allowed_ips": networks}
    one.start()
    second.start()
    wait_way(one.host, "10.78.0.2", "retap1")
    assert way(one.host, "10.9.1.1") == way(one.host, INTERNET[0]) == DEVICE
    assert way(one.host, FAR[0]) == "wan"
    if networks == "0.0.0.0/0":
        assert way(one.host, "198.51.100.3") == "wan"
    else:
        assert way(one.host, "10.9.2.1") == "retap1"
    assert times_said(one, "another overlay") == 1
    one.stop()
    assert way(one.host, "10.9.1.1") == "retap1"
    second.stop()
    assert policy(one.host) == before


def move_behind_a_router(overlay):
    """h1 --- switch --- [wan] router [far] --- [far] h2, who alone has the INTERNET's addresses"""
    one, two = overlay
    router = overlay.lab.add_host()
    router.forward()
    cable(router, "far", two.host, "far")
    router.run("ip address add 198.51.100.254/24 dev far &&"
               "ip address add 2001:db8:2::254/64 dev far nodad &&"
               # Its own link-local addresses are of no use for the first seconds.
               "ip address add fe80::1/64 dev far nodad && ip address add fe80::1/64 dev wan nodad")
    two.host.run(f"ip link delete wan && ip address add {FAR[0]}/24 dev far &&"
                 f"ip address add {FAR[1]}/64 dev far nodad &&"
                 "ip route add default via 198.51.100.254 &&"
                 "ip route add default via 2001:db8:2::254 &&"
                 f"ip address add {INTERNET[0]} dev lo && ip address add {INTERNET[1]} dev lo")
    one.host.run(f"ip route add default via {router.underlay} &&"
                 f"ip route add default via {router.underlay6} metric 1")
    one.host.sysctl("net.ipv4.conf.all.rp_filter", 1)
    one.host.sysctl("net.ipv4.conf.wan.rp_filter", 1)


@pytest.mark.sanitized
@pytest.mark.parametrize("networks, endpoint, called_at", [
    (EVERYTHING, FAR[0], None),
    ("0.0.0.0/1, 128.0.0.0/1, 2000::/3", f"[{FAR[1]}]", None),
    (EVERYTHING, None, "192.0.2.1"),
    (EVERYTHING, None, "[2001:db8::1]")])
def test_a_full_tunnel_works_under_strict_rp_filter(make_overlay, networks, endpoint, called_at):
    one, two = overlay = make_overlay(mode="tun")
    move_behind_a_router(overlay)
    before = policy(one.host)
    one.add_peer(two, endpoint=endpoint, allowed_ips=networks)
    two.add_peer(one, endpoint=called_at)
    overlay.up()
    for address in INTERNET:
        one.host.reach(address)
    if called_at:  # calling from an address makes no hole for it
        assert {way(one.host, address) for address in FAR} == {DEVICE}
    one.stop()
    assert policy(one.host) == before


def test_a_caller_within_allowed_ips_is_answered_by_its_own_route(make_overlay):
    one, two = overlay = make_overlay(mode="tun")
    move_behind_a_router(overlay)
    one.host.run(f"ip route add {FAR[0]} via {overlay.lab.hosts[-1].underlay}")
    one.add_peer(two, endpoint=None, allowed_ips=f"{two.host.overlay}/32, 198.51.100.0/24")
    overlay.up()
    one.host.reach(two.host.overlay)
    assert way(one.host, FAR[0]) == DEVICE  # for all but the daemon's own packets


def test_a_full_tunnel_finds_its_endpoint_by_name_and_then_takes_dns_in(make_overlay):
    one, two = overlay = make_overlay(mode="tun")
    move_behind_a_router(overlay)
    two.host.run("ip address add 198.51.100.53/24 dev far")
    one.host.reach("198.51.100.53")
    names = NameServer(two.host, "198.51.100.53")
    names.records["exit.example"] = [FAR[0]]
    one.add_peer(two, endpoint="exit.example", allowed_ips=EVERYTHING)
    two.add_peer(one, endpoint=None)
    one.start(names.wrapper)
    overlay.up()
    one.host.reach(INTERNET[0])
    assert way(one.host, "198.51.100.53 ipproto udp dport 53") == DEVICE
    two.restart_hard()  # the name cannot be looked up now, and its last address serves
    one.host.reach(INTERNET[0])


def test_only_the_listening_address_bypasses_a_full_tunnel(one):
    one.interface["listen"] = f"{one.host.underlay}:{PORT}"
    allow(one, EVERYTHING)
    one.start()
    for source, device in ((one.host.underlay, "wan"), (one.host.overlay, DEVICE)):
        assert way(one.host, f"{INTERNET[0]} from {source} ipproto udp sport {PORT}") == device
    assert times_said(one, "put back") == 0
