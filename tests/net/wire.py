"""The formats of docs/protocol.md and ways.md, a second time. This shares no code with libre.

It pins version 1: a release that needs a change here cannot talk to the ones before it.
"""
import ctypes
import hashlib
import io
import struct
from dataclasses import dataclass

import zstandard
from xxhash import xxh3_64_intdigest as checksum

PADDING, FRAGMENT, SLICE, REPORT, REPAIR, PROBE, ECHO, RECEIPT, NUDGE = range(9)
KEEP, RECALL, ANSWER, BRIEF_REPORT = range(9, 13)
BY_DIGEST, BY_GENERATION, BY_ADDRESS, BY_HOOK = range(4)
NOTHING, IN_PLACE, SKETCH, ADDRESS = range(4)
CODED, PARTIAL, TSO_IPV4, TSO_IPV6, ECN, STORES, COMPRESSED, CONTEXT = (1 << n for n in range(8))
REFERENCE, FILL, NAMED, SKETCHED, KIND, STORED = 0, 1, 2, 3, 3, 4
PAGE = 1 << 16
ZSTD_MAGIC = bytes.fromhex("28b52ffd")
PIECE_MIN, PIECE_MAX = 192, 2048
BLOCK_MIN, BLOCK_MAX = 1024, 4096
ENVELOPE = 2  # the family
ONWARD, APART, RELAYED, KNOCK, REPLY = range(5)
OPENSSL = ctypes.CDLL("libcrypto.so.3")


def fixed(value, size):
    return value.to_bytes(size, "big")


def varint(value):
    return bytes([value]) if value < 0x80 else bytes([value & 0x7F | 0x80]) + varint(value >> 7)


class Reader(io.BytesIO):
    def take(self, size):
        data = self.read(size)
        assert len(data) == size, "cut short"
        return data

    def fixed(self, size):
        return int.from_bytes(self.take(size), "big")

    def varint(self):
        byte = self.fixed(1)
        return byte if byte < 0x80 else byte & 0x7F | self.varint() << 7

    def left(self):
        return len(self.getvalue()) - self.tell()


def record(kind, value):
    return bytes([kind]) + varint(len(value)) + value


def siphash(key, data):
    """OpenSSL's, for which Python has no binding. Its one parameter is the size of the output."""
    size, tag, unsigned = ctypes.c_size_t(8), ctypes.create_string_buffer(8), 2
    name = ctypes.create_string_buffer(b"size")
    parameters = struct.pack("PIPNN", ctypes.addressof(name), unsigned, ctypes.addressof(size),
                             ctypes.sizeof(size), 0) + struct.pack("PIPNN", 0, 0, 0, 0, 0)
    assert OPENSSL.EVP_Q_mac(None, b"SIPHASH", None, None, parameters, key,
                             ctypes.c_size_t(len(key)), data, ctypes.c_size_t(len(data)), tag, size,
                             None)
    return tag.raw


@dataclass
class Envelope:
    kind: int
    session: int
    counter: int
    peer: int = 0
    content: bytes = b""

    def seal(self, key):
        data = (bytes([ENVELOPE << 4 | self.kind]) + fixed(self.session, 3) + fixed(self.counter, 4)
                + fixed(self.peer, 2) + self.content)
        return data + siphash(key, fixed(len(data), 2) + data[:32] + data[32:][-16:])

    @classmethod
    def read(cls, data):
        """It is authentic if sealing it gives `data` again."""
        reader = Reader(data[:-8])
        return cls(reader.fixed(1) % 16, *map(reader.fixed, (3, 4, 2)), reader.read())


def is_envelope(data):
    return data[0] >> 4 == ENVELOPE


def framed(datagram):
    return fixed(len(datagram), 2) + datagram


def write_ranges(ranges):
    value, end = b"", 0
    for span in ranges:
        value += varint(span.start - end) + varint(len(span))
        end = span.stop
    return value


def report(ranges, expected=0, largest=0):
    return record(REPORT, fixed(expected % 2**16, 2) + bytes(4) + fixed(largest, 2)
                  + write_ranges(ranges))


def read_report(value, kind=REPORT):
    """The numbers of the slices that it acknowledges."""
    reader, numbers, end = Reader(value[8 if kind == REPORT else 2:]), set(), 0
    while reader.left():
        begin = end + reader.varint()
        end = begin + reader.varint()
        numbers.update(range(begin, end))
    return numbers


def proof(datagrams):
    return sum(int.from_bytes(datagram[-2:], "big") for datagram in datagrams) % 2**16


def receipt(datagrams, microseconds):
    """For all the datagrams that have arrived, by counter."""
    ranges = []
    for counter in sorted(datagrams, reverse=True):
        joins = ranges and ranges[-1].start == counter + 1
        ranges.append(range(counter, ranges.pop().stop if joins else counter + 1))
    value = (fixed(microseconds % 2**32, 4) + fixed(0, 1) + fixed(proof(datagrams.values()), 2)
             + fixed(0, 1) + fixed(len(ranges), 1))
    for above, span in zip([None, *ranges], ranges):
        value += varint(above.start - span.stop if above else span.stop) + varint(len(span))
    return record(RECEIPT, value)


def read_receipt(value):
    """The counters that it lists, and its proof."""
    reader, counters, begin = Reader(value[9:]), set(), None
    while reader.left():
        end = reader.varint() if begin is None else begin - reader.varint()
        begin = end - reader.varint()
        counters.update(range(begin, end))
    return counters, Reader(value[5:]).fixed(2)


def repair(number, pages=(), pieces=0):
    return record(REPAIR, varint(number) + varint(len(pages))
                  + b"".join(fixed(page, 2) for page in pages)
                  + pieces.to_bytes((pieces.bit_length() + 7) // 8, "little"))


def read_repair(value):
    """The slice's number, the pages, and a bit for each piece."""
    reader = Reader(value)
    return (reader.varint(), [reader.fixed(2) for _ in range(reader.varint())],
            int.from_bytes(reader.read(), "little"))


def anchors(data, offsets, threshold):
    return (at for at in offsets
            if int.from_bytes(data[at:at + 4], "little") * 0x9E3779B1 % 2**32 > threshold)


def wide_anchors(data, offsets, threshold):
    """`offsets` is a range."""
    total = 0
    for at in range(offsets.start - 63, offsets.stop) if offsets else ():
        total = (2 * total + data[at + 63]) % 2**64
        if at in offsets and total * 0xD6E8FEB86659FD93 % 2**64 >= threshold << 32:
            yield at


def cut_pieces(data):
    last = len(data) - 3

    def next_anchor(begin, end):
        return next(anchors(data, range(begin, end), 0xFF555555), end)

    pieces, begin = [], next_anchor(0, last)
    while (end := next_anchor(begin + PIECE_MIN, min(begin + PIECE_MAX, last))) != last:
        pieces.append(data[begin:end])
        begin = end
    return pieces


def piece_name(piece):
    return fixed(checksum(piece) >> 16, 6) + fixed(len(piece), 2)


def piece_key(piece):
    return piece_name(piece)[:3]


def digest(data):
    return hashlib.sha256(data).digest()[:16]


def hook_places(data, offsets):
    places = [*anchors(data, offsets, 0xFF000000)][:48]
    if len(places) == 48 or len(places) < len(offsets) // 1024:
        places += [*wide_anchors(data, offsets, 0xFF000000)][:48]
    return places


def hooks(data, below=2**61):
    """The lowest first."""
    starts = range(len(data) - 127)
    places = (at for begin in starts[::4096]
              for at in hook_places(data, starts[begin:begin + 4096]))
    return sorted({hook for at in places if (hook := checksum(data[at:at + 128])) < below})


def cut_blocks(page):
    blocks = []
    while page:
        places = range(BLOCK_MIN, min(BLOCK_MAX, len(page)) - 63)
        end = next(wide_anchors(page, places, 0xFF800000), BLOCK_MAX)
        blocks.append(page if len(page) - end < BLOCK_MIN else page[:end])
        page = page[len(blocks[-1]):]
    return blocks


def sketch(page, foreign=False):
    blocks = cut_blocks(page)
    return (varint(len(blocks) << 1 | foreign)
            + b"".join(fixed(len(block), 2) + fixed(checksum(block) >> 40, 3) for block in blocks)
            + b"".join(fixed(hook, 8) for hook in hooks(page, 2**58)[:12]))


def keep(page, generation, begin, end):
    return record(KEEP, b"".join(map(varint, (page, generation, PAGE - end, begin))))


def read_keep(value):
    """The page, its generation, and where the stretch begins and ends."""
    reader = Reader(value)
    page, generation, rest, begin = (reader.varint() for _ in range(4))
    return page, generation, begin, PAGE - rest


def recall(serial, naming, name, page, generation):
    """`name` is a digest, the three numbers of a page that went the other way, or a number."""
    head = varint(serial << 2 | naming)
    if naming == BY_HOOK:
        return record(RECALL, head + fixed(name, 8))
    if naming == BY_GENERATION:
        name = varint(name[0]) + varint(name[1]) + varint(PAGE - name[2])
    elif naming == BY_ADDRESS:
        name = varint(name)
    return record(RECALL, head + varint(page) + varint(generation) + name)


def read_answer(value):
    """The serial, and the finding with its further fields."""
    reader = Reader(value)
    serial, finding = divmod(reader.varint(), 4)
    return serial, (finding, reader.varint() if finding == ADDRESS else reader.read())


class Filter:
    def __init__(self, number, size):
        self.number = number
        self.bits = bytearray(size)

    def places(self, key):
        key, words = int.from_bytes(key, "big"), len(self.bits) // 8
        word = ((key * words >> 24) + 8 * self.number) % words
        mixed = key * 0x9E3779B97F4A7C15 % 2**64
        return [divmod(64 * word + (mixed >> 58 - 6 * step & 63), 8) for step in range(6)]

    def add(self, key):
        for byte, bit in self.places(key):
            self.bits[byte] |= 1 << bit

    def __contains__(self, key):
        return all(self.bits[byte] >> bit & 1 for byte, bit in self.places(key))


def zstd_dictionary(context):
    return context and zstandard.ZstdCompressionDict(context, zstandard.DICT_TYPE_RAWCONTENT)


def compress(data, context=None):
    frame = zstandard.ZstdCompressor(dict_data=zstd_dictionary(context)).compress(data)
    return frame.removeprefix(ZSTD_MAGIC)


class Program:
    """Builds a slice's instructions and literals, and the payload that they stand for."""

    def __init__(self):
        self.instructions = self.literals = self.payload = b""
        self.pending = self.expected = 0

    def literal(self, data):
        self.literals += data
        self.payload += data
        self.pending += len(data)
        self.expected += len(data)
        return self

    def run(self, kind, fields, data):
        self.instructions += varint(self.pending << 3 | kind) + fields
        self.payload += data
        self.pending = 0
        return self

    def place(self, position, data):
        difference = (position - self.expected + 2**31) % 2**32 - 2**31
        self.expected = position + len(data)
        folded = 2 * difference if difference >= 0 else -2 * difference - 1
        return varint(len(data)) + varint(folded)

    def reference(self, position, data, stored=0):
        return self.run(REFERENCE | stored, self.place(position, data), data)

    def sketched(self, position, data):
        return self.run(SKETCHED, self.place(position, data) + digest(data), data)

    def fill(self, byte, length, stored=0):
        self.expected += length
        return self.run(FILL | stored, varint(length) + bytes([byte]), bytes([byte]) * length)

    def name(self, pieces):
        data = b"".join(pieces)
        names = b"".join(map(piece_name, pieces))
        return self.run(NAMED, varint(len(pieces)) + names + digest(data), data)

    def slice(self, number, header, generation=1, store=None, next_page=None, packed=None,
              context=None):
        """`store` is a position, `packed` the compressed literals, `context` a range."""
        flags = (CODED | STORES * (store is not None) | COMPRESSED * (packed is not None)
                 | CONTEXT * (context is not None))
        head = [bytes([flags]), *map(varint, (number, number, len(header), generation))]
        if store is not None:
            head += [varint(store // PAGE << 1 | (next_page is not None)), fixed(store % PAGE, 2)]
        if next_page is not None:
            head += [varint(next_page)]
        if context:
            head += [fixed(context.start, 4), varint(len(context))]
        head += [varint(len(self.instructions))]
        if self.instructions or context:
            head += [fixed(checksum(self.payload), 8)]
        return b"".join([*head, self.instructions, header, packed or self.literals])


@dataclass
class Decoded:
    flags: int
    offload: list
    frame: bytes | None = None  # None after a miss
    number: int | None = None
    floor: int = 0
    missing_pieces: int = 0
    generation: int = 0
    page: int = 0


class Decoder:
    """A receiver's history. An honest sender on a clean link never makes a reference miss."""

    def __init__(self):
        self.pages = {}  # by number: the generation and the bytes
        self.pieces = {}  # by name
        self.seen = set()  # the parts of the format that were met

    def read(self, position, length, generation):
        held, page = self.pages[position // PAGE]
        assert held <= generation and position % PAGE + length <= PAGE
        return bytes(page[position % PAGE:][:length])

    def write(self, number, offset, generation, data):
        if self.pages.get(number, [-1])[0] < generation:
            self.pages[number] = generation, bytearray(PAGE)
        if self.pages[number][0] == generation:
            self.pages[number][1][offset:offset + len(data)] = data

    def store(self, page, offset, next_page, generation, data):
        assert (next_page is not None) == (offset + len(data) > PAGE)
        self.write(page, offset, generation, data[:PAGE - offset])
        if next_page is not None:
            self.seen.add("spill")
            self.write(next_page, 0, generation + 1, data[PAGE - offset:])

    def execute(self, program, literals, generation, decoded):
        """The payload, and the part of it that is stored."""
        payload = stored = b""
        expected = piece_count = 0
        while program.left():
            first = program.varint()
            part = literals.take(first >> 3)
            expected += len(part)
            if first & KIND == NAMED:
                run = b""
                for name in [program.take(8) for _ in range(program.varint())]:
                    decoded.missing_pieces |= (name not in self.pieces) << piece_count
                    run += self.pieces.get(name, b"")
                    piece_count += 1
                assert program.take(16) == digest(run) or decoded.missing_pieces
            elif first & KIND == FILL:
                run = program.varint() * program.take(1)
                expected += len(run)
            else:
                length, folded = program.varint(), program.varint()
                expected = (expected + (folded >> 1 ^ -(folded & 1))) % 2**32
                run = self.read(expected, length, generation)
                expected += length
            self.seen.add(("reference", "fill", "name")[first & KIND])
            payload += part + run
            stored += part + (run if first & STORED else b"")
        rest = literals.read()
        return payload + rest, stored + rest

    def decode(self, data):
        reader = Reader(data)
        flags = reader.fixed(1)
        assert ~flags & (TSO_IPV4 | TSO_IPV6), "only for a peer that lists brief"
        fields = 2 * bool(flags & PARTIAL) + bool(flags & (TSO_IPV4 | TSO_IPV6))
        decoded = Decoded(flags, [reader.varint() for _ in range(fields)])
        if flags & CODED:
            self.decode_coded(reader, decoded)
        else:
            decoded.frame = reader.read()
        return decoded

    def decode_coded(self, reader, decoded):
        flags, context, spills = decoded.flags, None, False
        decoded.number = reader.varint()
        decoded.floor = decoded.number - reader.varint()
        header_length, generation = reader.varint(), reader.varint()
        if flags & STORES:
            (page, spills), offset = divmod(reader.varint(), 2), reader.fixed(2)
        next_page = reader.varint() if spills else None
        if flags & CONTEXT:
            context = self.read(reader.fixed(4), reader.varint(), generation)
        program_length = reader.varint()
        wanted = reader.fixed(8) if program_length or context else None
        program, header = Reader(reader.take(program_length)), reader.take(header_length)
        literals = reader.read()
        if flags & COMPRESSED:
            self.seen.add("context" if context else "zstd")
            literals = zstandard.ZstdDecompressor(zstd_dictionary(context)).decompress(
                ZSTD_MAGIC + literals, PAGE)
        payload, stored = self.execute(program, Reader(literals), generation, decoded)
        if decoded.missing_pieces:
            return
        assert wanted in (None, checksum(payload))
        decoded.frame, decoded.generation = header + payload, generation
        if flags & STORES:
            decoded.page = page
            self.store(page, offset, next_page, generation, stored)
