"""The feature "brief" of docs/protocol.md, a second time. This shares no code with libre."""
from dataclasses import dataclass
from socket import IPPROTO_TCP as TCP, IPPROTO_UDP as UDP

import zstandard

import wire
from wire import CODED, COMPRESSED, CONTEXT, ECN, PAGE, PARTIAL, STORES, Reader, fixed, varint

BRIEF, MOVED, INSTRUCTIONS = 0x0C, 0x02, 0x10
BUNDLED, POSES = 0x4C, 0x8C
USUAL_CONTEXT = 4096
(IDENTIFIER, SEQUENCE, ACK, TIMESTAMP, ECHOED, WINDOW, CHECKSUM, FLAGS, OFFLOAD, OPTIONS,
 SOURCE_PORT, DESTINATION_PORT, CLASS, HOPS, IP_LENGTH, UDP_LENGTH) = FIELDS = range(16)
UNSIGNED = {IDENTIFIER, SEQUENCE, ACK, TIMESTAMP, OFFLOAD}
TIMESTAMPS = bytes.fromhex("0101080a")
VLAN_TYPES = b"\x81\x00", b"\x88\xa8"
HOP_BY_HOP, ROUTING, DESTINATION = 0, 43, 60
ZSTD_FRAME = wire.ZSTD_MAGIC + b"\x00\x38"  # no optional fields, and a window of 128 KiB
LAST_COMPRESSED_BLOCK = 0b101


def fold(value):
    return 2 * value if value >= 0 else -2 * value - 1


def unfold(value):
    return value >> 1 ^ -(value & 1)


def folded_sum(data):
    return (int.from_bytes(data, "big") - 1) % 0xFFFF + 1


def report(ranges, largest):
    return wire.record(wire.BRIEF_REPORT, fixed(largest, 2) + wire.write_ranges(ranges))


def compress(data, context=None):
    """It must shrink."""
    frame = wire.ZSTD_MAGIC + wire.compress(data, context)
    block = frame[zstandard.frame_header_size(frame):]
    assert block[0] & 0b111 == LAST_COMPRESSED_BLOCK
    return block[3:]


def decompress(block, context):
    head = (len(block) << 3 | LAST_COMPRESSED_BLOCK).to_bytes(3, "little")
    return zstandard.ZstdDecompressor(wire.zstd_dictionary(context)).decompress(
        ZSTD_FRAME + head + block, PAGE)


@dataclass(frozen=True)
class Packet:
    """A frame that has a stencil. `offload` is as in the changes."""
    frame: bytes
    offload: int = 0
    ethernet: bool = True

    @property
    def network(self):
        at = 12
        while self.frame[at:at + 2] in VLAN_TYPES:
            at += 4
        return at + 2 if self.ethernet else 0

    @property
    def is_ipv4(self):
        return self.frame[self.network] >> 4 == 4

    def find_transport(self):
        """Its protocol, and where it begins."""
        frame, at = self.frame, self.network
        if self.is_ipv4:
            return frame[at + 9], at + 4 * (frame[at] & 15)
        protocol, at = frame[at + 6], at + 40
        while protocol in (HOP_BY_HOP, ROUTING, DESTINATION):
            protocol, at = frame[at], at + 8 + 8 * frame[at + 1]
        return protocol, at

    def parts(self):
        """The stencil's bytes, the further options, and the payload."""
        protocol, at = self.find_transport()
        end = options_end = at + 8
        if protocol == TCP:
            end, options_end = at + 20, at + 4 * (self.frame[at + 12] >> 4)
            end += 12 * (options_end >= end + 12 and self.frame.startswith(TIMESTAMPS, end))
        return self.frame[:end], self.frame[end:options_end], self.frame[options_end:]

    def places(self):
        """The offset and size of each field that the stencil has."""
        ip, (protocol, at) = self.network, self.find_transport()
        places = {SOURCE_PORT: (at, 2), DESTINATION_PORT: (at + 2, 2)}
        if self.is_ipv4:
            places |= {CLASS: (ip + 1, 1), IP_LENGTH: (ip + 2, 2), IDENTIFIER: (ip + 4, 2),
                       HOPS: (ip + 8, 1)}
        else:
            places |= {CLASS: (ip, 4), IP_LENGTH: (ip + 4, 2), HOPS: (ip + 7, 1)}
        if protocol == UDP:
            return places | {UDP_LENGTH: (at + 4, 2), CHECKSUM: (at + 6, 2)}
        if len(self.parts()[0]) > at + 20:
            places |= {TIMESTAMP: (at + 24, 4), ECHOED: (at + 28, 4)}
        return places | {SEQUENCE: (at + 4, 4), ACK: (at + 8, 4), FLAGS: (at + 12, 2),
                         WINDOW: (at + 14, 2), CHECKSUM: (at + 16, 2)}

    def changed(self, changes, payload):
        """The packet that these changes make out of this one's stencil."""
        ip, (protocol, at), places = self.network, self.find_transport(), self.places()
        headers = bytearray(self.parts()[0] + changes.get(OPTIONS, b""))
        length, offload = len(headers) + len(payload), changes.get(OFFLOAD, self.offload)

        def put(offset, size, value):
            headers[offset:offset + size] = fixed(value % 256**size, size)

        def add(offset, size, step):
            put(offset, size, int.from_bytes(headers[offset:offset + size], "big") + step)

        put(*places[IP_LENGTH], length - ip - (0 if self.is_ipv4 else 40))
        if protocol == UDP:
            put(*places[UDP_LENGTH], length - at)
        else:
            put(at + 12, 1, (len(headers) - at) // 4 << 4 | headers[at + 12] & 15)
        if offload & 1:
            addresses = headers[ip + 12:ip + 20] if self.is_ipv4 else headers[ip + 8:ip + 40]
            put(*places[CHECKSUM], folded_sum(addresses + fixed(protocol, 2)
                                              + fixed(length - at, 2)))
        for field, place in places.items():
            add(*place, changes.get(field, 0) + (field == ECHOED) * changes.get(TIMESTAMP, 0))
        if self.is_ipv4:
            put(ip + 10, 2, 0)
            put(ip + 10, 2, 0xFFFF - folded_sum(headers[ip:at]))
        return Packet(bytes(headers) + payload, offload, self.ethernet)

    def changes_to(self, other):
        _, options, payload = other.parts()
        changes = {OPTIONS: options} if options else {}
        if other.offload != self.offload:
            changes[OFFLOAD] = other.offload
        for field, (at, size) in sorted(self.places().items()):
            wanted, made = (int.from_bytes(packet.frame[at:at + size], "big")
                            for packet in (other, self.changed(changes, payload)))
            below = 0 if field in UNSIGNED or field == CHECKSUM else 256**size // 2
            if wanted != made:
                changes[field] = (wanted - made + below) % 256**size - below
        assert self.changed(changes, payload) == other
        return changes

    def long_offload(self):
        """The bits of a long head's first byte, and its offload fields."""
        (size, ecn), partial = divmod(self.offload >> 1, 2), self.offload & 1
        at = self.find_transport()[1]
        segmentation = (wire.TSO_IPV4 if self.is_ipv4 else wire.TSO_IPV6) if size else 0
        return (PARTIAL * partial | ECN * ecn | segmentation,
                [at, self.places()[CHECKSUM][0] - at] * partial + [size] * bool(size))


def write_changes(changes):
    def write(field, value):
        if field == OPTIONS:
            return varint(len(value) // 4) + value
        if field == CHECKSUM:
            return fixed(value, 2)
        return varint(value if field in UNSIGNED else fold(value))

    return varint(sum(1 << field for field in changes)) + b"".join(
        write(*change) for change in sorted(changes.items()))


def read_changes(reader):
    def read(field):
        if field == OPTIONS:
            return reader.take(4 * reader.varint())
        if field == CHECKSUM:
            return reader.fixed(2)
        return reader.varint() if field in UNSIGNED else unfold(reader.varint())

    present = reader.varint()
    assert present < 1 << len(FIELDS)
    return {field: read(field) for field in FIELDS if present >> field & 1}


def write_bundle(packets):
    """What follows the headers of a bundle that has the stencil of the first packet."""
    contents = b""
    for before, packet in zip([packets[0], *packets], packets):
        payload = packet.parts()[2]
        contents += write_changes(before.changes_to(packet)) + varint(len(payload)) + payload
    return contents


def read_bundle(packet):
    reader = Reader(packet.parts()[2])
    while reader.left():
        packet = packet.changed(read_changes(reader), reader.take(reader.varint()))
        yield packet


def usual_context(end):
    return min(USUAL_CONTEXT, (end - 1) % PAGE + 1)


@dataclass
class Model:
    slot: int
    packet: Packet
    number: int
    generation: int = 1
    page: int = 0

    def uncoded(self, packet):
        return (bytes([BRIEF, self.slot]) + write_changes(self.packet.changes_to(packet))
                + packet.parts()[2])

    def coded(self, packet, program, number, generation=None, store=None, next_page=None,
              packed=None, context=None):
        """The options are those of wire.Program.slice()."""
        stores, spills, generation = (store is not None, next_page is not None,
                                      generation or self.generation)
        moved = generation != self.generation or spills or stores and store // PAGE != self.page
        flags = (BRIEF | CODED | MOVED * moved | INSTRUCTIONS * bool(program.instructions)
                 | STORES * stores | COMPRESSED * bool(packed) | CONTEXT * bool(context))
        head = bytes([flags, self.slot]) + varint(number - self.number) + varint(number)
        if moved:
            head += varint(generation - self.generation)
        if moved and stores:
            head += varint(store // PAGE << 1 | spills)
        if stores:
            head += fixed(store % PAGE, 2) + (varint(next_page) if spills else b"")
        if context:
            unusual = len(context) != usual_context(context.stop)
            distance = (store if stores else self.page * PAGE) - context.stop
            head += varint(fold(distance) << 1 | unusual) + varint(len(context)) * unusual
        check = fixed(wire.checksum(program.payload), 8)
        if program.instructions:
            head += varint(len(program.instructions)) + check
        elif context:
            head += check[4:]
        return (head + program.instructions + write_changes(self.packet.changes_to(packet))
                + (packed or program.literals))


class Decoder(wire.Decoder):
    """Also keeps models. On a clean link slices come in order, so it needs no places."""

    def __init__(self, ethernet):
        super().__init__()
        self.ethernet = ethernet
        self.models = {}
        self.packets = []  # all that came, with a stencil or not
        self.fields = set()  # those that brief slices have changed

    def decode(self, data):
        bundled = data[0] == BUNDLED
        slot = data[bundled + 1] if data[bundled] == POSES else None
        data = data[bundled + 2 * (slot is not None):]
        if data[0] & BRIEF == BRIEF:
            decoded, packet = self.decode_brief(Reader(data))
        else:
            decoded = super().decode(data)
            size = decoded.offload[-1] if decoded.flags & BRIEF else 0
            packet = Packet(decoded.frame, size << 2 | bool(decoded.flags & ECN) << 1
                            | bool(decoded.flags & PARTIAL), self.ethernet)
        if slot is not None:
            self.seen.add("poses")
            self.models[slot] = Model(slot, packet, decoded.number, decoded.generation,
                                      decoded.page)
        if bundled:
            self.seen.add("bundle")
        packets = [*read_bundle(packet)] if bundled else [packet]
        self.packets += packets
        decoded.frames = [packet.frame for packet in packets]
        return decoded

    def decode_brief(self, reader):
        flags, model = reader.fixed(1), self.models[reader.fixed(1)]
        decoded = wire.Decoded(flags, [], generation=model.generation)
        if flags & CODED:
            changes, payload = self.decode_brief_coded(reader, model, decoded)
        else:
            assert flags == BRIEF
            self.seen.add("brief uncoded")
            changes, payload = read_changes(reader), reader.read()
        self.fields |= changes.keys()
        packet = model.packet.changed(changes, payload)
        decoded.frame = packet.frame
        return decoded, packet

    def decode_brief_coded(self, reader, model, decoded):
        flags, page, offset, spills, context = decoded.flags, model.page, 0, False, None
        decoded.number = model.number + reader.varint()
        decoded.floor = decoded.number - reader.varint()
        if flags & MOVED:
            decoded.generation += reader.varint()
        if flags & MOVED and flags & STORES:
            page, spills = divmod(reader.varint(), 2)
        if flags & STORES:
            decoded.page, offset = page, reader.fixed(2)
        next_page = reader.varint() if spills else None
        if flags & CONTEXT:
            distance, unusual = divmod(reader.varint(), 2)
            end = (page * PAGE + offset - unfold(distance)) % 2**32
            length = reader.varint() if unusual else usual_context(end)
            context = self.read((end - length) % 2**32, length, decoded.generation)
        program_length = reader.varint() if flags & INSTRUCTIONS else 0
        check = reader.take(8 if program_length else 4 if context else 0)
        program, changes = Reader(reader.take(program_length)), read_changes(reader)
        literals = decompress(reader.read(), context) if flags & COMPRESSED else reader.read()
        payload, stored = self.execute(program, Reader(literals), decoded.generation, decoded)
        assert fixed(wire.checksum(payload), 8).endswith(check)
        if flags & STORES:
            self.store(page, offset, next_page, decoded.generation, stored)
        names = {MOVED: "moved", INSTRUCTIONS: "instructions", COMPRESSED: "zstd",
                 CONTEXT: "context", STORES: "stores"}
        self.seen |= {f"brief {name}" for bit, name in names.items() if flags & bit}
        return changes, payload
