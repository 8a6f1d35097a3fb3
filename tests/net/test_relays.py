"""h1 and h2 reach each other through h3, or h4."""
import itertools
import select
import signal
import time
from contextlib import contextmanager

import pytest

from checks import (NOT_SAVED, SAVED, assert_carries, both_offloads, built_release, cost,
                    session_stays, start_release, wait_counted)
from lab.content import noise
from lab.host import PATIENCE, wait_until
from lab.network import port_of
from lab.overlay import PORT, start_together
from lab.traffic import transfer, udp_pair
from relaying import (assert_counts_agree, flood, history_stays, relayed, survives, use_relays,
                      wait_relays, wait_way)

ENVELOPE = 18
BURST_SECONDS = 0.2
FIRST_RELEASE = "fc50903"


@pytest.mark.parametrize("mode, workers", [("tap", 1),
                                           pytest.param("tun", 4, marks=pytest.mark.sanitized)])
def test_a_connection_and_the_history_follow_each_change_of_way(make_overlay, mode, workers):
    one, two, relay = overlay = use_relays(make_overlay(3, mode=mode, workers=workers)).up()
    with history_stays(overlay, one, two), survives(one, two) as assert_alive:
        overlay.lab.separate(one.host, two.host)
        assert_alive()
        wait_way(one, two, relay.name)
        assert one.peer(two)["way"]["why"] == "no-answer"
        assert_alive()
        overlay.lab.heal()
        wait_way(one, two, "udp")
        assert one.peer(two)["way"]["why"] is None


def test_a_flow_without_answers_leaves_a_way_that_fails_in_its_direction(make_overlay):
    one, two, relay = overlay = use_relays(make_overlay(3, mode="tun")).up()
    overlay.lab.block(one.host, two.host)
    with udp_pair(one.host, two.host, two.host.overlay) as (near, far):
        wait_until(lambda: near.send(b"?") and select.select([far], [], [], 0)[0],
                   "a packet arrives")
    assert one.way(two) == relay.name


@both_offloads
def test_a_relay_with_a_tiny_cache_forwards_and_decodes_nothing(make_overlay, batches):
    one, two, relay = overlay = relayed(make_overlay(3, mode="tun", workers=8 if batches else 1))
    relay.interface["cache_size"] = "4M"
    two.peers[one.name]["via"] = None  # one side's is enough
    overlay.up()
    overlay.lab.shape(200)
    data = noise(8)
    assert cost(overlay, one, two, data) > 2 * NOT_SAVED
    assert cost(overlay, one, two, data) < SAVED
    assert_carries(one, two)
    assert relay.peer(one)["rx"]["plain_bytes"] < len(data) / 1000
    assert relay.peer(two)["tx"]["relayed_bytes"] > len(data)
    if not batches:
        assert_counts_agree(overlay, one, two)


@pytest.mark.parametrize("fate", ["killed", pytest.param("frozen", marks=pytest.mark.sanitized)])
def test_a_dead_relay_is_replaced(make_overlay, fate):
    one, two, first, second = overlay = relayed(make_overlay(4)).up()
    wait_way(one, two, first.name)
    with history_stays(overlay, one, two), survives(one, two) as assert_alive:
        if fate == "killed":
            first.kill()
        else:
            first.process.send_signal(signal.SIGSTOP)
        assert_alive()
        wait_way(one, two, second.name)
        wait_until(lambda: one.peer(two)["way"]["control_relay"] == second.name, "control follows")
        first.restart_hard()
        wait_way(one, two, first.name)


def test_a_new_order_of_via_is_a_change_of_way(make_overlay):
    one, two, first, second = relayed(make_overlay(4)).up()
    wait_way(one, two, first.name)
    wait_relays(one, two, "ready", "ready")
    changes = one.peer(two)["way"]["changes"]
    one.peers[two.name]["via"] = f"{second.name}, {first.name}"
    one.reload()
    wait_until(lambda: one.peer(two)["way"]["changes"] > changes, "the change is counted")
    assert one.way(two) == second.name
    assert_carries(one, two)


@pytest.mark.parametrize("side, family", [(0, "ip"), (1, "ip6")])
def test_a_silent_small_hop_on_either_side_is_found(make_overlay, side, family):
    one, two, relay = overlay = relayed(make_overlay(3))
    if family == "ip6":
        two.add_peer(relay, endpoint=f"[{relay.host.underlay6}]:{PORT}")
        relay.add_peer(two, endpoint=None)
    overlay.up()
    assert_carries(one, two)
    overlay.lab.switch.run(f"ip link set {port_of(overlay.lab.hosts[side])} mtu 1280")
    assert_carries(one, two)
    for near, far in ((one, two), (two, one)):
        assert 1200 < near.peer(far)["datagram_size"] <= 1280 - ENVELOPE


def test_pacing_repair_and_marks_work_from_end_to_end(make_overlay):
    one, two, _ = overlay = make_overlay(3)
    line = overlay.lab.line([one.host], 20, 10, queue_ms=200)
    relayed(overlay).up()
    line.change(loss_percent=1, mark_ms=1)

    def has_met_all():
        transfer(one.host, two.host, noise(1))
        peer = one.peer(two)
        return (peer["line"]["filled"] and peer["tx"]["resent_datagrams"]
                and peer["tx"]["congestion_marks"])

    wait_until(has_met_all, "the sender has met the line's rate, its loss and its marks")
    assert one.peer(two)["line"]["rate_bytes_per_second"] < 2 * 20e6 / 8


@pytest.mark.sanitized
def test_new_sessions_restarts_and_a_goodbye(make_overlay):
    one, two, relay = overlay = relayed(make_overlay(3, workers=4)).up()
    with history_stays(overlay, one, two), survives(one, two) as assert_alive:
        for daemon, peer in ((one, two), (relay, one)):
            sessions = daemon.peer(peer)["sessions"]
            daemon.interface["cipher"] = "chacha20-poly1305"
            daemon.reload()
            wait_until(lambda: daemon.peer(peer)["sessions"] > sessions, "the session is renewed")
            assert_alive()
        relay.restart_hard()
    data = noise(1)
    transfer(one.host, two.host, data)
    assert one.ctl("flush").returncode == 0
    assert cost(overlay, one, two, data) > NOT_SAVED
    two.restart_hard()
    one.host.reach(two.host.overlay)
    assert_carries(one, two)
    assert one.peer(two)["way"]["changes"] == 1
    two.stop()
    wait_until(lambda: f"peer {two.name}: down: it has stopped" in one.log(), "the goodbye is told")


@pytest.mark.sanitized
def test_reloads_take_each_part_away_and_bring_it_back(make_overlay):
    one, two, relay = overlay = relayed(make_overlay(3, mode="tun", workers=4))
    two.peers[one.name]["via"] = None
    overlay.up()

    @contextmanager
    def without(daemon, section, key):
        kept = section.pop(key)
        daemon.reload()
        yield
        section[key] = kept
        daemon.reload()
        one.host.reach(two.host.overlay)

    with flood(one, two), survives(one, two):
        with without(relay, relay.interface, "relay"):
            wait_relays(one, two, "not-a-relay")
        with without(relay, relay.peers, two.name):
            wait_relays(one, two, "unknown-peer")
        with without(two, two.peers, relay.name):
            wait_relays(one, two, "peer-away")
        with without(one, one.peers, two.name):
            two.wait_peer(one, state="down")
        with without(one, one.peers[two.name], "via"):
            one.wait_peer(two, reason="waiting")
            assert one.peer(two)["way"]["control_relay"] is None


def test_via_lines_in_a_ring_relay_nothing_twice(make_overlay):
    """h1 - h2 - h3 - h4 is all that the underlay carries."""
    one, two, three, four = overlay = make_overlay(4, mode="tun", relay="yes")
    for near, far in itertools.permutations(overlay, 2):
        near.peers[far.name]["via"] = ", ".join(
            other.name for other in overlay if other not in (near, far))
    for near, far in ((one, three), (one, four), (two, four)):
        overlay.lab.separate(near.host, far.host)
    start_together(overlay)
    wait_way(one, three, two.name)
    wait_way(two, four, three.name)
    assert_carries(one, three)
    wait_relays(one, four, "peer-away", "down")
    assert not one.host.answered_by(four.host.overlay)


def test_summaries_travel_on_a_relayed_connection(make_overlay):
    one, two, relay = overlay = relayed(
        make_overlay(3, share_group="site", summary_interval="100ms")).up()
    data = noise(2)
    transfer(relay.host, two.host, data, steady=True)
    wait_until(lambda: (one.peer(two)["summary"]["received"] or {"pieces": 0})["pieces"]
               > len(data) / 620, "the summary has arrived")
    assert one.peer(two)["way"]["control_relay"] == relay.name
    assert cost(overlay, one, two, data) < 2 * SAVED


def test_floods_stay_within_the_relays_bandwidth_and_leave_room_for_others(make_overlay):
    one, two, relay, other, modest = overlay = make_overlay(5, mode="tun")
    relay.interface["relay"] = "yes"
    relay.peers[two.name]["bandwidth"] = "1Mbit"
    for sender in (one, other, modest):
        overlay.lab.separate(sender.host, two.host)
        sender.peers[two.name]["via"] = relay.name
    overlay.up()
    began, before = time.monotonic(), relay.peer(two)["tx"]["relayed_bytes"]
    with session_stays(one, two), flood(one, two), flood(other, two):
        wait_counted(one, two, "tx", "congestion_marks")
        wait_counted(relay, two, "tx", "unrelayed_datagrams")
        answers = modest.host.run(f"ping -qnc20 -i0.05 -W{PATIENCE} {two.host.overlay}")
    assert " 20 received" in answers
    relayed_bytes = relay.peer(two)["tx"]["relayed_bytes"] - before
    assert relayed_bytes < 1e6 / 8 * (time.monotonic() - began + BURST_SECONDS)


def test_a_sender_keeps_to_the_relays_bandwidth(make_overlay):
    one, two, relay = overlay = relayed(make_overlay(3))
    relay.peers[two.name]["bandwidth"] = "4Mbit"
    overlay.up()
    data = noise(0.5)
    assert transfer(one.host, two.host, data) > 0.9 * len(data) / (4e6 / 8)
    sent = relay.peer(two)["tx"]
    assert sent["unrelayed_datagrams"] < sent["relayed_datagrams"] / 10


@pytest.mark.parametrize("role, state", [("relay", "too-old"), ("far end", "peer-away")])
def test_a_release_in_the_way_is_named(make_overlay, role, state):
    one, two, relay = overlay = relayed(make_overlay(3))
    old = relay if role == "relay" else two
    old.interface["relay"] = old.peers[one.name]["via"] = None
    start_release(old, built_release(FIRST_RELEASE))
    start_together(daemon for daemon in overlay if daemon is not old)
    relay.wait_up()
    wait_relays(one, two, state)
    assert one.peer(two)["reason"] == "no-relay"
    assert_carries(one, relay)
    if old is relay:
        wait_until(lambda: f"peer {two.name}: down: none of its relays is ready" in one.log(),
                   "the log says so")
