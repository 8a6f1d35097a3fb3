"""Data over TCP, where UDP does not pass."""
import re

import pytest

from checks import assert_carries, session_stays, use_ipv6
from lab.content import noise
from lab.host import wait_until
from lab.network import STREAM_CALL, port_of
from lab.overlay import PORT
from lab.traffic import midway, transfer
from relaying import (assert_counts_agree, flood, history_stays, relayed, survives, use_relays,
                      wait_way)

UDP = "meta l4proto udp"


def connections(daemon):
    """The ports from which it has dialled, by the size of their segments."""
    found = re.findall(r":(\d+) .*\n.* mss:(\d+)",
                       daemon.host.run(f"ss -Htin state established dport = {PORT}"))
    return [port for port, size in sorted(found, key=lambda each: int(each[1]))]


@pytest.fixture
def overlay(make_overlay):
    """h1 dials, and no UDP passes. Nothing is started."""
    one, two = made = make_overlay()
    two.add_peer(one, endpoint=None)
    made.lab.drop(UDP)
    return made


@pytest.mark.parametrize("family", ["ip", "ip6"])
def test_without_udp_data_flows_and_is_saved_and_counted(make_overlay, family):
    one, two = overlay = make_overlay()
    if family == "ip6":
        use_ipv6(overlay)
    overlay.lab.drop(UDP)
    with history_stays(overlay.up(), one, two):
        assert (one.way(two), one.peer(two)["way"]["why"]) == ("tcp", "udp-blocked")
        assert_counts_agree(overlay, two, one)
        overlay.lab.lose(1)
        assert_carries(one, two)
    assert one.peer(two)["tx"]["resent_datagrams"] == 0
    assert one.log().count("data goes over TCP") == 1


@pytest.mark.sanitized
def test_udp_fails_in_a_transfer_and_returns(make_overlay):
    one, two = overlay = make_overlay(workers=4)
    two.add_peer(one, endpoint=None)
    overlay.up().lab.shape(100)
    with session_stays(one, two), history_stays(overlay, one, two), survives(one, two):
        transfer(one.host, two.host, noise(4), progress=midway(lambda: overlay.lab.drop(UDP)))
        wait_way(one, two, "tcp")
        overlay.lab.heal()
        wait_way(one, two, "udp")
    wait_until(lambda: len(connections(one)) == 1, "the stream is closed")


def test_udp_fails_only_from_the_side_that_cannot_dial(make_overlay):
    one, two = overlay = make_overlay()
    two.add_peer(one, endpoint=None)
    overlay.up().lab.drop(UDP, [one.host])
    two.host.reach(one.host.overlay)
    assert_carries(two, one)
    assert two.way(one) == "tcp"


@pytest.mark.parametrize("fault", [pytest.param("reset", marks=pytest.mark.sanitized), "stall",
                                   "small hop"])
def test_a_stream_that_fails_is_replaced(overlay, fault):
    one, two = overlay.up()
    _, port = connections(one)
    with survives(one, two):
        if fault == "reset":
            one.host.run("nft 'add table cut;"
                         " add chain cut out { type filter hook output priority 0; };"
                         f" add rule cut out tcp sport {port} reject with tcp reset'")
        elif fault == "stall":
            overlay.lab.drop(f"tcp sport {port}")
        else:
            overlay.lab.switch.run(f"ip link set {port_of(two.host)} mtu 1000")
    assert port not in connections(one)
    assert one.peer(two)["sessions"] == 1


def test_a_full_stream_holds_up_frames_before_the_encoder_and_no_control_message(overlay):
    one, two = overlay.up()
    _, port = connections(one)
    with flood(one, two):
        overlay.lab.drop(STREAM_CALL)
        overlay.lab.drop(f"tcp sport {port}")
        wait_until(lambda: one.peer(two)["line"]["queue_bytes"], "frames wait")
        one.stop()
    wait_until(lambda: "it has stopped" in two.log(), "the goodbye arrives")


def test_bandwidth_holds_on_a_stream(overlay):
    one, two = overlay
    one.add_peer(two, bandwidth="8Mbit")
    overlay.up()
    data = noise(1)
    assert transfer(one.host, two.host, data) > 0.9 * len(data) / 1e6


@pytest.mark.sanitized
def test_a_spoke_without_udp_reaches_another_through_the_hub(make_overlay):
    one, two, hub = overlay = relayed(make_overlay(3, workers=4))
    overlay.lab.drop(UDP, [one.host])
    overlay.lab.block(one.host, hub.host, UDP)
    with history_stays(overlay.up(), two, one):
        assert (one.way(two), one.way(hub), two.way(hub)) == (hub.name, "tcp", "udp")
        assert_counts_agree(overlay, one, two)


def test_a_stream_is_preferred_to_a_relay_while_it_works(make_overlay):
    one, two, relay = overlay = use_relays(make_overlay(3))
    overlay.lab.block(one.host, two.host, UDP)
    overlay.lab.block(two.host, one.host, UDP)
    overlay.up()
    wait_way(one, two, "tcp")
    with survives(one, two):
        overlay.lab.separate(one.host, two.host)
    wait_way(one, two, relay.name)
