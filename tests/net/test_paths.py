"""Paths that lose, reorder and delay."""
import os
import random
import time

import pytest

from checks import SAVED, assert_carries, both_offloads, cost, log_grows_by_at_most, send_paced
from lab.content import noise
from lab.host import PATIENCE, wait_until
from lab.network import drop_on, port_of, stop_dropping
from lab.overlay import DEVICE
from lab.traffic import midway, transfer
from packets import BROADCAST, Tap, ethernet, mac, wiretap


@pytest.mark.sanitized
@both_offloads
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


@both_offloads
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


@both_offloads
def test_a_long_round_trip_with_jitter(make_overlay):
    one, two = overlay = make_overlay()
    overlay.lab.line([two.host], round_trip_ms=40, jitter_ms=2)
    overlay.up()
    data = noise(2)
    transfer(one.host, two.host, data)
    assert cost(overlay, one, two, data) < SAVED
    assert one.peer(two)["rtt_ms"] > 30


def test_a_round_trip_of_seconds_connects(make_overlay):
    one, two = overlay = make_overlay(mode="tun")
    two.add_peer(one, endpoint=None)
    overlay.lab.line([two.host], round_trip_ms=2200)
    two.start()
    one.start()
    one.wait_peer(two, seconds=60, state="up")
    assert one.host.answered_by(two.host.overlay, seconds=PATIENCE)
    assert one.peer(two)["rtt_ms"] > 2200
    assert "UDP" not in one.log() + two.log()
