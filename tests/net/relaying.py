"""What the tests of relays, NAT and streams share."""
import os
import threading
from contextlib import contextmanager, suppress

import pytest

from checks import SAVED, cost
from lab.content import noise
from lab.host import wait_until
from lab.traffic import connection, transfer, udp_pair

EXCHANGE = 10_000  # bytes


def use_relays(overlay, endpoints=True):
    """The first two daemons name all others in `via`, and those become relays."""
    one, two, *relays = overlay
    for relay in relays:
        relay.interface["relay"] = "yes"
    for near, far in ((one, two), (two, one)):
        near.peers[far.name]["via"] = ", ".join(relay.name for relay in relays)
        if not endpoints:
            near.peers[far.name]["endpoint"] = None
    return overlay


def relayed(overlay):
    """The first two daemons can reach each other only through the others. None is started."""
    overlay.lab.separate(*overlay.lab.hosts[:2])
    return use_relays(overlay, endpoints=False)


def wait_way(one, two, way):
    """In both directions."""
    wait_until(lambda: one.way(two) == two.way(one) == way,
               f"{one.name} and {two.name} use {way}")


def wait_relays(daemon, peer, *states):
    wait_until(lambda: tuple(relay["state"] for relay in daemon.peer(peer)["way"]["relays"])
               == states, f"{daemon.name} shows the relays to {peer.name} as {states}")


@contextmanager
def history_stays(overlay, sender, receiver):
    data = noise(2)
    transfer(sender.host, receiver.host, data, steady=True)
    yield
    assert cost(overlay, sender, receiver, data) < SAVED


@contextmanager
def survives(one, two):
    """Keeps a TCP connection open. Yields a check of both its directions, also made at the end."""
    with connection(one.host, two.host, two.host.overlay) as ends:
        def assert_alive():
            for sender, receiver in (ends, reversed(ends)):
                data = os.urandom(EXCHANGE)
                sender.sendall(data)
                with receiver.makefile("rb") as arrivals:
                    assert arrivals.read(EXCHANGE) == data

        yield assert_alive
        assert_alive()


@contextmanager
def flood(sender, receiver):
    """Up to 8 Mbit/s of UDP, whatever becomes of it."""
    ended = threading.Event()

    def send(near):
        while not ended.wait(0.005):
            for _ in range(5):
                with suppress(OSError):
                    near.send(os.urandom(1000))

    with udp_pair(sender.host, receiver.host, receiver.host.overlay) as (near, _):
        thread = threading.Thread(target=send, args=(near,))
        thread.start()
        try:
            yield
        finally:
            ended.set()
            thread.join()


def assert_counts_agree(overlay, sender, receiver):
    """Of what each daemon says that it sends, and what its host's device does."""
    def counts():
        return [(daemon.host.sent_bytes("wan"),
                 sum(peer["tx"]["wire_bytes"] + peer["tx"]["relayed_bytes"]
                     for peer in daemon.stats()["peers"])) for daemon in overlay]

    before, data = counts(), noise(4)
    transfer(sender.host, receiver.host, data, steady=True)
    for (device_before, own_before), (device, own) in zip(before, counts()):
        assert own - own_before == pytest.approx(device - device_before, abs=len(data) / 200)
