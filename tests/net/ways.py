"""The second implementation's share of docs/ways.md: a host behind a relay, a relay, and streams.

Nothing here has a thread. All the links of one Station move while a test waits on any of them.
"""
import base64
import random
import select
import socket
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from OpenSSL import SSL

import wire
from lab.host import PATIENCE
from second_peer import Channel, SecondPeer, tls_context

CARRY_MAX = 32768


def encoded(data):
    return base64.b64encode(data).decode()


def is_like(message, **members):
    return members.items() <= message.items()


class Station:
    """A host of the second implementation: one key, and links to any number of daemons."""

    def __init__(self, host):
        self.host, self.name = host, host.name
        self.key = Ed25519PrivateKey.generate()
        self.links = []  # the direct ones that are connected

    def step(self):
        sockets = [each for link in self.links for each in link.sockets()]
        ready, _, _ = select.select(sockets, [], [], 0.01)
        for link in self.links:
            link.take(ready)

    def run_until(self, condition):
        deadline = time.monotonic() + PATIENCE
        while not (result := condition()):
            assert time.monotonic() < deadline, "the daemons did not do it in time"
            self.step()
        return result

    def during(self, action, *arguments, **options):
        """Keeps the links moving while another thread does that."""
        with ThreadPoolExecutor(1) as pool:
            future = pool.submit(action, *arguments, **options)
            while not future.done():
                self.step()
            return future.result()


class Link(SecondPeer):
    """What links have in common, whichever way they take."""

    def __init__(self, station, daemon, **keys):
        super().__init__(station.host, daemon, key=station.key, **keys)
        self.station = station

    def step(self):
        self.station.step()

    def shake_hands(self, channel, cipher="aes-256-gcm", **members):
        super().shake_hands(channel, cipher, **{"features": ["ways"], **members})
        self.outgoing_key, self.incoming_key = (
            channel.tls.export_keying_material(b"EXPORTER-retap-envelope-1", 16, bytes([context]))
            for context in (not self.leads, self.leads))
        self.next_envelope, self.envelopes, self.messages = 0, [], []
        self.wish()

    def wish(self, relays=(), stream=False):
        self.channel.say(type="ways", relays=[*relays], stream=stream)

    def envelope(self, kind, peer=0, content=b""):
        self.next_envelope += 1
        return wire.Envelope(kind, self.session["session"], self.next_envelope - 1, peer,
                             content).seal(self.outgoing_key)

    def take_datagram(self, datagram):
        if not wire.is_envelope(datagram):
            return super().take_datagram(datagram)
        envelope = wire.Envelope.read(datagram)
        if envelope.session == self.channel.session:
            assert envelope.seal(self.incoming_key) == datagram
            self.envelopes.append(envelope)
            self.take_envelope(envelope)

    def take_envelope(self, envelope):
        if envelope.kind == wire.KNOCK:
            self.transmit(self.envelope(wire.REPLY))

    def count(self, kind):
        return sum(envelope.kind == kind for envelope in self.envelopes)

    def knock(self):
        """Returns once the reply is there."""
        before = self.count(wire.REPLY)
        self.transmit(self.envelope(wire.KNOCK))
        self.run_until(lambda: self.count(wire.REPLY) > before)

    def take_message(self, message):
        super().take_message(message)
        self.messages.append(message)

    def heard(self, **members):
        return [message for message in self.messages if is_like(message, **members)]

    def wait_message(self, **members):
        return self.run_until(lambda: self.heard(**members))[-1]


class DirectLink(Link):
    """By UDP, or by a stream while it has one. Its daemon may serve as a relay."""

    def shake_hands(self, channel, cipher="aes-256-gcm", **members):
        super().shake_hands(channel, cipher, **members)
        self.stream, self.streamed = None, b""
        self.sightings, self.calls, self.beyond = {}, {}, []
        if self not in self.station.links:
            self.station.links.append(self)

    def sockets(self):
        return [self.udp, self.channel.tls, *filter(None, [self.stream])]

    def take(self, ready):
        super().take(ready)
        while b"\n" in self.channel.unread:
            self.take_message(self.channel.hear())
        if self.stream in ready:
            self.take_streamed(self.stream.recv(1 << 16))

    def ask_for_stream(self, **members):
        """Returns the connection and the daemon's answer, which is None if it has hung up."""
        channel = Channel(self)
        channel.say(**{"type": "stream", "instance": self.instance, **members})
        answer = channel.hear()
        assert not channel.unread
        tcp = self.host.cleanup.enter_context(socket.fromfd(channel.tls.fileno(), socket.AF_INET,
                                                            socket.SOCK_STREAM))
        tcp.settimeout(PATIENCE)
        return tcp, answer

    def open_stream(self):
        self.wish(stream=True)
        self.stream, answer = self.ask_for_stream()
        self.streamed = b""
        assert answer == {"type": "stream", "instance": self.channel.hello["instance"]}

    def take_streamed(self, data):
        assert data, "the daemon closed the stream"
        self.streamed += data
        while len(self.streamed) >= (end := 2 + int.from_bytes(self.streamed[:2], "big")):
            datagram, self.streamed = self.streamed[2:end], self.streamed[end:]
            self.take_datagram(datagram)

    def transmit(self, datagram):
        if self.stream:
            self.stream.sendall(wire.framed(datagram))
        else:
            self.udp.send(datagram)

    def seek(self, *keys, addresses=()):
        """Returns the sightings."""
        self.sightings = {}
        self.channel.say(type="seek", keys=keys, addresses=addresses)
        self.run_until(lambda: self.sightings.keys() >= {*keys})
        return [self.sightings[key] for key in keys]

    def carry(self, key, call, data=b"", **marks):
        self.channel.say(type="carry", key=key, call=call, data=encoded(data), **marks)

    def take_message(self, message):
        super().take_message(message)
        if message["type"] == "sighting":
            self.sightings[message["key"]] = message
        if message["type"] == "relayed" and message.get("first"):
            Call(self, message["key"], message["call"])
        if call := self.calls.get((message.get("key"), message.get("call"))):
            call.take_message(message)

    def take_envelope(self, envelope):
        super().take_envelope(envelope)
        for link in self.beyond if envelope.kind == wire.RELAYED else ():
            link.take_datagram(envelope.content)


def make_relay(daemon):
    """It dials nobody. When both sides dial, a second connection may replace the first, which ends
    the calls on it; retapd then calls again, but a Call does not."""
    daemon.interface["relay"] = "yes"
    for section in daemon.peers.values():
        section["endpoint"] = None


class Call:
    """TLS in messages to and from a relay. With a `number`, it is the other side that calls."""

    def __init__(self, relay, key, number=None, own_key=None):
        self.relay, self.key = relay, key
        self.first = number is None
        self.number = random.getrandbits(31) if self.first else number
        self.waiting = self.ended = False
        context = tls_context(own_key or relay.key)
        context.set_verify(SSL.VERIFY_PEER, lambda *_: True)  # the Channel checks the key
        self.tls = SSL.Connection(context)
        (self.tls.set_connect_state if self.first else self.tls.set_accept_state)()
        self.get_peer_certificate = self.tls.get_peer_certificate
        self.export_keying_material = self.tls.export_keying_material
        relay.calls[key, self.number] = self

    def take_message(self, message):
        if message["type"] == "carried":
            self.waiting = False
            return self.flush()
        if data := base64.b64decode(message["data"]):
            self.tls.bio_write(data)
        self.ended |= message.get("last", False)

    def flush(self):
        with suppress(SSL.WantReadError):
            if not self.waiting and not self.ended:
                self.relay.carry(self.key, self.number, self.tls.bio_read(CARRY_MAX),
                                 first=self.first)
                self.first, self.waiting = False, True

    def attempt(self, action, *arguments):
        """A list with the result, or None if that needs more bytes."""
        try:
            return [action(*arguments)]
        except SSL.WantReadError:
            if self.ended:
                raise SSL.ZeroReturnError from None
            return None
        finally:
            self.flush()

    def do_handshake(self):
        self.relay.run_until(lambda: self.attempt(self.tls.do_handshake))

    def recv(self, size):
        return self.relay.run_until(lambda: self.attempt(self.tls.recv, size))[0]

    def sendall(self, data):
        self.tls.sendall(data)
        self.flush()

    def hang_up(self):
        self.relay.carry(self.key, self.number, last=True)
        self.ended = True


class RelayedLink(Link):
    """Control and data pass the daemon of `relay`, which is a DirectLink."""

    def __init__(self, relay, daemon, **keys):
        super().__init__(relay.station, daemon, **keys)
        self.relay = relay

    def connect(self, call=None):
        """Calls the daemon, unless given a `call` from it."""
        key = self.daemon.public_key
        self.relay.seek(key)
        self.run_until(lambda: self.relay.sightings[key]["state"] == "ready")
        self.number = self.relay.sightings[key]["number"]
        self.shake_hands(Channel(self, call or Call(self.relay, key), accepted=bool(call)))
        self.relay.beyond = [self]
        self.wish([self.relay.daemon.public_key])
        self.run_until(lambda: self.daemon.peer(self)["state"] == "up")
        self.sync()
        return self

    def transmit(self, datagram):
        self.relay.transmit(self.relay.envelope(wire.APART, self.number, datagram))


class Relay(Station):
    """It tells no addresses, so that its peers stay with it. It keeps all that it has passed on."""

    def __init__(self, host, *daemons):
        super().__init__(host)
        self.lines = [Line(self, daemon) for daemon in daemons]  # the index is the number
        self.public_key = self.lines[0].public_key
        self.seen = []

    def connect(self):
        for line in self.lines:
            line.connect()
        return self

    def find(self, key):
        return next((line for line in self.lines if line.daemon.public_key == key), None)

    def sighting(self, key):
        line = self.find(key)
        state = "ready" if line in self.links else "peer-away" if line else "unknown-peer"
        return {"type": "sighting", "key": key, "state": state, "addresses": [],
                "number": line.number() if line else 0}

    def tell_news(self):
        for line in self.links:
            for key, told in line.sought.items():
                if told != (sighting := self.sighting(key)):
                    line.sought[key] = sighting
                    line.channel.say(**sighting)

    def pass_data(self, source, target, content):
        self.seen.append(content)
        target.deliver(source, content)

    def pass_call(self, source, target, message):
        self.seen.append(base64.b64decode(message["data"]))
        target.channel.say(**{**message, "type": "relayed", "key": source.daemon.public_key})


class Line(DirectLink):
    """From a Relay to one of its peers."""

    def begin_anew(self):
        super().begin_anew()
        self.sought = {}  # by key: what it was told last

    def shake_hands(self, channel, cipher="aes-256-gcm", **members):
        super().shake_hands(channel, cipher, **members)
        self.station.tell_news()

    def number(self):
        return self.station.lines.index(self)

    def deliver(self, source, content):
        self.transmit(self.envelope(wire.RELAYED, source.number(), content))

    def take_message(self, message):
        Link.take_message(self, message)
        if message["type"] == "seek":
            self.sought = dict.fromkeys(message["keys"])
            self.station.tell_news()
        if message["type"] == "carry":
            self.take_carry(message, {"key": message["key"], "call": message["call"]})

    def take_carry(self, message, call):
        if (target := self.station.find(message["key"])) in self.station.links:
            self.station.pass_call(self, target, message)
            self.channel.say(type="carried", **call)
        elif not message.get("last"):
            self.channel.say(type="relayed", last=True, data="", **call)

    def take_envelope(self, envelope):
        super().take_envelope(envelope)
        if envelope.kind in (wire.ONWARD, wire.APART):
            target = self.station.lines[envelope.peer]
            if target.daemon.public_key in self.sought and self.daemon.public_key in target.sought:
                self.station.pass_data(self, target, envelope.content)
