"""Frames made by hand, and taps that read and write them."""
import socket
import struct
import threading
from contextlib import suppress

from lab.host import wait_until
from lab.network import port_of

BROADCAST = b"\xff" * 6
EXPERIMENTAL = 0x88B5  # an EtherType that is set aside for this
ETH_P_ALL = 3
SOL_PACKET, PACKET_AUXDATA, TP_STATUS_VLAN_VALID = 263, 8, 0x10
SO_RCVBUFFORCE = 33
NOT_ECT, ECT_0, CE = 0, 2, 3
UDP_PAYLOAD = 42  # where it starts, after Ethernet and IPv4 without options


def mac(number):
    return b"\x02\x00" + number.to_bytes(4, "big")


def ethernet(destination, source, payload, kind=EXPERIMENTAL, vlans=()):
    tags = b"".join(struct.pack("!HH", 0x8100, vlan) for vlan in vlans)
    return destination + source + tags + struct.pack("!H", kind) + payload


def checksum(data):
    total = sum(struct.unpack(f"!{(len(data) + 1) // 2}H", data + b"\0" * (len(data) % 2)))
    return struct.pack("!H", 0xFFFF - total % 0xFFFF)


def ipv4(source, destination, protocol, payload, ttl=64, ecn=0, options=b"", identity=0):
    length = 20 + len(options)
    start = struct.pack("!BBHHHBB", 0x40 | length // 4, ecn, length + len(payload), identity, 0,
                        ttl, protocol)
    rest = socket.inet_aton(source) + socket.inet_aton(destination) + options
    return start + checksum(start + rest) + rest + payload


def tcp(source, destination, sequence, payload):
    start = struct.pack("!HHIIBBH", 4000, 5000, sequence, 1, 5 << 4, 0x10, 1000)
    pseudo = (socket.inet_aton(source) + socket.inet_aton(destination)
              + struct.pack("!HH", socket.IPPROTO_TCP, 20 + len(payload)))
    return start + checksum(pseudo + start + payload) + b"\0\0" + payload


def is_datagram(frame):
    return frame[12:15] == b"\x08\x00\x45" and frame[23] == socket.IPPROTO_UDP


def traffic_class(frame):
    """Of IPv4 or IPv6: the DSCP, and in the lowest two bits the ECN field."""
    return frame[15] if frame[14] >> 4 == 4 else (frame[14] << 4 | frame[15] >> 4) & 0xFF


def with_payload(frame, payload):
    """A captured UDP frame with another payload of the same size, and no UDP checksum."""
    return frame[:UDP_PAYLOAD - 2] + b"\0\0" + payload


class Tap:
    """Records the frames that arrive on a device, and sends frames out of it."""

    def __init__(self, host, device):
        self.frames = []
        self.socket = host.open_socket(socket.AF_PACKET, socket.SOCK_RAW)
        self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 16 << 20)
        with suppress(PermissionError):
            self.socket.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 16 << 20)
        self.socket.setsockopt(SOL_PACKET, PACKET_AUXDATA, 1)
        self.socket.bind((device, ETH_P_ALL))
        self.socket.settimeout(0.05)
        self.send = self.socket.send
        self.closing = False
        self.thread = threading.Thread(target=self.record)
        self.thread.start()
        host.cleanup.callback(self.close)

    def record(self):
        while not self.closing:
            with suppress(OSError):  # a timeout, or the device is gone
                frame, [(_, _, extra)], _, (_, _, direction, *_) = self.socket.recvmsg(1 << 17, 64)
                status, vlan, kind = struct.unpack("I12xHH", extra)
                if status & TP_STATUS_VLAN_VALID:  # the kernel has taken the tag out
                    frame = frame[:12] + struct.pack("!HH", kind, vlan) + frame[12:]
                if direction != socket.PACKET_OUTGOING:
                    self.take(frame)

    def take(self, frame):
        self.frames.append(frame)

    def close(self):
        self.closing = True
        self.thread.join()
        self.socket.close()

    def wait_for(self, frame):
        wait_until(lambda: frame in self.frames, f"{frame[:32].hex()}... arrives")

    def datagrams(self):
        return [frame for frame in self.frames if is_datagram(frame)]


def wiretap(lab, host):
    """Records what the host puts on the underlay; what the tap sends, the host receives."""
    host.run("ethtool -K wan tx off")  # or the frames would lack their checksums
    return Tap(lab.switch, port_of(host))
