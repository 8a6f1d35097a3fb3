"""A site holds each byte once, and a cache on the way holds it for the destination.

The first host is the origin, and what it puts on its device `wan` is what crosses the line.
"""
import os
from concurrent.futures import ThreadPoolExecutor

import pytest

from checks import SAVED
from lab.content import edited
from lab.host import shell, wait_until
from lab.overlay import DEVICE
from lab.traffic import MEGABYTE, connection, transfer, udp_pair
from packets import Tap, mac
from sites import (LARGE, SITE, SMALL, branch, carried, fix_keys, lopsided, name_caches, seeded,
                   segment, send, states, wait_deputy, wait_ready)
from stores import RECALLED, give_stores, ready, stop, store

ONE_COPY = 125  # percent, with headers and with the start of each flow, which goes straight


def assert_counts_add_up(origin, destination, *deputies):
    def views():
        sent, came = origin.peer(destination), destination.peer(origin)
        shares = {each["name"]: each["plain_bytes"] for each in sent["deputies"]}
        entrusted = [origin.peer(deputy)["tx"] for deputy in deputies]
        for deputy, link in zip(deputies, entrusted):
            decoded = deputy.peer(origin)["rx"]
            passed = deputy.peer(destination)["tx"]["passed_bytes"]
            yield [shares[deputy.name], link["entrusted_bytes"], decoded["entrusted_bytes"], passed,
                   destination.peer(deputy)["rx"]["passed_bytes"]]
            yield [link["entrusted_coded_bytes"], decoded["entrusted_coded_bytes"]]
            assert decoded["plain_bytes"] < MEGABYTE / 16 and decoded["refused_frames"] == 0
        yield [sum(shares.values()), sent["tx"]["detoured_bytes"], came["rx"]["detoured_bytes"]]
        yield [sent["tx"]["detoured_coded_bytes"],
               sum(link["entrusted_coded_bytes"] for link in entrusted)]
        yield [sent["tx"]["plain_bytes"], came["rx"]["plain_bytes"]]

    for first, *others in views():  # frames are cut and joined, which changes their headers
        assert first > 0 and others == pytest.approx([first] * len(others), rel=0.03)


@pytest.mark.parametrize("mode", ["tap", "tun"])
def test_one_copy_crosses_the_line(make_overlay, mode):
    origin, other, *members = overlay = branch(make_overlay, senders=2, mode=mode,
                                               share_group="company", summary_interval="100ms")
    overlay.up()
    wait_ready(origin, *members)
    wait_ready(other, members[1])
    assert [daemon.stats()["site"] for daemon in (origin, members[0])] == [None, SITE]
    assert origin.peer(members[0])["site"] == SITE and not states(members[0], members[1])

    data = seeded(8)
    first = send(origin, members[0], data)
    assert_counts_add_up(origin, *members)
    assert first + sum(send(origin, member, data) for member in members[1:]) < ONE_COPY
    assert send(origin, members[2], edited(data, 20), address=members[2].host.overlay6) < SAVED

    wait_until(lambda: sum((other.peer(member)["summary"]["received"] or {"pieces": 0})["pieces"]
                           for member in members) > len(data) / 620, "the summaries have come")
    assert send(other, members[1], data) < 2 * SAVED


def test_members_that_fetch_at_once_share_a_copy(make_overlay):
    origin, *members = overlay = branch(make_overlay).up()
    overlay.lab.line([member.host for member in members], 200, 4, queue_ms=20)
    wait_ready(origin, *members)
    data, before = seeded(8), origin.host.sent_bytes("wan")
    with ThreadPoolExecutor() as pool:
        list(pool.map(lambda member: send(origin, member, data), members))
    assert origin.host.sent_bytes("wan") - before < 1.75 * len(data)


def test_the_caches_of_a_site_add_up(make_overlay):
    origin, *members = overlay = branch(make_overlay, members=4, cache_size="16M")
    origin.interface["cache_size"] = LARGE
    overlay.up()
    wait_ready(origin, members[0])
    data = seeded(24)
    send(origin, members[0], data)
    assert send(origin, members[0], data) < 2 * SAVED


def test_each_placement_chooses_its_host_on_the_way(make_overlay):
    origin, destination, near, far = overlay = fix_keys(make_overlay(4, cache_size="256M"))
    destination.interface["cache_size"] = SMALL
    near.interface["cache_size"] = LARGE
    name_caches(origin, destination, near, far)
    overlay.up()
    wait_ready(origin, destination)

    def shares(placement, seed, megabytes=4):
        """Of new data, as the caches carry it."""
        origin.interface["placement"] = placement
        origin.reload()
        assert origin.stats()["placement"] == placement
        data, before = seeded(megabytes, seed), carried(origin, destination)
        send(origin, destination, data)
        after = carried(origin, destination)
        return [(after[cache.name] - before[cache.name]) / len(data) for cache in (near, far)]

    assert shares("last", 1, 1) == [0, 0]
    for seed, placement in enumerate(("utility", "auto"), 2):
        assert shares(placement, seed) == pytest.approx([0, 1], abs=0.1)
    assert shares("hash", 4)[0] > 0.5
    assert_counts_add_up(origin, destination, near, far)
    seeds, total = iter(range(5, 1000)), [0, 0]
    while not all(total):
        total = [*map(max, total, shares("random", next(seeds), 0.5))]

    shares("last", 0, 0.1)  # known bytes go by the host that has them, whatever the placement
    for seed in (2, 4):
        assert send(origin, destination, seeded(4, seed)) < SAVED


def test_a_roster_names_a_cache_in_the_destinations_own_section(make_overlay):
    origin, destination, cache = overlay = fix_keys(make_overlay(3, mode="tun"))
    destination.interface["cache_size"] = SMALL
    roster = overlay.lab.folder / "roster.conf"
    for daemon in overlay:
        daemon.peers.clear()
        daemon.interface["include"] = roster
        daemon.write_config()
    roster.write_text("\n".join(
        shell(f"retapctl section --config {daemon.config_file} --peer-name {daemon.name}"
              f" --endpoint {daemon.host.underlay}")
        + f"\nthrough = {cache.name}" * (daemon is destination) for daemon in overlay))
    overlay.up()
    wait_deputy(origin, destination, cache, "unwilling")
    cache.interface["relay"] = "yes"
    cache.reload()
    wait_ready(origin, destination)
    data = seeded(8)
    send(origin, destination, data)
    assert send(origin, destination, data) < SAVED
    assert_counts_add_up(origin, destination, cache)


@pytest.mark.parametrize("origin_stores", [True, False], ids=["all", "members-only"])
def test_the_members_stores_outlast_restarts(make_overlay, origin_stores):
    origin, *members = overlay = branch(make_overlay)
    ready(give_stores(overlay, None if origin_stores else members))
    wait_ready(origin, members[0])
    data = seeded(8)
    send(origin, members[0], data)
    wait_until(lambda: sum(store(member)["plain_bytes"] for member in members)
               > len(data) - MEGABYTE / 2, "the members have stored the data")
    stop(overlay)
    ready(overlay)
    wait_ready(origin, members[1])
    assert send(origin, members[1], data) < 2 * RECALLED
    assert any(carried(origin, members[1]).values())


def test_only_plain_bulk_takes_a_detour(make_overlay):
    origin, destination, _ = lopsided(make_overlay, bypass="fd77::/64").up()
    wait_ready(origin, destination)

    def converse(*messages):
        with connection(origin.host, destination.host, destination.host.overlay) as (near, far):
            with far.makefile("rb") as arrivals:
                for message in messages:
                    near.sendall(message)
                    assert arrivals.read(len(message)) == message

    converse(*(os.urandom(200) for _ in range(400)))
    converse(os.urandom(24 << 10))
    converse(b"SSH-2.0-test\r\n", *(os.urandom(32 << 10) for _ in range(16)))
    transfer(origin.host, destination.host, seeded(1), destination.host.overlay6)
    with udp_pair(origin.host, destination.host, destination.host.overlay) as (near, far):
        for _ in range(100):
            near.send(os.urandom(1200))
            far.recv(1200)
    assert origin.peer(destination)["tx"]["detoured_bytes"] == 0
    converse(*(os.urandom(32 << 10) for _ in range(16)))
    assert origin.peer(destination)["tx"]["detoured_bytes"] > 0


def test_the_switch_learns_the_origin_and_floods_once(make_overlay):
    origin, destination, neighbour = overlay = lopsided(make_overlay).up()
    wait_ready(origin, destination)
    near, far, beside = taps = [Tap(daemon.host, DEVICE) for daemon in overlay]
    data = seeded(0.1)

    def burst(first):
        """Returns how often each port has had each of its frames."""
        frames = [segment(origin.host, destination.host, data[at:at + 1000], first + at)
                  for at in range(0, 100_000, 1000)]
        for frame in frames:
            near.send(frame)
        wait_until(lambda: copies(far, frames) >= 1, "the burst arrives")
        return frames

    def copies(tap, frames):
        """Frames may have been joined on the way."""
        return sum(len(frame) - 54 for frame in tap.frames
                   if frame[:12] == frames[0][:12]) / (1000 * len(frames))

    frames = burst(0)
    wait_until(lambda: copies(beside, frames) >= 1, "the burst is flooded")
    assert [copies(tap, frames) for tap in taps] == [0, 1, 1]
    assert origin.peer(destination)["tx"]["detoured_bytes"] == 0

    far.send(answer := segment(destination.host, origin.host, b"here"))
    near.wait_for(answer)
    far.frames.clear()
    frames = burst(100_000)
    assert destination.peer(origin)["rx"]["detoured_bytes"] > 0
    far.send(answer := segment(destination.host, origin.host, b"to the origin alone"))
    near.wait_for(answer)
    assert [copies(tap, frames) for tap in taps] == [0, 1, 1]
    assert not any(frame[:6] == mac(origin.host.number) for frame in beside.frames)
    assert neighbour.peer(origin)["rx"]["entrusted_bytes"] > 0
