"""h1 and h2 are behind real masquerading, as lab/nat.py draws it, and meet at h3."""
import pytest

from checks import assert_carries
from lab.fleet import Fleet
from lab.host import wait_until
from lab.nat import Nat
from lab.overlay import PORT, start_together
from relaying import history_stays, survives, use_relays, wait_way

FLEET = 12  # `scripts/demo --fleet` has 50


@pytest.fixture
def overlay(make_overlay):
    one, two, hub = made = use_relays(make_overlay(3), endpoints=False)
    for spoke in (one, two):
        hub.add_peer(spoke, endpoint=None)
    return made


def assert_direct(one, two, hub):
    wait_way(one, two, "udp")
    before = hub.peer(two)["tx"]["relayed_datagrams"]
    assert_carries(one, two)
    assert hub.peer(two)["tx"]["relayed_datagrams"] - before < 100


@pytest.mark.parametrize("firewall", [pytest.param(True, marks=pytest.mark.sanitized), False])
def test_data_goes_direct_between_two_nats(overlay, firewall):
    one, two, hub = overlay
    nats = [Nat(overlay.lab, [spoke.host], firewall=firewall) for spoke in (one, two)]
    overlay.up()
    assert_direct(one, two, hub)
    assert one.peer(two)["endpoint"].startswith(f"{nats[1].address}:")
    assert two.peer(one)["endpoint"].startswith(f"{nats[0].address}:")
    assert one.peer(two)["way"]["control_relay"] == hub.name


def test_random_ports_keep_it_on_the_relay(overlay):
    one, two, hub = overlay
    nats = [Nat(overlay.lab, [spoke.host], random_ports=True) for spoke in (one, two)]
    overlay.up()
    wait_until(lambda: all(nat.refused() > 5 for nat in nats), "both have knocked in vain")
    assert_carries(one, two)
    for near, far in ((one, two), (two, one)):
        assert (near.way(far), near.peer(far)["way"]["why"]) == (hub.name, "no-answer")


def test_random_ports_reach_a_host_that_lets_strangers_in(overlay):
    one, two, hub = overlay
    Nat(overlay.lab, [one.host], random_ports=True)
    overlay.up()
    assert_direct(one, two, hub)


def test_hosts_behind_one_nat_talk_inside_it(overlay):
    one, two, hub = overlay
    Nat(overlay.lab, [one.host, two.host])
    overlay.up()
    assert_direct(one, two, hub)
    assert one.peer(two)["endpoint"] == f"{two.host.underlay}:{PORT}"


@pytest.mark.needs("conntrack")
def test_nats_that_forget_break_nothing(overlay):
    one, two, hub = overlay
    nats = [Nat(overlay.lab, [spoke.host]) for spoke in (one, two)]
    overlay.up()
    wait_way(one, two, "udp")
    with history_stays(overlay, one, two), survives(one, two):
        for nat in nats:
            nat.forget()
    assert_direct(one, two, hub)


def test_a_fleet_comes_up_from_one_roster(make_overlay):
    fleet = Fleet(make_overlay(FLEET, mode="tun"))
    start_together(fleet.daemons)
    fleet.wait_up()
    fleet.greet()
    fleet.wait_settled()
