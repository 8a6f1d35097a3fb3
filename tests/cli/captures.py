"""Makes up packets and capture files. A packet is (microseconds, bytes)."""
import ipaddress
import struct

ETHERNET, RAW, SLL, SLL2, NULL, LOOP = 1, 101, 113, 276, 0, 108
PUSH, ACK = 0x08, 0x10


def ip(source, destination, protocol, payload, identifier=0):
    source, destination = ipaddress.ip_address(source), ipaddress.ip_address(destination)
    if source.version == 4:
        header = struct.pack("!BxHH2xBB2x", 0x45, 20 + len(payload), identifier, 64, protocol)
    else:
        header = struct.pack("!IHBB", 6 << 28, len(payload), protocol, 64)
    return header + source.packed + destination.packed + payload


def udp(source, destination, port, payload):
    header = struct.pack("!HHH2x", 50000, port, 8 + len(payload))
    return ip(source, destination, 17, header + payload)


def tcp(hosts, ports, sequence, ack, flags, payload=b"", identifier=0):
    header = struct.pack("!HHIIBBH4x", *ports, sequence, ack, 5 << 4, flags, 65535)
    return ip(*hosts, 6, header + payload, identifier)


def download(data, hosts=("192.0.2.1", "192.0.2.2"), port=80, start=0, step=12, segment=1400):
    """The first host's segments, `step` microseconds apart, and an ack for every second one."""
    packets = []
    for number, offset in enumerate(range(0, len(data), segment)):
        payload, time = data[offset:offset + segment], start + number * step
        flags = ACK | PUSH if offset + segment >= len(data) else ACK
        packets.append((time, tcp(hosts, (port, 50000), 1 + offset, 1, flags, payload,
                                  number & 0xFFFF)))
        if number % 2:
            ack = tcp(hosts[::-1], (50000, port), 1, 1 + offset + len(payload), ACK)
            packets.append((time, ack))
    return packets


def on_link(link, packet, vlan=False):
    kind = b"\x08\x00" if packet[0] >> 4 == 4 else b"\x86\xdd"
    return {
        ETHERNET: bytes(12) + (b"\x81\x00\x00\x05" if vlan else b"") + kind,
        SLL: bytes(14) + kind,
        SLL2: kind + bytes(18),
        NULL: b"\x02\0\0\0",
        LOOP: b"\0\0\0\x02",
    }.get(link, b"") + packet


def pcap(packets, link=ETHERNET, order="<", snap=1 << 18, vlan=False):
    parts = [struct.pack(order + "IHH8xII", 0xA1B2C3D4, 2, 4, snap, link)]
    for time, packet in packets:
        frame = on_link(link, packet, vlan)
        parts += [struct.pack(order + "IIII", *divmod(time, 10**6), len(frame[:snap]), len(frame)),
                  frame[:snap]]
    return b"".join(parts)


def pcapng(packets, links=(ETHERNET,), order="<"):
    """The packets take turns among interfaces of these link types."""
    def block(kind, body):
        body += bytes(-len(body) % 4)
        length = struct.pack(order + "I", len(body) + 12)
        return struct.pack(order + "I", kind) + length + body + length

    parts = [block(0x0A0D0D0A, struct.pack(order + "IHHq", 0x1A2B3C4D, 1, 0, -1))]
    parts += [block(1, struct.pack(order + "H2xI", link, 0)) for link in links]
    parts.append(block(0x0BAD, b"a block of another kind"))
    for number, (time, packet) in enumerate(packets):
        interface = number % len(links)
        frame = on_link(links[interface], packet)
        fields = struct.pack(order + "5I", interface, 0, time, len(frame), len(frame))
        parts.append(block(6, fields + frame))
    return b"".join(parts)


def zstd(data, window_log=17):
    """One frame of blocks that are stored as they are."""
    blocks = [data[at:at + 4096] for at in range(0, len(data), 4096)]
    return struct.pack("<IBB", 0xFD2FB528, 0, window_log - 10 << 3) + b"".join(
        (len(block) << 3 | (number == len(blocks))).to_bytes(3, "little") + block
        for number, block in enumerate(blocks, 1))
