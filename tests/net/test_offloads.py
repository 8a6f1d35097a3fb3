"""Offloads that are off, differ between the ends, or fail; and packets that must not be merged."""
import errno
import os
import signal
import socket

import pytest

from checks import SAVED, assert_carries, cost, preloading
from lab.content import noise
from lab.host import wait_until
from lab.overlay import DEVICE
from lab.traffic import transfer, udp_pair
from packets import Tap, ethernet, ipv4, mac, tcp

SWITCHES = ["checksum_offload", "tso", "udp_gso", "udp_gro"]


@pytest.mark.parametrize("batches", [True], ids=["batches"])
@pytest.mark.parametrize("off", [[], *([switch] for switch in SWITCHES),
                                 pytest.param(SWITCHES, marks=pytest.mark.sanitized)], ids=str)
def test_each_offload_can_be_off_at_one_end(make_overlay, off):
    one, two = overlay = make_overlay()
    one.interface.update(dict.fromkeys(off, "no"))
    overlay.up()
    for sender, receiver in ((one, two), (two, one)):
        data = noise(4)
        transfer(sender.host, receiver.host, data, receiver.host.overlay6)
        assert cost(overlay, sender, receiver, data) < 2 * SAVED
        assert receiver.host.kernel_counter("TcpInCsumErrors") == 0
    features = one.host.run(f"ethtool -k {DEVICE}")
    checksums = "checksum_offload" not in off
    assert ("tx-checksumming: on" in features) == checksums
    assert ("tcp-segmentation-offload: on" in features) == (checksums and "tso" not in off)
    assert one.peer(two)["udp_gso"] == ("udp_gso" not in off)


@pytest.mark.parametrize("error", ["EIO", "EINVAL", "EMSGSIZE"])
def test_a_refused_gso_send_falls_back_for_that_peer_only(make_overlay, error):
    one, two, three = overlay = make_overlay(3)
    one.start([*preloading("refuse_gso", overlay.lab), f"REFUSE_GSO_TO={two.host.underlay}",
               f"REFUSE_GSO_ERRNO={getattr(errno, error)}"])
    overlay.up()
    one.host.reach(two.host.overlay)
    before = one.peer(two)["tx"]  # the kernel's first frames may have come before the session
    transfer(one.host, two.host, noise(0.05))
    for counter in ("lost_datagrams", "dropped_frames"):
        assert one.peer(two)["tx"][counter] == before[counter]  # the batch was sent again
    assert_carries(one, two)
    assert_carries(one, three)
    assert (one.peer(two)["udp_gso"], one.peer(three)["udp_gso"]) == (False, True)


def by_vlan(frames):
    """Each VLAN is a flow of its own, and order is kept only within one."""
    return sorted((frame for frame in frames if frame[:6] == mac(2)),
                  key=lambda frame: frame[12:16] if frame[12] == 0x81 else b"")


@pytest.mark.sanitized
def test_segments_of_one_flow_that_differ_are_not_merged(pair):
    sender, _ = pair
    near, far = (Tap(daemon.host, DEVICE) for daemon in pair)
    source, destination, payload = "10.5.0.1", "10.5.0.2", os.urandom(1000)
    variants = [{}, {"ttl": 9}, {"ecn": 1}, {"ecn": 3}, {"options": b"\x01\x01\x01\x00"}]
    frames = []
    for vlans in ((), (7,), (8,)):
        for variant in variants:
            # The kernel chooses the queue for a packet socket's tagged frame by its length.
            data = payload[len(variant.get("options", "")):]
            segment = tcp(source, destination, len(payload) * len(frames), data)
            packet = ipv4(source, destination, socket.IPPROTO_TCP, segment, identity=len(frames),
                          **variant)
            frames.append(ethernet(mac(2), mac(1), packet, 0x0800, vlans))
    for _ in range(2):  # the second time from the history
        far.frames.clear()
        sender.process.send_signal(signal.SIGSTOP)  # so that they are read as one batch
        for frame in frames:
            near.send(frame)
        sender.process.send_signal(signal.SIGCONT)
        wait_until(lambda: by_vlan(far.frames) == by_vlan(frames),
                   "the frames have arrived as they were sent")


@pytest.mark.parametrize("checksum_offload", ["yes", "no"])
def test_a_wrong_inner_checksum_is_not_made_right(make_overlay, checksum_offload):
    one, two = overlay = make_overlay()
    two.interface["checksum_offload"] = checksum_offload
    overlay.up()
    address = bytes.fromhex(two.host.run(f"ip -br link show {DEVICE}").split()[2].replace(":", ""))
    segment = tcp(one.host.overlay, two.host.overlay, 1, b"right" * 100).replace(b"right", b"wrong")
    packet = ipv4(one.host.overlay, two.host.overlay, socket.IPPROTO_TCP, segment)
    Tap(one.host, DEVICE).send(ethernet(address, mac(1), packet, 0x0800))
    wait_until(lambda: two.host.kernel_counter("TcpInCsumErrors"), "the stack sees the damage")


@pytest.mark.parametrize("mode", ["tap", "tun"])
def test_fragments_and_ip_options_keep_their_checksums(make_overlay, mode):
    one, two = overlay = make_overlay(mode=mode)
    two.interface["checksum_offload"] = "no"
    overlay.up()
    for address in (two.host.overlay, two.host.overlay6):
        with udp_pair(one.host, two.host, address) as (near, far):
            if address == two.host.overlay:
                near.setsockopt(socket.IPPROTO_IP, socket.IP_OPTIONS, b"\x01\x01\x01\x00")
            for message in [os.urandom(size) for size in (1, 999, 3000, 30000)] * 2:
                near.send(message)
                assert far.recv(1 << 16) == message
