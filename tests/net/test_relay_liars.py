"""A relay that lies can keep its own way from working, and no more."""
import itertools
import socket
import time
from contextlib import suppress

import pytest
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from OpenSSL import SSL

import wire
from checks import assert_carries, log_grows_by_at_most, session_stays
from lab.overlay import start_together
from packets import BROADCAST, Tap, ethernet, mac
from ways import Call, Relay, encoded

FRAME = ethernet(BROADCAST, mac(9), b"made by the relay" * 4)


def behind(overlay, kind=Relay):
    """The first daemon calls the second through that relay, and else through the third daemon."""
    one, two, *hubs = overlay
    relay = kind(overlay.lab.add_host(), one, two)
    one.add_peer(two, endpoint=None, via=", ".join(each.name for each in (relay, *hubs)))
    two.add_peer(one, endpoint=None)
    for hub in hubs:
        hub.interface["relay"] = "yes"
    start_together([one, two])
    return relay.connect()


@pytest.mark.sanitized
def test_a_relay_cannot_forge_change_or_repeat_a_frame(make_overlay):
    one, two = overlay = make_overlay()
    one.host.sysctl("net.ipv6.conf.default.disable_ipv6", 1)  # its chatter could pass for FRAME
    one.interface["address"] = f"{one.host.overlay}/24"
    relay = behind(overlay)
    relay.during(overlay.up)
    source, target = relay.lines
    near, far = Tap(one.host, "retap0"), Tap(two.host, "retap0")
    held = []
    relay.pass_data = lambda sender, _, content: sender is source and held.append(content)
    near.send(FRAME)
    relay.run_until(lambda: any(len(datagram) > len(FRAME) for datagram in held))
    del relay.pass_data
    with session_stays(two, one), log_grows_by_at_most(two, 0):
        datagrams = [datagram for datagram in held if not wire.is_envelope(datagram)]
        real = max(datagrams, key=len)
        lies = [real[:at] + bytes([real[at] ^ 1]) + real[at + 1:] for at in range(4, len(real))]
        for line in relay.lines:  # under each key that it has
            line.session, own = {"session": wire.Reader(real[1:]).fixed(3)}, line.session
            lies += [line.seal(wire.record(wire.SLICE, b"\0" + FRAME)), line.envelope(wire.KNOCK)]
            line.session = own
        for lie in lies:
            target.deliver(source, lie)
            target.sync()
        relay.run_until(lambda: two.peer(one)["rx"]["forged_datagrams"] == len(lies))
        assert FRAME not in far.frames

        for datagram in datagrams * 2:
            target.deliver(source, datagram)
        relay.during(assert_carries, one, two)
        assert two.peer(one)["rx"]["replayed_datagrams"] >= len(datagrams)
        assert far.frames.count(FRAME) == 1


def drain(udp):
    udp.setblocking(False)
    datagrams = []
    with suppress(BlockingIOError):
        while True:
            datagrams.append(udp.recv(1 << 16))
    return datagrams


@pytest.mark.sanitized
def test_false_sightings_bring_a_third_host_only_a_few_knocks(make_overlay):
    one, two = overlay = make_overlay()
    relay, third = behind(overlay), overlay.lab.add_host()
    relay.during(overlay.up)
    line, truth = relay.lines[0], relay.sighting(two.public_key)
    with (third.open_socket(kind=socket.SOCK_DGRAM) as outside,
          one.host.open_socket(socket.AF_INET6, socket.SOCK_DGRAM) as inside,
          session_stays(one, two), log_grows_by_at_most(one, 0)):
        outside.bind(("", 999))
        inside.bind(("::", 999))
        local = itertools.cycle(["127.0.0.1", "[::1]", "0.0.0.0", "[::]", "127.1.2.3"])
        began = time.monotonic()
        for _ in range(25):
            addresses = [f"{third.underlay}:999", f"{next(local)}:999"]
            line.channel.say(**truth | {"addresses": addresses})
            line.channel.say(**truth | {"key": one.public_key, "addresses": addresses})
            relay.during(time.sleep, 0.04)
        relay.during(assert_carries, one, two)
        knocks = drain(outside)
        assert 0 < len(knocks) <= 1 + 6 * (time.monotonic() - began)
        assert {len(knock) for knock in knocks} == {18}
        assert not drain(inside)


class Deaf(Relay):
    def pass_call(self, source, target, message):
        pass


def test_a_relay_that_answers_a_call_itself_is_named(make_overlay):
    one, two = overlay = make_overlay()
    relay = behind(overlay, Deaf)
    line = relay.lines[0]
    first = line.wait_message(type="carry", first=True)
    line.carry = lambda key, number, data, **marks: Relay.pass_call(
        relay, relay.lines[1], line, {"call": number, "data": encoded(data)})
    call = Call(line, two.public_key, first["call"], Ed25519PrivateKey.generate())
    call.take_message(first)
    with suppress(SSL.WantReadError):
        call.tls.do_handshake()
    call.flush()
    relay.run_until(lambda: f"through {relay.name}: its key" in one.log())
    assert one.peer(two)["sessions"] == 0


def test_a_relay_that_wavers_does_not_keep_the_next_from_being_called(make_overlay):
    one, two, hub = overlay = make_overlay(3)
    relay = behind(overlay, Deaf)
    line = relay.lines[0]
    hub.start()

    def waver():
        for state in ("peer-away", "ready"):
            line.channel.say(**relay.sighting(two.public_key) | {"state": state})

    relay.run_until(lambda: waver() or one.peer(two)["state"] == "up")
    assert len(line.heard(type="carry", first=True)) < 5


class Mute(Relay):
    def pass_data(self, source, target, content):
        pass


def test_a_relay_that_swallows_a_call_loses_it_to_the_next(make_overlay):
    """It passes the handshake, and from then on only says that it has passed things on."""
    one, two, hub = overlay = make_overlay(3)
    relay = behind(overlay, Mute)
    relay.during(one.wait_peer, two, sessions=1)
    line = relay.lines[0]
    line.take_carry = lambda _, call: line.channel.say(type="carried", **call)
    relay.links.remove(relay.lines[1])
    two.restart_hard()
    hub.start()
    relay.during(one.wait_peer, two, state="up")
    assert one.peer(two)["way"]["control_relay"] == hub.name
