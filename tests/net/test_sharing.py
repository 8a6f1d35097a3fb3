"""Summaries, share groups, and one cache for many peers."""
import time

import pytest

from checks import NOT_SAVED, SAVED, cost, wait_counted
from lab.content import noise
from lab.host import wait_until
from lab.traffic import MEGABYTE, transfer

QUICK = {"summary_interval": "100ms"}
PIECE = 1024  # twice the usual size of one


def wait_told(sender, receiver, size):
    """Until the sender has the receiver's summary of `size` bytes, and no more of it is coming."""
    def settled():
        before = sender.peer(receiver)["rx"]["summary_bytes"]
        time.sleep(1)
        peer = sender.peer(receiver)
        pieces = (peer["summary"]["received"] or {}).get("pieces", 0)
        return pieces >= size // PIECE and peer["rx"]["summary_bytes"] == before

    wait_until(settled, f"{sender.name} has the summary of {receiver.name}")


def wait_overfilled(sender, receiver):
    wait_until(lambda: (sender.peer(receiver)["summary"]["received"] or {"fill": 0})["fill"] > 0.7,
               "the filter is overfilled")


def seeded(overlay, sender, receiver, megabytes=4):
    overlay.lab.shape(100)
    data = noise(megabytes)
    transfer(sender.host, receiver.host, data, steady=True)
    return data


@pytest.mark.sanitized
def test_what_one_sent_another_need_not(make_overlay):
    one, two, three = overlay = make_overlay(3, share_group="site", **QUICK).up()
    data = seeded(overlay, one, three)
    wait_told(two, three, len(data))
    assert cost(overlay, two, three, data) < SAVED
    assert two.peer(three)["tx"]["summary_saved_bytes"] > 0.9 * len(data)
    assert cost(overlay, two, three, noise(4)) < 115


@pytest.mark.parametrize("groups", [(None, None), ("site", None), ("site", "other")], ids=str)
def test_the_receiver_decides_who_shares(make_overlay, groups):
    """The senders claim one group for all; only the receiver's configuration counts."""
    one, two, three = overlay = make_overlay(3, share_group="site", **QUICK)
    three.add_peer(one, share_group=groups[0])
    three.add_peer(two, share_group=groups[1])
    overlay.up()
    data = seeded(overlay, one, three)
    one.restart_hard()  # to be told of its own data, which shows that there is a summary by now
    wait_told(one, three, len(data))
    assert (two.peer(three)["summary"]["received"] or {"pieces": 0})["pieces"] < 10
    assert cost(overlay, two, three, data) > NOT_SAVED


def test_a_peer_taken_out_of_the_group_loses_its_data(make_overlay):
    one, two, three = overlay = make_overlay(3, share_group="site", **QUICK).up()
    data = seeded(overlay, one, three)
    wait_told(two, three, len(data))
    three.add_peer(two, share_group=None)
    three.reload()
    assert cost(overlay, two, three, data) > NOT_SAVED
    assert three.peer(two)["rx"]["summary_saved_bytes"] == 0


def test_an_outsider_names_the_pieces_of_a_group_in_vain(make_overlay):
    """The filter of its own data is so full that it names almost every piece that it sends."""
    one, outsider, three = overlay = make_overlay(3, summary_size="1K", **QUICK)
    three.add_peer(one, share_group="site")
    overlay.up()
    data = seeded(overlay, one, three, 0.5)
    seeded(overlay, outsider, three, 8)
    outsider.restart_hard()
    wait_overfilled(outsider, three)
    assert cost(overlay, outsider, three, data) > NOT_SAVED
    assert three.peer(outsider)["rx"]["false_positives"] > 0
    assert three.peer(outsider)["rx"]["summary_saved_bytes"] == 0


@pytest.mark.sanitized
@pytest.mark.parametrize("group", [None, "site"])
def test_a_restarted_sender_gets_its_savings_back(make_overlay, group):
    one, two = overlay = make_overlay(share_group=group, **QUICK).up()
    data = seeded(overlay, one, two)
    one.restart_hard()
    wait_told(one, two, len(data))
    assert cost(overlay, one, two, data) < SAVED


@pytest.mark.sanitized
def test_a_dropped_control_connection_loses_no_history(make_overlay):
    one, two = overlay = make_overlay(summary_interval="off", keepalive="1s").up()
    data = seeded(overlay, one, two)
    sessions = one.peer(two)["sessions"]
    for daemon in overlay:
        daemon.host.run("nft 'add table inet cut;"
                        " add chain inet cut in { type filter hook input priority 0; };"
                        " add rule inet cut in iif wan tcp flags & rst == 0 reject with tcp reset'")
    one.wait_peer(two, control=False)
    assert cost(overlay, one, two, data) < SAVED
    for daemon in overlay:
        daemon.host.run("nft delete table inet cut")
    one.wait_peer(two, control=True)
    assert one.peer(two)["sessions"] > sessions
    assert cost(overlay, one, two, data) < SAVED


@pytest.mark.sanitized
def test_false_positives_of_an_overfilled_filter_are_repaired(make_overlay):
    one, two, three = overlay = make_overlay(3, share_group="site", summary_size="1K", **QUICK).up()
    seeded(overlay, one, three, 8)
    wait_overfilled(two, three)
    data = noise(1)
    transfer(two.host, three.host, data)
    wait_counted(two, three, "tx", "false_positives")
    first = two.peer(three)["tx"]["false_positives"]
    assert cost(overlay, two, three, data) < SAVED
    assert two.peer(three)["tx"]["false_positives"] - first <= first / 20


def test_summaries_are_cheap_and_an_idle_link_has_none(make_overlay):
    one, two, three = overlay = make_overlay(3, share_group="site", **QUICK).up()
    data = seeded(overlay, one, three, 16)
    wait_told(two, three, len(data))
    spent = three.peer(two)["tx"]["summary_bytes"]
    assert 0 < spent < len(data) / 100
    time.sleep(2)
    assert three.peer(two)["tx"]["summary_bytes"] == spent


def test_one_busy_peer_of_32_gets_half_the_cache_and_starves_nobody(make_overlay):
    hub, busy, late, *_ = overlay = make_overlay(33, star=True, cache_size="64M").up()
    transfer(busy.host, hub.host, noise(96))
    assert hub.peer(busy)["rx"]["cache_bytes"] >= 32 * MEGABYTE
    assert hub.stats()["cache"]["used_bytes"] <= 64 * MEGABYTE

    data = noise(4)
    wait_until(lambda: cost(overlay, late, hub, data) < SAVED, "a second peer has room too")


def test_flush_forgets_the_history(pair):
    one, two = pair
    data = seeded(pair, one, two)
    for daemon, other in ((one, two), (two, one)):
        assert daemon.ctl("flush", other.name).returncode == 0
    assert cost(pair, one, two, data) > NOT_SAVED
    assert cost(pair, one, two, data) < SAVED
    assert one.ctl("flush", "nobody").returncode == 1
