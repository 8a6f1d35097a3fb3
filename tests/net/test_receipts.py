"""Receipts, nudges and resent datagrams, against the second implementation of docs/protocol.md."""
import os
import random

import pytest

import wire
from checks import log_grows_by_at_most, send_paced
from lab.host import wait_until
from packets import Tap, ethernet, ipv4, mac, tcp
from second_peer import SecondPeer

pytestmark = pytest.mark.sanitized

SEGMENT = 1000


@pytest.fixture
def scene(make_overlay):
    """A daemon, a tap on its device, and a peer that gives and reads receipts."""
    overlay = make_overlay(1, mtu=9000)
    [daemon] = overlay
    peer = SecondPeer(overlay.lab.add_host(), daemon)
    daemon.start()
    tap = Tap(daemon.host, "retap0")
    peer.connect(features=["receipts"])
    assert "receipts" in peer.channel.hello["features"]
    return daemon, tap, peer


def segments(count, destination, source):
    addresses = "10.77.0.98", "10.77.0.99"
    return [ethernet(mac(destination), mac(source),
                     ipv4(*addresses, 6, tcp(*addresses, number * SEGMENT, os.urandom(SEGMENT))),
                     0x800) for number in range(count)]


def test_a_receipt_lists_what_came_with_proof(scene):
    _, _, peer = scene
    missing = peer.counter
    peer.seal(bytes([wire.PADDING]))
    peer.send(wire.record(wire.NUDGE, wire.varint(0)))
    nudge = peer.counter - 1
    [(counters, proof), *_] = peer.run_until(lambda: [r for r in peer.receipts if nudge in r[0]])
    assert counters == set(range(max(counters) + 1)) - {missing}
    assert proof == wire.proof(peer.sent[counter] for counter in counters)


def test_a_lost_datagram_comes_again_bit_for_bit(scene):
    daemon, tap, peer = scene
    [frame] = segments(1, 3, 1)

    def comes_again():
        """A daemon that hears nothing for long gives the datagram up, so this may take turns."""
        peer.slices.clear()
        tap.send(frame)
        peer.wait_frame(frame)
        counter = max(peer.received)
        original = peer.received.pop(counter)
        peer.sync()
        peer.give_receipt()
        peer.sync()
        peer.sync()
        return peer.received.get(counter) == original

    wait_until(comes_again, "the datagram is sent again")
    assert daemon.peer(peer)["tx"]["resent_datagrams"] > 0


def test_a_late_answer_draws_a_nudge(scene):
    _, tap, peer = scene
    [frame] = segments(1, 3, 1)
    tap.send(frame)
    peer.wait_frame(frame)
    counter = max(peer.received)
    peer.nudges.clear()
    assert peer.run_until(lambda: peer.nudges)[0] <= counter


def test_a_flow_waits_for_its_missing_datagram_but_not_for_ever(scene):
    daemon, tap, peer = scene
    frames = segments(3, 1, 3)
    first, _, last = (peer.seal(wire.record(wire.SLICE, b"\0" + frame)) for frame in frames)
    peer.udp.send(first)
    peer.udp.send(last)
    tap.wait_for(frames[2])
    assert daemon.peer(peer)["rx"]["held_frames"] == 1


def test_deep_reordering_with_duplicates_delivers_each_frame_once(scene):
    daemon, tap, peer = scene
    frames = [ethernet(mac(1), mac(3), os.urandom(size)) for size in [1000, 2000] * 500]
    held = []
    peer.send = lambda body: held.append(peer.seal(body))
    for frame in frames:
        peer.send_slice(b"\0" + frame)
    del peer.send
    assert len(held) == 1500
    held *= 2
    random.Random(1).shuffle(held)
    with log_grows_by_at_most(daemon, 3):
        send_paced(peer.udp.send, held)
        wait_until(lambda: set(frames) <= set(tap.frames), "all frames have arrived")
        peer.sync()
    wanted = set(frames)
    assert sum(frame in wanted for frame in tap.frames) == len(frames)
