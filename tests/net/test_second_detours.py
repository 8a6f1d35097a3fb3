"""retapd as origin, deputy and destination, against a second implementation of docs/sites.md."""
import pytest

import wire
from detours import (AMOUNT_MAX, FOR, Member, Waybill, bound_for, links_to, name_of, offer,
                     passed_from, uncoded)
from lab.overlay import DEVICE, start_together
from lab.traffic import MEGABYTE
from packets import Tap
from sites import SITE, carried, seeded, segment, send, states
from wire import Program

SEGMENT = 1000
BULK = 32 << 10


def wait_state(link, origin, destination, deputy, state):
    link.run_until(lambda: states(origin, destination)[deputy.name] == state)


@pytest.mark.parametrize("mode, features", [("tap", ["brief", "detours"]), ("tun", ["detours"])])
def test_it_decodes_between_two_daemons(make_overlay, mode, features):
    origin, destination = overlay = make_overlay(mode=mode, placement="hash")
    deputy = Member(overlay.lab.add_host(), origin, destination)
    origin.peers[destination.name]["through"] = deputy.name
    destination.peers[origin.name]["through"] = deputy.name
    start_together(overlay)
    near, far = (link.connect(features=features) for link in deputy.own)
    far.wait_hosts("origins", origin)

    wait_state(near, origin, destination, deputy, "unwilling")
    for said, shown in (("peer-away", "peer-away"), ("unwilling", "unwilling"),
                        ("of a later release", "peer-away"), ("ready", "down")):
        near.make_offers(offer(deputy), offer(destination, said))
        wait_state(near, origin, destination, deputy, shown)
    near.tell_room(AMOUNT_MAX)
    wait_state(near, origin, destination, deputy, "ready")

    data = seeded(0.5)
    deputy.during(send, origin, destination, data)
    assert deputy.during(send, origin, destination, data) < 50
    waybills, frames = zip(*near.with_waybills())
    assert {(each.mark, each.host) for each in waybills} == {(FOR, name_of(destination))}
    assert waybills[0].after is not None and not far.with_waybills()
    assert "reference" in near.decoder.seen
    assert sum(map(len, frames)) > len(data)
    assert destination.peer(origin)["rx"]["detoured_bytes"] > len(data)
    assert destination.peer(deputy)["rx"]["refused_frames"] == 0


def test_a_daemon_sends_to_it_by_a_deputy_that_it_names(make_overlay):
    origin, deputy = overlay = make_overlay(placement="hash", relay="yes")
    destination = Member(overlay.lab.add_host(), origin, deputy)
    origin.peers[destination.name]["through"] = deputy.name
    start_together(overlay)
    straight, passed = (link.connect() for link in destination.own)
    passed.name_origins(origin)
    straight.tell_room(0)
    wait_state(straight, origin, destination, deputy, "not-named")
    straight.name_deputies(deputy)
    wait_state(straight, origin, destination, deputy, "ready")

    tap, data = Tap(origin.host, DEVICE), seeded(2 * BULK / MEGABYTE)
    reply = segment(destination.host, origin.host, b"so that the switch learns it")
    straight.send_frame(Waybill(), reply)
    tap.wait_for(reply)
    ways = []
    for at in range(0, len(data) - SEGMENT, SEGMENT):
        tap.send(frame := segment(origin.host, destination.host, data[at:at + SEGMENT], at))
        ways += straight.run_until(lambda: straight.waybills(frame) + passed.waybills(frame))
    early = -(-BULK // SEGMENT)
    assert ways == [*[Waybill()] * early, passed_from(origin, early * SEGMENT),
                    *[passed_from(origin)] * (len(ways) - early - 1)]
    assert carried(origin, destination) == {deputy.name: len(frame) * (len(ways) - early)}


@pytest.mark.sanitized
def test_a_daemon_is_its_deputy(make_overlay):
    [deputy] = overlay = make_overlay(1, site=SITE, cache_size="64M")
    origin, destination = links_to(deputy, overlay.lab, 2)
    deputy.peers[destination.name]["site"] = SITE
    deputy.start()
    origin.connect()
    destination.connect().name_origins(origin)
    origin.wait_offers(offer(destination))
    room = origin.run_until(lambda: origin.told.get("room"))
    assert room == {"type": "room", "size": 64 * MEGABYTE, "turnover": 0, "cost": 0,
                    "declines": False}

    def entrust(program, sequence, after=None, **options):
        frame = segment(origin.host, destination.host, program.payload, sequence)
        origin.send_slice(bound_for(destination, after).write() + program.slice(
            sequence, frame[:-len(program.payload)], **options))
        return frame

    data = seeded(0.001)
    for sequence, program, after, options in ((0, Program().literal(data), None, {"store": 0}),
                                              (1, Program().reference(0, data), 2**32 - 1, {})):
        frame = entrust(program, sequence, after, **options)
        assert origin.run_until(lambda: destination.waybills(frame)) == [passed_from(origin, after)]
        origin.run_until(lambda: 0 in origin.acknowledged)
    assert not any(data in page for _, page in destination.decoder.pages.values())

    del origin.told["room"]
    entrust(Program().reference(5 * wire.PAGE, data), 2)
    origin.run_until(lambda: origin.repairs and "room" in origin.told)

    destination.connect()  # the list outlasts a session, and not an instance
    frame = entrust(Program().literal(b"in the next session"), 3)
    origin.run_until(lambda: destination.waybills(frame))
    destination.begin_anew()
    destination.connect()
    origin.wait_offers()


def test_a_daemon_is_its_destination(make_overlay):
    [destination] = overlay = make_overlay(1, site=SITE)
    origin, deputy = links_to(destination, overlay.lab, 2)
    destination.peers[deputy.name]["site"] = SITE
    destination.start()
    tap = Tap(destination.host, DEVICE)
    origin.connect().wait_hosts("deputies", deputy)
    deputy.connect().wait_hosts("origins", origin)
    origin.run_until(lambda: "room" in origin.told)
    assert deputy.told.keys() == {"origins"}

    frames = [segment(origin.host, destination.host, bytes([number]) * 100, 100 * number)
              for number in range(6)]
    origin.send_frame(Waybill(), frames[0])
    tap.wait_for(frames[0])
    deputy.send(b"".join(  # in one datagram, so that nothing waits for long
        wire.record(wire.SLICE, passed_from(origin, after).write() + uncoded(frames[number]))
        for number, after in ((2, 200), (3, None), (1, None), (5, None), (4, None))))
    tap.wait_for(frames[4])
    assert [frames.index(each) for each in tap.frames if each in frames] == [0, 1, 2, 3, 5, 4]


def test_a_list_that_became_empty_is_said_again_in_the_next_session(make_overlay):
    """It may have been lost with the last connection, and the origin would keep the deputy."""
    [destination] = overlay = make_overlay(1)
    origin, deputy = links_to(destination, overlay.lab, 2)
    destination.peers[origin.name]["through"] = deputy.name
    destination.start()
    origin.connect().wait_hosts("deputies", deputy)
    destination.peers[origin.name]["through"] = None
    destination.reload()
    origin.wait_hosts("deputies")
    origin.told.clear()
    origin.connect().wait_hosts("deputies")
