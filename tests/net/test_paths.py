"""Paths that lose, shrink, reorder and delay."""
import os
import random
import time

import pytest

from checks import SAVED, assert_carries, cost, log_grows_by_at_most, send_paced, session_stays
from lab.content import noise
from lab.host import wait_until
from lab.network import drop_on, port_of, stop_dropping
from lab.overlay import DEVICE
from lab.traffic import midway, transfer
from packets import BROADCAST, Tap, ethernet, mac, wiretap

SMALL_PATH = 1280
TOO_LARGE = f"ip length gt {SMALL_PATH}"


@pytest.mark.sanitized
@pytest.mark.parametrize("percent", [1, 3])
def test_loss_spoils_neither_data_nor_savings(pair, percent):
    one, two = pair
    pair.lab.shape(50)
    pair.lab.lose(percent)
    data = noise(6)
    assert cost(pair, one, two, data) < 130
    assert cost(pair, one, two, data) < 12
    assert one.peer(two)["tx"]["lost_datagrams"] > 0


def test_slices_shrink_with_loss_and_grow_again(pair):
    one, two = pair

    def slice_datagrams():
        before = one.peer(two)["tx"]
        transfer(one.host, two.host, noise(2))
        after = one.peer(two)["tx"]
        return (after["datagrams"] - before["datagrams"]) / (after["slices"] - before["slices"])

    pair.lab.shape(200)
    wait_until(lambda: slice_datagrams() >= 16, "slices are large")
    pair.lab.lose(3)
    wait_until(lambda: slice_datagrams() <= 2, "slices are small")
    pair.lab.heal()
    wait_until(lambda: slice_datagrams() >= 16, "slices are large again")


def test_a_path_that_is_small_from_the_start_and_then_grows(make_overlay):
    one, two = overlay = make_overlay()
    overlay.lab.drop(TOO_LARGE)
    overlay.up()
    assert_carries(one, two)
    assert one.peer(two)["datagram_size"] <= SMALL_PATH - 28
    overlay.lab.heal()

    def has_grown():
        transfer(one.host, two.host, noise(0.1))
        return one.peer(two)["datagram_size"] > 1400

    wait_until(has_grown, "the larger size is found", 90)


@pytest.mark.sanitized
def test_a_path_that_shrinks_silently_in_mid_transfer(pair):
    one, two = pair
    pair.lab.shape(50)
    with session_stays(one, two):
        assert transfer(one.host, two.host, noise(8),
                        progress=midway(lambda: pair.lab.drop(TOO_LARGE))) < 20
    assert one.peer(two)["datagram_size"] <= SMALL_PATH - 28


def test_a_device_whose_mtu_shrinks_in_mid_transfer(pair):
    one, two = pair
    pair.lab.shape(50)
    transfer(one.host, two.host, noise(8),
             progress=midway(lambda: one.host.run(f"ip link set wan mtu {SMALL_PATH}")))
    assert one.peer(two)["datagram_size"] <= SMALL_PATH - 28


def test_summaries_cross_a_path_that_has_shrunk(make_overlay):
    """They are what fills the control connection's segments."""
    one, two, three = overlay = make_overlay(3, share_group="site").up()
    overlay.lab.drop(TOO_LARGE, [one.host])
    with session_stays(one, two):
        transfer(three.host, two.host, noise(8))
        wait_until(lambda: (one.peer(two)["summary"]["received"] or {"pieces": 0})["pieces"] > 8000,
                   "the summary has arrived")


@pytest.mark.sanitized
def test_deep_reordering_with_duplicates_delivers_each_frame_once(pair):
    one, two = pair
    near, far = Tap(one.host, DEVICE), Tap(two.host, DEVICE)
    from_one, to_two = wiretap(pair.lab, one.host), wiretap(pair.lab, two.host)
    frames = [ethernet(BROADCAST, mac(1), os.urandom(1000)) for _ in range(1500)]
    drop_on(pair.lab.switch, port_of(one.host), "meta l4proto udp")  # the tap still sees them
    with log_grows_by_at_most(two, 3):
        for start in range(0, len(frames), 100):
            send_paced(near.send, frames[start:start + 100])
            wait_until(lambda: sum(map(len, from_one.datagrams())) > 1000 * (start + 100),
                       "the tap has them")
        time.sleep(0.5)
        held = from_one.datagrams() * 2
        assert len(held) > 2 * 1000
        random.Random(1).shuffle(held)
        send_paced(to_two.send, held)
        stop_dropping(pair.lab.switch)
        wait_until(lambda: set(frames) <= set(far.frames), "all frames have arrived")
        assert_carries(one, two)
    wanted = set(frames)
    assert sum(frame in wanted for frame in far.frames) == len(frames)


def test_a_partition_in_mid_transfer_loses_no_history(pair):
    one, two = pair
    pair.lab.shape(50)

    def partition():
        pair.lab.drop("meta protocol ip")
        time.sleep(3)
        pair.lab.heal()

    data = noise(6)
    transfer(one.host, two.host, data, progress=midway(partition))
    assert cost(pair, one, two, data) < SAVED


@pytest.mark.needs("vde_switch", "wirefilter")
def test_a_long_round_trip_with_jitter(make_overlay):
    one, two = overlay = make_overlay()
    overlay.lab.delay(two.host, 20, 2)
    overlay.up()
    data = noise(2)
    transfer(one.host, two.host, data)
    assert cost(overlay, one, two, data) < SAVED
    assert one.peer(two)["rtt_ms"] > 30
