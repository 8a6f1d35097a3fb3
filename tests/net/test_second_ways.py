"""retapd against a second implementation of docs/ways.md, which is honest here."""
import base64

import pytest

import wire
from checks import assert_carries
from lab.content import text
from lab.overlay import PORT, start_together
from lab.traffic import transfer
from packets import Tap, ethernet, mac
from second_peer import Channel
from ways import Call, DirectLink, Relay, RelayedLink, Station, make_relay

FRAME = ethernet(mac(1), mac(3), b"by another way" * 5)


def assert_exchanges_frames(link):
    tap = Tap(link.daemon.host, "retap0")
    link.send_slice(b"\0" + FRAME)
    tap.wait_for(FRAME)
    back = ethernet(mac(3), mac(1), FRAME)
    tap.send(back)
    link.wait_frame(back)


@pytest.mark.sanitized
@pytest.mark.parametrize("caller", ["second", "retapd"])
def test_a_host_uses_retapd_as_its_relay(make_overlay, caller):
    hub, far = overlay = make_overlay()
    make_relay(hub)
    near = DirectLink(Station(overlay.lab.add_host()), hub)
    link = RelayedLink(near, far, via=hub.name if caller == "retapd" else None)
    start_together(overlay)
    near.connect()
    if caller == "retapd":
        near.run_until(lambda: near.calls)
    link.connect(*near.calls.values())
    link.knock()
    assert_exchanges_frames(link)
    assert {"kind": "relay", "relay": hub.name, "control_relay": hub.name}.items() <= \
        far.peer(link)["way"].items()
    near.run_until(lambda: near.sightings[far.public_key]["addresses"]
                   == [f"{far.host.underlay}:{PORT}"])
    link.channel.tls.hang_up()
    near.run_until(lambda: not far.peer(link)["control"])


def test_sightings_tell_each_state(make_overlay):
    hub, far = overlay = make_overlay()
    near = DirectLink(Station(overlay.lab.add_host()), hub)
    hub.start()
    near.connect().knock()
    unknown = base64.b64encode(bytes(32)).decode()

    def wait_states(*states):
        near.run_until(lambda: [near.sightings[key]["state"]
                                for key in (far.public_key, unknown)] == [*states])

    near.seek(far.public_key, unknown)
    wait_states("not-a-relay", "not-a-relay")
    hub.interface["relay"] = "yes"
    hub.reload()
    wait_states("peer-away", "unknown-peer")
    far.start()
    wait_states("ready", "unknown-peer")
    assert not any(sighting["addresses"] for sighting in near.heard(type="sighting"))
    call = Call(near, unknown)
    near.carry(unknown, call.number, b"anything", first=True)
    near.run_until(lambda: call.ended)


def test_a_stream_carries_datagrams_and_envelopes(make_overlay):
    [daemon] = overlay = make_overlay(1)
    link = DirectLink(Station(overlay.lab.add_host()), daemon)
    daemon.start()
    link.connect().open_stream()
    overlay.lab.drop("meta l4proto udp")
    link.knock()
    link.run_until(lambda: link.send(wire.record(wire.PROBE, b"")) or
                   daemon.peer(link)["way"]["kind"] == "tcp")
    assert_exchanges_frames(link)
    link.open_stream()  # a new one replaces it
    link.sync()


def test_a_relay_between_two_retapd_sees_no_plain_byte(make_overlay):
    one, two = overlay = make_overlay(compress="never")
    relay = Relay(overlay.lab.add_host(), one, two)
    one.add_peer(two, endpoint=None, via=relay.name)
    two.add_peer(one, endpoint=None)
    start_together(overlay)
    relay.connect().during(overlay.up)
    data = text(0.2)
    relay.during(transfer, one.host, two.host, data)
    relay.during(assert_carries, one, two)
    seen = b"".join(relay.seen)
    assert len(seen) > len(data)
    secrets = [b'"type"', one.host.overlay.encode(), base64.b64decode(one.public_key),
               *(data[at:at + 12] for at in range(0, len(data) - 12, 1000))]
    assert not [secret for secret in secrets if secret in seen]


def test_a_call_stays_while_its_relay_is_not_up_yet(make_overlay):
    one, two = overlay = make_overlay()
    relay = Relay(overlay.lab.add_host(), one, two)
    one.add_peer(two, endpoint=None, via=relay.name)
    two.add_peer(one, endpoint=None)
    overlay.lab.drop("meta l4proto udp", [two.host])
    start_together(overlay)
    relay.lines[0].connect()
    relay.lines[1].shake_hands(Channel(relay.lines[1]))
    relay.run_until(lambda: two.peer(one)["sessions"] > 0)
    probes = two.peer(relay)["tx"]["datagrams"]
    relay.run_until(lambda: two.peer(relay)["tx"]["datagrams"] > probes + 2)
    assert two.peer(relay)["state"] == "down"
    assert {"sessions": 1, "control": True}.items() <= two.peer(one).items()
