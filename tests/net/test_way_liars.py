"""Peers that lie to a relay, through it, or on a stream harm only their own links."""
import base64
import os
import socket
import time
from contextlib import contextmanager, suppress

import pytest
from OpenSSL import SSL

import wire
from checks import assert_carries, log_grows_by_at_most, session_stays
from lab.overlay import PORT, start_together
from packets import Tap, ethernet, mac
from second_peer import Channel
from ways import CARRY_MAX, Call, DirectLink, RelayedLink, Station, make_relay

CONTENT = bytes(40)


class Scene:
    """`one` and `two` have only `hub` between them. The liars are peers of `hub`."""

    def __init__(self, overlay, liars):
        self.lab = overlay.lab
        self.hub, self.one, self.two = self.daemons = overlay.daemons
        make_relay(self.hub)
        self.one.add_peer(self.two, endpoint=None)
        self.two.add_peer(self.one, endpoint=None, via=self.hub.name)
        self.lab.drop(f"ip saddr {self.one.host.underlay}", [self.two.host])
        self.lab.drop(f"ip saddr {self.two.host.underlay}", [self.one.host])
        self.liars = [DirectLink(Station(self.lab.add_host()), self.hub) for _ in range(liars)]
        self.liar = self.liars[0]
        self.far = RelayedLink(self.liar, self.one)
        for liar in self.liars:
            liar.station = self.liar.station
        self.during = self.liar.station.during

    def start(self, without=None):
        start_together(daemon for daemon in self.daemons if daemon is not without)
        for liar in self.liars:
            liar.connect()
        self.during(self.hub.wait_peer, self.one, state="up")
        if without is None:
            self.during(self.two.wait_up)
        return self

    def number_of(self, key, *others):
        """The liar then seeks these."""
        self.liar.seek(key, *others)
        self.liar.run_until(lambda: self.liar.sightings[key]["state"] == "ready")
        return self.liar.sightings[key]["number"]

    def counted(self, counter):
        self.liar.sync()
        return self.hub.peer(self.liar)["rx"][counter]

    @contextmanager
    def unharmed(self):
        before = [(daemon.megabytes(), daemon.descriptors()) for daemon in self.daemons]
        with (session_stays(self.hub, self.one), session_stays(self.one, self.two),
              log_grows_by_at_most(self.hub, 5), log_grows_by_at_most(self.one, 5)):
            yield
            for daemon, (megabytes, descriptors) in zip(self.daemons, before):
                assert daemon.megabytes() < megabytes + 24 or is_sanitized(daemon)
                assert daemon.descriptors() <= descriptors + 16
            self.during(assert_carries, self.one, self.two)


def is_sanitized(daemon):
    """Then it holds freed memory back."""
    return daemon.megabytes("VmSize") > 1 << 20


@pytest.fixture
def make_scene(make_overlay):
    return lambda liars=1: Scene(make_overlay(3, star=True), liars)


def settle(link):
    """Returns once the daemon has read all earlier messages, and its answers are here."""
    link.carry(link.daemon.public_key, mark := len(link.messages))
    link.wait_message(key=link.daemon.public_key, call=mark)


def assert_ends(tcp):
    with suppress(ConnectionError):  # but not a timeout
        while tcp.recv(1 << 16):
            pass


@pytest.mark.sanitized
def test_only_a_fresh_envelope_between_two_that_seek_each_other_is_passed_on(make_scene):
    scene = make_scene(2).start()
    liar, friend = scene.liars
    one = scene.number_of(scene.one.public_key)
    number = scene.number_of(friend.public_key, scene.one.public_key, liar.public_key)
    assert not any(sighting["addresses"] for sighting in liar.heard(type="sighting"))
    liar.transmit(liar.envelope(wire.ONWARD, number, b"not sought yet"))
    assert scene.counted("unrelayed_datagrams") == 1
    own = friend.seek(liar.public_key)[0]["number"]
    with scene.unharmed(), scene.lab.add_host().open_socket(kind=socket.SOCK_DGRAM) as stranger:
        for nobody in (one, own, 1023, 1024, 65535):
            liar.transmit(liar.envelope(wire.ONWARD, nobody, CONTENT))
        assert scene.counted("unrelayed_datagrams") == 6

        good, knock = liar.envelope(wire.ONWARD, number, CONTENT), liar.envelope(wire.KNOCK)
        forged = [good[:at] + bytes([good[at] ^ 1]) + good[at + 1:] for at in range(len(good))
                  if not 32 <= at < len(good) - 24]
        forged += [good[:32] + good[33:], good[:-1], knock[:-1] + bytes([knock[-1] ^ 1]),
                   liar.envelope(wire.ONWARD, number), liar.envelope(wire.KNOCK, 0, CONTENT),
                   liar.envelope(5), liar.envelope(wire.ONWARD, number, bytes(8955)),
                   wire.Envelope.read(good).seal(liar.incoming_key)]
        for envelope in forged:
            stranger.sendto(envelope, (scene.hub.host.underlay, PORT))
        liar.transmit(good)
        liar.transmit(knock)
        liar.sync()
        for envelope in (good, knock):
            stranger.sendto(envelope, (scene.hub.host.underlay, PORT))
        assert scene.counted("replayed_datagrams") == 2
        friend.sync()
        assert [(each.peer, each.content) for each in friend.envelopes
                if each.content] == [(own, CONTENT)]
        stranger.setblocking(False)
        with pytest.raises(BlockingIOError):
            stranger.recv(1)

    scene.hub.interface["relay"] = "no"
    scene.hub.reload()
    liar.transmit(liar.envelope(wire.ONWARD, number, CONTENT))
    assert scene.counted("unrelayed_datagrams") == 7
    liar.carry(friend.public_key, 1, CONTENT, first=True)
    liar.wait_message(type="relayed", key=friend.public_key, last=True)
    settle(friend)
    assert not friend.heard(key=liar.public_key, type="relayed")


@pytest.mark.sanitized
def test_an_address_and_a_number_hold_only_for_the_host_that_seeks_back(make_overlay):
    [hub] = overlay = make_overlay(1, relay="yes")
    liar, shy, heir = links = [DirectLink(Station(overlay.lab.add_host()), hub) for _ in range(3)]
    for link in links:
        link.station = liar.station
    section = hub.peers.pop(heir.name)
    hub.start()
    liar.connect().seek(shy.public_key, addresses=["10.0.0.1:1"])

    def wait_addresses(*addresses):
        liar.run_until(lambda: liar.sightings[shy.public_key]["addresses"] == [*addresses])

    shy.connect().seek(liar.public_key, addresses=["10.0.0.2:1"])
    wait_addresses("%s:%d" % shy.udp.getsockname())  # not the inner one, behind another NAT
    shy.seek()
    wait_addresses()
    shy.seek(liar.public_key)
    number = liar.sightings[shy.public_key]["number"]

    liar.station.links.remove(shy)
    del hub.peers[shy.name]
    hub.peers[heir.name] = section
    for _ in range(200):
        liar.transmit(liar.envelope(wire.ONWARD, number, CONTENT))
    hub.reload()
    heir.connect().seek(liar.public_key)
    liar.transmit(liar.envelope(wire.ONWARD, number, CONTENT))
    liar.sync()
    heir.sync()
    assert heir.count(wire.RELAYED) == 0
    liar.wait_message(key=shy.public_key, state="unknown-peer")
    liar.seek(heir.public_key)
    liar.wait_message(key=heir.public_key, state="ready", number=number)


@pytest.mark.sanitized
def test_nothing_passes_two_relays(make_scene):
    scene = make_scene()
    scene.one.interface["relay"] = "yes"
    far = scene.start().far.connect()
    with scene.unharmed():
        far.channel.say(type="seek", keys=[scene.hub.public_key], addresses=[])
        far.channel.say(type="carry", key=scene.hub.public_key, call=1, first=True, data="AAAA")
        for kind in (wire.ONWARD, wire.APART, wire.RELAYED):
            far.transmit(far.envelope(kind, 0, far.seal(wire.record(wire.PROBE, b"nested"))))
        far.sync()
        assert scene.one.peer(far)["rx"]["malformed_records"] == 3
        assert not any(b"nested" in echo for echo in far.echoes)
    assert scene.one.peer(scene.hub)["tx"]["relayed_datagrams"] == 0


def test_a_flood_of_knocks_gets_few_replies(make_overlay):
    [daemon] = overlay = make_overlay(1)
    liar = DirectLink(Station(overlay.lab.add_host()), daemon)
    daemon.start()
    liar.connect().open_stream()
    liar.stream.sendall(b"".join(wire.framed(liar.envelope(wire.KNOCK)) for _ in range(5000)))
    liar.sync()
    assert 0 < liar.count(wire.REPLY) < 1000


def test_floods_of_seeks_from_one_that_does_not_read(make_scene):
    scene = make_scene().start()
    keys = [base64.b64encode(os.urandom(32)).decode() for _ in range(1024)]
    with scene.unharmed():
        for count in range(100):
            scene.liar.channel.say(type="seek", keys=keys[count:], addresses=["192.0.2.9:9"])
            time.sleep(0.005)
    scene.liar.station.links.clear()
    scene.liar.channel.say(type="seek", keys=[*keys, keys[0]], addresses=[])
    scene.hub.wait_peer(scene.liar, control=False)


def test_carries_without_waiting_keep_no_other_call_out(make_scene):
    scene = make_scene()
    liar, hub, one, two = scene.liar, *scene.daemons
    scene.start(without=two)

    def flood():
        for _ in range(4):
            liar.carry(one.public_key, 1, bytes(CARRY_MAX))
        settle(liar)

    with session_stays(hub, one), log_grows_by_at_most(one, 3):
        liar.run_until(lambda: flood() or flood() or liar.heard(key=one.public_key, last=True))
        for _ in range(100):
            flood()
        two.start()
        liar.run_until(lambda: flood() or two.peer(one)["state"] == "up")


def fill(link, key, size=CARRY_MAX):
    """Sends to one that does not read, until the relay ends a call."""
    link.messages.clear()
    while not link.heard(key=key, last=True):
        for _ in range(4):
            link.carry(key, 1, bytes(size))
        settle(link)


@pytest.mark.sanitized
def test_what_waits_for_a_deaf_peer_counts_for_that_pair_alone(make_overlay):
    [hub] = overlay = make_overlay(1, relay="yes")
    sender, other, deaf, slow = links = [DirectLink(Station(overlay.lab.add_host()), hub)
                                         for _ in range(4)]
    hub.start()
    for link in links:
        link.connect()

    def is_refused(link, key):
        link.messages.clear()
        link.carry(key, 2, b"?")
        settle(link)
        return bool(link.heard(key=key, last=True))

    def jam(link, key):
        """The kernel's buffers grow for a while."""
        while True:
            fill(link, key)
            fill(link, key, 1)
            time.sleep(0.25)
            if is_refused(link, key):
                return

    jam(sender, deaf.public_key)
    jam(other, slow.public_key)
    assert not is_refused(sender, slow.public_key)

    sender.channel.say(type="bye", stopping=True)  # and a new instance has no new credit
    sender.begin_anew()
    assert is_refused(sender.connect(), deaf.public_key)
    deaf.station = sender.station
    sender.station.links.append(deaf)
    sender.wait_message(type="carried", key=deaf.public_key)
    del hub.peers[slow.name], hub.peers[other.name]
    hub.reload()


def client_hello(link, key):
    call = Call(link, key)
    del link.calls[key, call.number]
    with suppress(SSL.WantReadError):
        call.tls.do_handshake()
    return call.tls.bio_read(CARRY_MAX)


@pytest.mark.sanitized
def test_calls_that_never_finish_are_few(make_scene):
    scene = make_scene().start()
    liar, key = scene.liar, scene.one.public_key
    hello = client_hello(liar, key)

    def answered():
        return {each["call"] for each in liar.heard(type="relayed", key=key) if each["data"]}

    began = time.monotonic()
    with scene.unharmed():
        for number in range(200):
            liar.carry(key, number, hello, first=True)
            liar.carry(key, number, b"no TLS at all")
            settle(liar)
        for number in range(200, 300):
            liar.carry(key, number, hello, first=True)
        liar.run_until(answered)
        settle(liar)
    assert len(answered()) <= 4 * (1 + time.monotonic() - began)

    del scene.one.peers[scene.hub.name]  # with those calls under way
    scene.one.reload()


def test_a_call_under_another_key_is_refused(make_scene):
    """The liar has a second peer's private key, and also plays the relay itself."""
    scene = make_scene()
    direct = DirectLink(Station(scene.lab.add_host()), scene.one)
    direct.station = scene.liar.station
    scene.start()
    direct.connect()
    with scene.unharmed():
        with pytest.raises(SSL.Error):
            Channel(scene.far, Call(scene.liar, scene.one.public_key, own_key=direct.key))
        for key in (scene.two.public_key, scene.one.public_key, direct.public_key):
            direct.channel.say(type="relayed", key=key, call=7, first=True, data="AAAAAAAAAAAA")
            direct.wait_message(type="carry", key=key, call=7, last=True)
        assert not scene.one.peer(scene.far)["control"]


def test_naming_relays_again_and_again_causes_few_seeks(make_overlay):
    """Each seek costs the relay's connection a sighting for every key."""
    [daemon] = overlay = make_overlay(1)
    liar, relay = (DirectLink(Station(overlay.lab.add_host()), daemon) for _ in range(2))
    relay.station = liar.station
    for number in range(500):
        daemon.peers[f"far{number}"] = {"public_key": base64.b64encode(os.urandom(32)).decode(),
                                        "via": relay.name}
    daemon.start()
    liar.connect()
    relay.connect().wait_message(type="seek")
    for turn in range(20):
        liar.wish([relay.public_key] * (turn % 2))
        liar.station.during(time.sleep, 0.05)
    relay.run_until(lambda: liar.public_key in relay.heard(type="seek")[-1]["keys"])
    assert len(relay.heard(type="seek")) < 6


@pytest.mark.sanitized
def test_lies_about_streams(make_overlay):
    one, two = overlay = make_overlay()
    liar = DirectLink(Station(overlay.lab.add_host()), one)
    start_together(overlay)
    assert liar.ask_for_stream()[1] is None  # without a session
    liar.connect()
    liar.station.during(one.wait_up)
    descriptors = one.descriptors()
    with session_stays(one, two), log_grows_by_at_most(one, 6):
        assert liar.ask_for_stream(instance="another")[1] is None
        for length in (0, 17, 8973, 65535):
            tcp, _ = liar.ask_for_stream()
            tcp.sendall(wire.framed(bytes(18)) + wire.fixed(length, 2) + bytes(100))
            liar.station.during(assert_ends, tcp)

        liar.open_stream()
        overlay.lab.drop("meta l4proto udp", [liar.host])
        liar.run_until(lambda: liar.send(wire.record(wire.PROBE, b"")) or
                       one.peer(liar)["way"]["kind"] == "tcp")
        tap, megabytes = Tap(one.host, "retap0"), one.megabytes()
        liar.send_slice(b"\0" + ethernet(mac(1), mac(3), CONTENT))
        liar.sync()
        for _ in range(30_000):  # and the stream is never read again
            with suppress(OSError):
                tap.send(ethernet(mac(3), mac(1), os.urandom(1400)))
        assert one.megabytes() < megabytes + 24 or is_sanitized(one)
        assert_carries(one, two)
        assert one.descriptors() <= descriptors + 2

        liar.channel.say(type="stream", instance=liar.instance)  # out of turn
        one.wait_peer(liar, control=False)
    del one.peers[liar.name]
    one.reload()
