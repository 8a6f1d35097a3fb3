"""What others remove from the host comes back, and a bridge stays as it was."""
import json
import signal
from contextlib import contextmanager

import pytest

from lab.content import noise
from lab.host import wait_until
from lab.network import cable
from lab.overlay import DEVICE
from lab.traffic import transfer

PUT_BACK = "put back what"


@contextmanager
def at_once(daemon):
    """The daemon sees these changes together, however slowly they are made."""
    daemon.process.send_signal(signal.SIGSTOP)
    try:
        wait_until(lambda: daemon.status("State") == "T", f"{daemon.name} is stopped")
        yield
    finally:
        daemon.process.send_signal(signal.SIGCONT)


def settings(host):
    text = host.run(f"ip -4 rule; ip -6 rule; ip route show table all | grep 'proto 74';"
                    f"ip -4 route show dev {DEVICE}; ip -6 route show fd77::/64;"
                    f"ip -brief address show dev {DEVICE} scope global")
    return sorted(text.splitlines())


@pytest.mark.sanitized
@pytest.mark.parametrize("sweep", [
    "ip route delete 10.9.0.0/16",
    "ip route delete 10.77.0.0/24 && ip route delete fd77::/64",
    "ip -4 route flush table 7470 && ip -6 route flush table 7470",
    "ip -4 rule delete priority 7470 && ip -6 rule delete priority 7469",
    "ip -6 rule delete priority 7471",
    f"ip address flush dev {DEVICE} scope global"])
def test_what_is_swept_away_comes_back_with_one_line(make_overlay, sweep):
    one, two = make_overlay(mode="tun")
    one.add_peer(two, allowed_ips="10.9.0.0/16, 0.0.0.0/0, ::/0")
    one.start()
    before = settings(one.host)
    with at_once(one):
        one.host.run(sweep)
        assert settings(one.host) != before
    wait_until(lambda: settings(one.host) == before and PUT_BACK in one.log(), "all is back")
    one.stop()
    assert one.log().count(PUT_BACK) == 1


def test_a_subnet_that_was_put_back_goes_with_its_address(make_overlay):
    one, _ = make_overlay()
    one.start()

    def subnets():
        return one.host.run("ip -4 route show 10.77.0.0/24; ip -6 route show fd77::/64")

    before = subnets()
    one.host.run("ip route delete 10.77.0.0/24 && ip route delete fd77::/64")
    wait_until(lambda: subnets() == before, "the subnets are back")
    one.interface["address"] = "10.78.0.1/24"
    one.reload()
    assert subnets() == ""


def test_a_fight_with_a_manager_is_said_once(make_overlay):
    one, two = make_overlay(mode="tun")
    one.add_peer(two, allowed_ips="10.9.0.0/16")
    one.start()
    for _ in range(9):
        one.host.run("ip route delete 10.9.0.0/16")
        wait_until(lambda: one.host.run("ip route show 10.9.0.0/16"), "the route is back")
    one.stop()
    assert one.log().count("keeps removing") == 1
    assert PUT_BACK not in one.log().partition("keeps removing")[2]


def link(host, device):
    return json.loads(host.run(f"ip -json link show {device}"))[0]


def traits(host):
    bridge = link(host, "lan")
    return bridge["mtu"], bridge["address"]


EMPTY = "ip link add lan up type bridge"
WITH_PORT = (f"{EMPTY} && ip link add port up address fe:54:00:00:00:01 mtu {{0}} master lan"
             " type veth peer name end")


@pytest.mark.parametrize("setup, mtu", [
    (EMPTY, None), (EMPTY, 9000), ("ip link add lan up mtu 9000 type bridge", None),
    (WITH_PORT.format(1500), None), (WITH_PORT.format(1500), 1400), (WITH_PORT.format(9216), None)])
def test_joining_and_leaving_change_nothing_about_a_bridge(make_overlay, setup, mtu):
    one, _ = make_overlay(bridge="lan", address=None, mtu=mtu)
    one.host.run(setup)
    before = traits(one.host)
    one.start()
    one.reload()
    assert traits(one.host) == before
    assert link(one.host, DEVICE)["mtu"] == one.stats()["mtu"] == before[0]
    assert ("`mtu` is ignored" in one.log()) == (mtu is not None)
    one.stop()
    assert traits(one.host) == before


def test_the_mtu_follows_the_other_ports(make_overlay):
    one, _ = make_overlay(bridge="lan", address=None)
    one.host.run(WITH_PORT.format(1500))
    one.start()
    for mtu in (9000, 1400, 1500):
        one.host.run(f"ip link set port mtu {mtu}")
        wait_until(lambda: traits(one.host)[0] == one.stats()["mtu"] == mtu, f"the MTU is {mtu}")


@pytest.mark.sanitized
def test_a_bridge_that_is_made_anew_is_joined_again(make_overlay):
    one, _ = make_overlay(bridge="lan", address=None)
    one.host.run(EMPTY)
    one.start()
    one.host.run("ip link delete lan")
    wait_until(lambda: "the bridge lan is gone" in one.log(), "the loss is noticed")
    one.reload()
    with at_once(one):
        one.host.run(WITH_PORT.format(9000))
        before = traits(one.host)
    wait_until(lambda: PUT_BACK in one.log(), "the bridge is joined")
    assert (link(one.host, DEVICE)["master"], traits(one.host)) == ("lan", before)


def test_full_frames_cross_between_bridges(make_overlay):
    """container --- [lan] h1 ~~~ h2 [lan], all with the default MTU"""
    one, two = overlay = make_overlay(bridge="lan", address=None)
    container = overlay.lab.lone_host(3)
    for daemon in overlay:
        daemon.host.run(f"{EMPTY} && ip address add {daemon.host.overlay}/24 dev lan")
    cable(one.host, "port", container, "eth0")
    one.host.run("ip link set port master lan")
    container.run(f"ip address add {container.overlay}/24 dev eth0 &&"
                  "ethtool -K eth0 tso off gso off")
    overlay.up()
    container.reach(two.host.overlay, "-M do -s 1472")
    transfer(container, two.host, noise(0.5))
