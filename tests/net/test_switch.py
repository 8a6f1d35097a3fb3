"""TAP mode: a learning switch over a full mesh."""
import itertools
import os
import time

import pytest

from checks import send_paced
from lab.host import wait_until
from lab.network import cable
from lab.overlay import DEVICE
from packets import BROADCAST, Tap, ethernet, mac


class Ports:
    """A tap on each daemon's device, to see where the switch sends a frame."""

    def __init__(self, overlay):
        self.taps = [Tap(daemon.host, DEVICE) for daemon in overlay]

    def send(self, port, destination, source):
        """Returns how often the frame came out at each port."""
        frame, marker = (ethernet(to, source, os.urandom(60)) for to in (destination, BROADCAST))
        self.taps[port].send(frame)
        self.taps[port].send(marker)
        for tap in self.taps:
            if tap is not self.taps[port]:
                tap.wait_for(marker)
        time.sleep(0.1)  # for copies that should not come
        return [tap.frames.count(frame) for tap in self.taps]


@pytest.mark.sanitized
def test_flooding_learning_and_moving(make_overlay):
    ports = Ports(make_overlay(3).up())
    assert ports.send(0, BROADCAST, mac(1)) == [0, 1, 1]
    assert ports.send(0, mac(2), mac(1)) == [0, 1, 1]
    assert ports.send(1, mac(1), mac(2)) == [1, 0, 0]
    assert ports.send(0, mac(2), mac(1)) == [0, 1, 0]
    assert ports.send(2, mac(1), mac(2)) == [1, 0, 0]
    assert ports.send(0, mac(2), mac(1)) == [0, 0, 1]


def test_an_address_ages_out(make_overlay):
    ports = Ports(make_overlay(3, mac_aging="3s").up())
    ports.send(1, BROADCAST, mac(2))
    assert ports.send(0, mac(2), mac(1)) == [0, 1, 0]
    wait_until(lambda: ports.send(0, mac(2), mac(1)) == [0, 1, 1], "the address is forgotten")


def test_frames_from_a_peer_are_not_passed_on_to_another(make_overlay):
    overlay = make_overlay(3, star=True).up()
    hub, one, other = (Tap(daemon.host, DEVICE) for daemon in overlay)
    frame, marker = (ethernet(BROADCAST, mac(number), os.urandom(60)) for number in (1, 2))
    one.send(frame)
    hub.wait_for(frame)
    hub.send(marker)
    other.wait_for(marker)
    assert frame not in other.frames + one.frames


def test_the_table_is_bounded(make_overlay):
    one, two = make_overlay(dedup="no").up()
    before = two.megabytes()
    tap, numbers = Tap(one.host, DEVICE), itertools.count()

    def flooded():
        """A daemon that has to wait for the processor loses some, so count what arrives."""
        send_paced(tap.send, (ethernet(BROADCAST, mac(next(numbers)), bytes(46))
                              for _ in range(10_000)), 200)
        return two.peer(one)["rx"]["frames"] > 200_000

    wait_until(flooded, "200,000 addresses have arrived", 120)
    two.host.reach(one.host.overlay)
    assert two.megabytes() - before < 6


def test_traffic_follows_a_bridged_host_that_moves(make_overlay):
    """h1 ~~~ h2 [lan] --- station, whose cable is then moved to h3 [lan]"""
    one, two, three = overlay = make_overlay(3)
    for daemon in (two, three):
        daemon.host.run("ip link add lan up type bridge")
        daemon.interface.update(bridge="lan", address=None)
    overlay.up()
    station = overlay.lab.lone_host(50)
    cable(two.host, "desk", station, "eth0")
    two.host.run("ip link set desk master lan")
    station.run(f"ip address add {station.overlay}/24 dev eth0")
    one.host.reach(station.overlay)

    two.host.run(f"ip link set desk netns {three.host.path}")
    three.host.run("ip link set desk up master lan")
    station.reach(one.host.overlay)  # a host that has moved speaks first
    assert one.host.answered_by(station.overlay, seconds=1)
