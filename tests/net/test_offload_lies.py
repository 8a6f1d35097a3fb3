"""A peer with a valid key whose frames lie about the work that is left to do on them."""
import signal
import socket
import struct

import pytest

import wire
from checks import assert_carries, wait_counted
from lab.host import wait_until
from packets import checksum, ipv4, tcp
from second_peer import SecondPeer

pytestmark = pytest.mark.sanitized


def connect_liar(overlay):
    one, two = overlay
    liar = SecondPeer(overlay.lab.add_host(), one)
    two.add_peer(one)  # whose key may be a new one now
    one.start()
    two.start()
    one.wait_peer(two, state="up")
    return liar.connect(mode="tun")


def udp6(source, destination, summed_source, text):
    """A packet whose UDP checksum is right for `summed_source`."""
    source, destination, summed_source = (socket.inet_pton(socket.AF_INET6, address)
                                          for address in (source, destination, summed_source))
    start = struct.pack("!HHH", 4000, 9999, 8 + len(text))
    pseudo = summed_source + destination + struct.pack("!II", 8 + len(text), socket.IPPROTO_UDP)
    return (struct.pack("!IHBB", 6 << 28, 8 + len(text), socket.IPPROTO_UDP, 64) + source
            + destination + start + checksum(pseudo + start + text) + text)


@pytest.mark.parametrize("checksum_offload", ["yes", "no"])
def test_a_checksum_cannot_be_written_into_the_source_address(make_overlay, checksum_offload):
    one, two = overlay = make_overlay(mode="tun", checksum_offload=checksum_offload)
    liar = connect_liar(overlay)
    own, target = liar.host.overlay6, one.host.overlay6
    # Two bytes past its end make the sum from byte 20 on come out as the end of h2's address.
    forged = udp6(own, target, two.host.overlay6, b"forged")
    forged += checksum(forged[20:] + struct.pack("!H", two.host.number))
    with one.host.open_socket(socket.AF_INET6, socket.SOCK_DGRAM) as listener:
        listener.bind((target, 9999))
        liar.send_slice(bytes([wire.PARTIAL, 20, 2]) + forged)
        liar.send_slice(b"\0" + udp6(own, target, own, b"honest"))
        text, (source, *_) = listener.recvfrom(99)
    assert (text, source) == (b"honest", own)
    wait_counted(one, liar, "rx", "malformed_records")


def zeros_in_segments(liar, target, size):
    """60 KB of TCP in a slice of about 70 bytes."""
    addresses = liar.host.overlay, target.host.overlay
    header = ipv4(*addresses, socket.IPPROTO_TCP, tcp(*addresses, 1, bytes(60000)))[:40]
    coded = wire.Program().fill(0, 60000).slice(0, header)
    return wire.record(wire.SLICE, bytes([coded[0] | wire.PARTIAL | wire.TSO_IPV4, 20, 16])
                       + wire.varint(size) + coded[1:])


@pytest.mark.parametrize("tso", ["yes", "no"])
def test_tiny_segments_are_refused_and_small_ones_are_paid_for(make_overlay, tso):
    one, two = overlay = make_overlay(mode="tun", tso=tso)
    liar = connect_liar(overlay)
    liar.send(zeros_in_segments(liar, one, 1) * 15)
    wait_counted(one, liar, "rx", "malformed_records", 15)
    one.process.send_signal(signal.SIGSTOP)  # so that all of it arrives at once
    wait_until(lambda: one.status("State") == "T", "h1 has stopped")
    for _ in range(30):
        liar.send(zeros_in_segments(liar, one, 60) * 15)
    one.process.send_signal(signal.SIGCONT)
    wait_counted(one, liar, "rx", "dropped_frames", 15)
    assert 1 <= one.peer(liar)["rx"]["frames"] <= (180 if tso == "yes" else 25)  # of 450
    assert_carries(one, two)
