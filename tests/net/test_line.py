"""The link as a transport, across a slow and long line.

    h1 --- br0 --- queue, rate, loss, delay --- h2
"""
import os
import time
from contextlib import suppress

import pytest

from checks import (assert_carries, built_release, session_stays, start_release, use_ipv6,
                    wait_counted)
from lab.content import noise
from lab.host import wait_until
from lab.traffic import measure, transfer, udp_pair
from packets import ECT_0, NOT_ECT, traffic_class, wiretap

MEGABITS = 10
ROUND_TRIP_MS = 40
DEEP_QUEUE_MS = 400
FULL_DATAGRAM = 1472
OFFLOADS = ["checksum_offload", "tso", "udp_gso", "udp_gro"]
WITHOUT_TRANSPORT = "fc50903"  # a release that neither resends nor reports marks


def lay_line(overlay, megabits=MEGABITS, **settings):
    """Starts the daemons too."""
    line = overlay.lab.line(overlay.lab.hosts[1:], megabits, ROUND_TRIP_MS, **settings)
    overlay.up()
    return line


def assert_once_below(bound, attempt):
    """A machine that stalls can spoil an attempt, but cannot make a bad link look good."""
    figures = []
    for _ in range(3):
        figures.append(attempt())
        if figures[-1] < bound:
            break
    assert min(figures) < bound


def keep_sending_until(one, two, condition, what):
    def holds():
        transfer(one.host, two.host, noise(1))
        return condition()

    wait_until(holds, what)


def ecn_of_data(tap):
    return [traffic_class(frame) & 3 for frame in tap.frames if len(frame) > 1000]


@pytest.mark.parametrize("offloads", [pytest.param("yes", marks=pytest.mark.sanitized), "no"])
def test_loss_is_repaired_before_tcp_notices(make_overlay, offloads):
    one, two = overlay = make_overlay(**dict.fromkeys(OFFLOADS, offloads))
    for host in overlay.lab.hosts:
        host.sysctl("net.ipv4.tcp_ecn", 1)  # so that a standing queue costs no retransmission
    line = lay_line(overlay, queue_ms=DEEP_QUEUE_MS)
    line.change(loss_percent=1)

    def retransmissions_per_loss():
        lost, retransmitted = line.counts().lost, one.host.kernel_counter("TcpRetransSegs")
        transfer(one.host, two.host, noise(3))
        return ((one.host.kernel_counter("TcpRetransSegs") - retransmitted)
                / (line.counts().lost - lost))

    assert_once_below(1 / 3, retransmissions_per_loss)
    assert one.peer(two)["line"]["resends"]
    assert one.peer(two)["tx"]["resent_datagrams"] > 0
    assert two.peer(one)["rx"]["held_frames"] > 0


def test_old_data_that_turns_new_does_not_flood_the_line(make_overlay):
    one, two = overlay = make_overlay()
    lay_line(overlay)
    old = noise(1)
    transfer(one.host, two.host, old)

    def wire_bytes_per_new_byte():
        new = noise(2)
        return measure(overlay.lab, one.host, two.host, 6 * old + new).wire_bytes / len(new)

    assert_once_below(1.25, wire_bytes_per_new_byte)


@pytest.mark.sanitized
def test_lost_udp_is_neither_resent_nor_duplicated(make_overlay):
    one, two = overlay = make_overlay()
    line = lay_line(overlay, queue_ms=DEEP_QUEUE_MS)
    one.host.reach(two.host.overlay)
    messages, arrived = [os.urandom(1000) for _ in range(300)], []
    with udp_pair(one.host, two.host, two.host.overlay) as (near, far):
        far.setblocking(False)

        def collect():
            with suppress(BlockingIOError):
                while True:
                    arrived.append(far.recv(2000))

        def flush(marker):
            near.send(marker)
            wait_until(lambda: collect() or marker in arrived, "the last message arrives")

        line.change("out", loss_percent=10)
        for message in messages:
            near.send(message)
            time.sleep(0.003)
            collect()
        line.change("out", loss_percent=0)
        lost = line.counts().lost
        flush(b"shows the gaps")
        wait_counted(one, two, "tx", "lost_datagrams", lost // 2)
        flush(b"follows whatever was resent")
    assert len(arrived) == len(set(arrived))
    assert len(set(messages) - set(arrived)) >= lost // 2 > 0  # the line also lost reports


def test_bandwidth_holds_the_rate_down_until_a_reload_lifts_it(make_overlay):
    one, two = overlay = make_overlay()
    one.add_peer(two, bandwidth="4Mbit")
    ceiling = 4_000_000 // 8
    lay_line(overlay, 2 * MEGABITS)
    assert one.peer(two)["line"]["bandwidth_bytes_per_second"] == ceiling
    data = noise(1)
    assert transfer(one.host, two.host, data) > 0.9 * len(data) / ceiling

    def is_lifted():
        rate = one.peer(two)["line"]["rate_bytes_per_second"]
        return rate is None or rate > 1.2 * ceiling

    with session_stays(one, two):
        one.add_peer(two)
        one.reload()
        assert one.peer(two)["line"]["bandwidth_bytes_per_second"] is None
        keep_sending_until(one, two, is_lifted, "the measured rate is above the old ceiling")


@pytest.mark.parametrize("family", ["ip", pytest.param("ip6", marks=pytest.mark.sanitized)])
def test_datagrams_are_ecn_capable_and_marks_reach_the_sender(make_overlay, family):
    one, two = overlay = make_overlay()
    if family == "ip6":
        use_ipv6(overlay)
    line = lay_line(overlay)
    tap = wiretap(overlay.lab, one.host)
    transfer(one.host, two.host, noise(0.5))
    wait_until(lambda: ecn_of_data(tap).count(ECT_0) > 300, "most datagrams are ECN-capable")
    assert set(ecn_of_data(tap)) <= {ECT_0, NOT_ECT}  # probes may go without
    assert one.peer(two)["tx"]["congestion_marks"] == 0
    line.change(mark_ms=1)
    keep_sending_until(one, two, lambda: line.counts().marked, "the line marks a datagram")
    wait_counted(one, two, "tx", "congestion_marks")


@pytest.mark.parametrize("from_the_start", [True, False], ids=["from the start", "later"])
def test_a_path_that_drops_ecn_capable_packets_still_carries(make_overlay, from_the_start):
    one, two = overlay = make_overlay()
    if not from_the_start:
        lay_line(overlay, 5 * MEGABITS)
        assert_carries(one, two)
    overlay.lab.drop("ip ecn != not-ect")
    if from_the_start:
        lay_line(overlay, 5 * MEGABITS)
    one.host.reach(two.host.overlay)
    assert_carries(one, two)


def test_a_release_is_paced_but_gets_neither_resends_nor_ecn(make_overlay):
    new, old = overlay = make_overlay()
    line = overlay.lab.line([old.host], MEGABITS, ROUND_TRIP_MS)
    start_release(old, built_release(WITHOUT_TRANSPORT))
    overlay.up()
    tap = wiretap(overlay.lab, new.host)
    keep_sending_until(new, old, lambda: new.peer(old)["line"]["filled"], "the line is filled")
    line.change("out", loss_percent=2)
    transfer(new.host, old.host, noise(0.25))
    assert not new.peer(old)["line"]["resends"]
    assert new.peer(old)["tx"]["resent_datagrams"] == 0
    assert set(ecn_of_data(tap)) == {NOT_ECT}


def test_a_full_slow_line_is_neither_a_dead_peer_nor_a_small_mtu(make_overlay):
    one, two = overlay = make_overlay()
    line = lay_line(overlay)
    for daemon, peer in ((one, two), (two, one)):
        daemon.wait_peer(peer, datagram_size=FULL_DATAGRAM)
    line.change(megabits=0.256, queue_ms=2000)
    seen = set()

    def look(_):
        for peer in (one.peer(two), two.peer(one)):
            seen.add((peer["state"], peer["datagram_size"]))

    with session_stays(one, two):
        transfer(one.host, two.host, noise(0.17), progress=look)
    assert seen == {("up", FULL_DATAGRAM)}
