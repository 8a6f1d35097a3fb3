"""Paths that lose, reorder and delay."""
import time

import pytest

from checks import SAVED, both_offloads, cost, slice_datagrams
from lab.content import noise
from lab.host import PATIENCE, wait_until
from lab.traffic import midway, transfer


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


def test_slices_stay_large_under_loss_that_is_repaired(pair):
    one, two = pair
    pair.lab.shape(200)
    pair.lab.lose(3)
    wait_until(lambda: slice_datagrams(one, two) >= 8 and one.peer(two)["loss"] > 0.01,
               "slices are large")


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
