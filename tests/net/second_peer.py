"""A peer that follows docs/protocol.md. It has no device, and runs only while a test waits."""
import base64
import datetime
import itertools
import json
import os
import select
import socket
import struct
import time

from cryptography import x509
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from cryptography.hazmat.primitives.ciphers.aead import AESGCM, ChaCha20Poly1305
from cryptography.hazmat.primitives.serialization import (Encoding, NoEncryption, PrivateFormat,
                                                          PublicFormat)
from OpenSSL import SSL, crypto

import wire
from lab.host import PATIENCE
from lab.overlay import PORT
from wire import fixed

CIPHERS = {"aes-256-gcm": AESGCM, "chacha20-poly1305": ChaCha20Poly1305}
SESSIONS = itertools.count(0xABCDEF)
GRANT = 64
BODY_MAX = 1472 - 24


def raw(public_key):
    return public_key.public_bytes(Encoding.Raw, PublicFormat.Raw)


def key_beside(daemon, lower):
    """May change the daemon's key, to make room on both sides of it."""
    while not 0x10 <= base64.b64decode(daemon.public_key)[0] < 0xF0:
        daemon.public_key = daemon.new_key()
    return next(key for key in iter(Ed25519PrivateKey.generate, None)
                if (raw(key.public_key()) < base64.b64decode(daemon.public_key)) == lower)


def tls_context(key):
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "anything")])
    long_ago = datetime.datetime(2000, 1, 1)
    certificate = x509.CertificateBuilder(name, name, key.public_key(), 1, long_ago, long_ago)
    context = SSL.Context(SSL.TLS_METHOD)
    context.use_certificate(crypto.X509.from_cryptography(certificate.sign(key, None)))
    context.use_privatekey(crypto.load_privatekey(
        crypto.FILETYPE_PEM, key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption())))
    return context


def dial(peer):
    tcp = peer.host.cleanup.enter_context(peer.host.open_socket())
    tcp.connect((peer.daemon.host.underlay, PORT))
    tcp.setblocking(True)  # as OpenSSL needs it, so the kernel keeps the time limit
    for option in (socket.SO_RCVTIMEO, socket.SO_SNDTIMEO):
        tcp.setsockopt(socket.SOL_SOCKET, option, struct.pack("ll", int(PATIENCE), 0))
    tls = SSL.Connection(tls_context(peer.key), tcp)
    tls.set_connect_state()
    return tls


class Channel:
    """A control connection, up to the daemon's hello unless that waits for ours."""

    def __init__(self, peer, tls=None, accepted=False):
        self.tls = tls or dial(peer)
        self.tls.do_handshake()
        shown = self.tls.get_peer_certificate().to_cryptography().public_key()
        assert raw(shown) == peer.daemon_key
        self.session = next(SESSIONS)  # our name for it
        self.unread = b""
        self.hello = None if accepted else self.hear()

    def say(self, **message):
        self.tls.sendall(json.dumps(message).encode() + b"\n")

    def hear(self):
        """The next message, or None at the end."""
        while b"\n" not in self.unread:
            try:
                self.unread += self.tls.recv(1 << 16)
            except (SSL.ZeroReturnError, SSL.SysCallError):
                return None
        line, _, self.unread = self.unread.partition(b"\n")
        return json.loads(line)

    def keys(self, from_leader, cipher):
        """For each epoch, the cipher and the base of its nonces."""
        secrets = (self.tls.export_keying_material(
            b"EXPORTER-retap-data-1", 44, bytes([not from_leader, epoch, [*CIPHERS].index(cipher)]))
            for epoch in range(16))
        return [(CIPHERS[cipher](secret[:32]), int.from_bytes(secret[32:], "big"))
                for secret in secrets]


class SecondPeer:
    """Enters itself in the daemon's configuration. Start the daemon, and then connect()."""

    def __init__(self, host, daemon, leads=True, key=None, **keys):
        """With a `key`, that decides who leads."""
        self.host, self.name, self.daemon = host, host.name, daemon
        self.key = key or key_beside(daemon, leads)
        self.daemon_key = base64.b64decode(daemon.public_key)
        self.leads = raw(self.key.public_key()) < self.daemon_key
        self.public_key = base64.b64encode(raw(self.key.public_key())).decode()
        daemon.add_peer(self, endpoint=None, **keys)
        self.udp = host.cleanup.enter_context(host.open_socket(kind=socket.SOCK_DGRAM))
        self.udp.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4 << 20)
        self.udp.connect((daemon.host.underlay, PORT))
        self.begin_anew()

    def begin_anew(self):
        """Drops its state for the daemon. Then connect()."""
        self.instance = os.urandom(8).hex()
        self.decoder = wire.Decoder()
        self.slices, self.stored, self.floor = [], set(), 0  # what arrived
        self.acknowledged, self.repairs, self.echoes = set(), [], []  # what the daemon said
        self.filters, self.summaries = {}, 0
        self.keeps, self.answers = [], {}
        self.next_number, self.next_serial = 0, 1

    def greet(self, channel, cipher="aes-256-gcm", **members):
        channel.say(**{"type": "hello", "versions": [1], "features": ["summaries"], "mode": "tap",
                       "ciphers": [cipher], "port": self.udp.getsockname()[1],
                       "instance": self.instance, **members})

    def name_session(self, channel):
        channel.say(type="session", session=channel.session, pages=GRANT, summaries=self.summaries)

    def connect(self, cipher="aes-256-gcm", **members):
        self.shake_hands(Channel(self), cipher, **members)
        self.daemon.wait_peer(self, control=True)
        self.sync()
        return self

    def shake_hands(self, channel, cipher="aes-256-gcm", **members):
        self.channel = channel
        self.greet(channel, cipher, **members)
        channel.hello = channel.hello or channel.hear()
        assert channel.hello["type"] == "hello" and 1 in channel.hello["versions"]
        if self.leads:
            self.name_session(channel)
        self.session = channel.hear()
        assert self.session["type"] == "session"
        self.sealing = channel.keys(self.leads, cipher)
        self.opening = channel.keys(not self.leads, cipher)
        self.counter = self.epoch = self.arrived = self.largest = self.their_epoch = 0
        self.fragments, self.sent, self.received = {}, {}, {}
        self.receipts, self.nudges, self.kinds = [], [], set()
        if not self.leads:
            self.name_session(channel)

    def transmit(self, datagram):
        self.udp.send(datagram)

    def send(self, body):
        self.transmit(self.seal(body))

    def seal(self, body):
        head = bytes([0x10 | self.epoch]) + fixed(self.session["session"], 3)
        head += fixed(self.counter, 4)
        cipher, nonce = self.sealing[self.epoch]
        datagram = head + cipher.encrypt(fixed(nonce ^ self.counter, 12), body, head)
        self.sent[self.counter] = datagram
        self.counter += 1
        return datagram

    def send_slice(self, data):
        if len(data) + 3 <= BODY_MAX:
            return self.send(wire.record(wire.SLICE, data))
        for index, offset in enumerate(range(0, len(data), BODY_MAX - 6)):
            self.send(bytes([wire.FRAGMENT, index]) + fixed(len(data), 2) + fixed(offset, 2)
                      + data[offset:offset + BODY_MAX - 6])

    def send_coded(self, program, header, **options):
        """Returns the slice's number."""
        self.send_slice(program.slice(self.next_number, header, **options))
        self.next_number += 1
        return self.next_number - 1

    def recall(self, naming, name, page=0, generation=1):
        """Returns the finding, and its further fields."""
        serial, self.next_serial = self.next_serial, self.next_serial + 1
        self.send(wire.recall(serial, naming, name, page, generation))
        return self.run_until(lambda: self.answers.get(serial))

    def take_fragment(self, body, counter):
        index, total, offset = body.fixed(1), body.fixed(2), body.fixed(2)
        parts = self.fragments.setdefault((counter - index, total), {})
        parts[offset] = body.read(total - offset)
        if sum(map(len, parts.values())) == total:
            del self.fragments[counter - index, total]
            self.decoder.seen.add("fragment")
            self.take_slice(b"".join(parts[place] for place in sorted(parts)))

    def take_slice(self, data):
        decoded = self.decoder.decode(data)
        self.slices.append(decoded)
        if decoded.frame is None:
            self.send(wire.repair(decoded.number, pieces=decoded.missing_pieces))
        elif decoded.number is not None:
            self.floor = max(self.floor, decoded.floor)
            self.stored = {number for number in self.stored if number >= self.floor}
            self.stored.add(decoded.number)
            ranges = []
            for number in sorted(self.stored):
                joins = ranges and ranges[-1].stop == number
                ranges.append(range(ranges.pop().start if joins else number, number + 1))
            self.acknowledge(ranges[:24])

    def acknowledge(self, ranges):
        self.send(wire.report(ranges, self.arrived, self.largest))

    def take_datagram(self, datagram):
        head = wire.Reader(datagram)
        (version, epoch), session, counter = divmod(head.fixed(1), 16), head.fixed(3), head.fixed(4)
        if (version, session) != (1, self.channel.session):
            return
        cipher, nonce = self.opening[epoch]
        body = wire.Reader(cipher.decrypt(fixed(nonce ^ counter, 12), datagram[8:], datagram[:8]))
        self.arrived, self.their_epoch = counter + 1, epoch
        self.received[counter] = datagram
        self.largest = max(self.largest, len(datagram))
        while body.left() and (kind := body.fixed(1)) != wire.PADDING:
            if kind == wire.FRAGMENT:
                self.take_fragment(body, counter)
                continue
            value = body.take(body.varint())
            self.kinds.add(kind)
            if kind == wire.SLICE:
                self.take_slice(value)
            elif kind in (wire.REPORT, wire.BRIEF_REPORT):
                self.acknowledged |= wire.read_report(value, kind)
            elif kind == wire.REPAIR:
                self.repairs.append(wire.read_repair(value))
            elif kind == wire.PROBE:
                self.send(wire.record(wire.ECHO, fixed(len(datagram), 2) + value))
            elif kind == wire.ECHO:
                self.echoes.append(value)
            elif kind == wire.RECEIPT:
                self.receipts.append(wire.read_receipt(value))
            elif kind == wire.NUDGE:
                self.nudges.append(wire.Reader(value).varint())
            elif kind == wire.KEEP:
                self.keeps.append(wire.read_keep(value))
            elif kind == wire.ANSWER:
                self.answers.update([wire.read_answer(value)])

    def give_receipt(self, without=()):
        arrived = {counter: datagram for counter, datagram in self.received.items()
                   if counter not in without}
        self.send(wire.receipt(arrived, time.monotonic_ns() // 1000))

    def take_message(self, message):
        assert message, "the daemon closed the connection"
        if message["type"] == "forget":
            self.filters, self.summaries = {}, 0
        if message["type"] != "summary":
            return
        self.summaries += 1
        number, size = message["filter"], message["size"]
        held = self.filters.get(number)
        if message["clear"] or held is None or len(held.bits) != size:
            held = self.filters[number] = wire.Filter(number, size)
        if "bits" in message:
            held.bits[:] = base64.b64decode(message["bits"])
        keys = base64.b64decode(message.get("keys", ""))
        for at in range(0, len(keys), 3):
            held.add(keys[at:at + 3])
        if size == 0:
            del self.filters[number]

    def run_until(self, condition):
        deadline = time.monotonic() + PATIENCE
        while not (result := condition()):
            assert time.monotonic() < deadline, "the daemon did not do it in time"
            self.step()
        return result

    def step(self):
        self.take(select.select([self.udp, self.channel.tls], [], [], 0.05)[0])

    def take(self, ready):
        if self.udp in ready:
            self.take_datagram(self.udp.recv(1 << 16))
        if self.channel.tls in ready or b"\n" in self.channel.unread:
            self.take_message(self.channel.hear())

    def sync(self):
        """Returns once the daemon has answered all the datagrams that were sent before."""
        token = os.urandom(8)
        self.send(wire.record(wire.PROBE, token))
        self.run_until(lambda: fixed(24 + 2 + len(token), 2) + token in self.echoes)

    def wait_frame(self, frame):
        return self.run_until(lambda: next((s for s in self.slices if s.frame == frame), None))

    def is_told_of(self, piece):
        return any(wire.piece_key(piece) in held for held in self.filters.values())

    def publish(self, number, size, **data):
        """`keys` or `bits`."""
        [(member, value)] = data.items()
        self.channel.say(type="summary", filter=number, size=size, clear=True,
                         pieces=len(value) // 3, **{member: base64.b64encode(value).decode()})
