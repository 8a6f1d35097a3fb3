"""Only a host that both ends name gets a frame, or can deliver one."""
import signal

import pytest

import brief
from checks import (built_release, log_grows_by_at_most, session_stays, start_release,
                    wait_counted)
from detours import (AMOUNT_MAX, COST_MAX, FOR, FROM, LIST_MAX, MESSAGES, Member, Waybill,
                     bound_for, links_to, name_of, offer, passed_from, uncoded)
from lab.host import wait_until
from lab.overlay import DEVICE, start_together
from packets import BROADCAST, Tap, ethernet, mac
from second_peer import Channel
from sites import (LARGE, SITE, SMALL, datagram, fix_keys, form_site, seeded, segment, send, states,
                   wait_deputy)

NOBODY = "0123456789abcdef"
MULTICAST = bytes.fromhex("01005e000001")
ROOM = {"type": "room", "size": 0, "turnover": 0, "cost": 0}
OFFER = {"host": NOBODY, "state": "ready", "rate": 0}
MALFORMED = [  # few, since a peer may connect 16 times a second; test_message.c has the others
    {"type": "deputies", "hosts": [NOBODY.upper()]},
    {"type": "deputies", "hosts": [NOBODY] * (LIST_MAX + 1)},
    {"type": "origins", "hosts": NOBODY},
    {"type": "origins", "hosts": [NOBODY] * (LIST_MAX + 1)},
    {"type": "offers", "offers": [OFFER | {"rate": AMOUNT_MAX + 1}]},
    {"type": "offers", "offers": [OFFER] * (LIST_MAX + 1)},
    ROOM | {"cost": COST_MAX + 1},
]
UNREADABLE = "malformed_records", "dropped_frames"  # a stray mark may seem to lack its model
LIE = b"must not arrive"


def claim_everything(link, *hosts):
    link.name_deputies(*hosts)
    link.name_origins(*hosts)
    link.make_offers(*map(offer, hosts))
    link.tell_room(AMOUNT_MAX)


def assert_counted(link, data, *counters, at=None):
    """The slice adds one to these counters of the link's, or of the peer `at`."""
    def count():
        return sum(map(link.daemon.peer(at or link)["rx"].get, counters))

    before = count()
    link.send_slice(data)
    link.run_until(lambda: count() > before)
    assert count() == before + 1


def assert_refused(link, waybill, frame):
    assert_counted(link, waybill.write() + uncoded(frame), "refused_frames")


def unfit_frames(source, destination, mode):
    yield datagram(source.host, destination.host, LIE, mode)
    yield ethernet(mac(1), mac(2), LIE)
    for group in (BROADCAST, MULTICAST) if mode == "tap" else ():
        yield segment(source.host, destination.host, LIE, to=group)


@pytest.mark.parametrize("mode", [pytest.param("tap", marks=pytest.mark.sanitized), "tun"])
def test_a_destination_takes_only_what_it_has_allowed(make_overlay, mode):
    [daemon] = overlay = make_overlay(1, mode=mode)
    origin, deputy, other = links = links_to(daemon, overlay.lab, 3)
    daemon.peers[origin.name]["through"] = deputy.name
    daemon.start()
    tap = Tap(daemon.host, DEVICE)
    for link in links:
        claim_everything(link.connect(), daemon, *links)
    deputy.station.during(daemon.wait_up)
    deputy.wait_hosts("origins", origin)
    lie = segment(origin.host, daemon.host, LIE, mode=mode)

    with log_grows_by_at_most(daemon, 0), session_stays(daemon, deputy):
        for link, claimed in ((other, origin), (origin, origin), (origin, deputy), (deputy, other),
                              (deputy, deputy), (deputy, daemon)):
            assert_refused(link, passed_from(claimed),
                           segment(claimed.host, daemon.host, LIE, mode=mode))
        assert_refused(deputy, Waybill(FROM, NOBODY), lie)
        for frame in unfit_frames(origin, daemon, mode):
            assert_refused(deputy, passed_from(origin), frame)

        passed, onward, turn = (each.write() for each in (passed_from(origin), bound_for(other),
                                                          Waybill(after=0)))
        for marks in (passed + onward, onward + passed, passed * 2, turn + passed,
                      passed + turn * 2, passed + bytes([brief.BUNDLED])):
            assert_counted(deputy, marks + uncoded(lie), *UNREADABLE)
        for stump in (passed[:-1], passed, passed + turn[:-1]):
            assert_counted(deputy, stump, *UNREADABLE)

        for source in (deputy, other) if mode == "tun" else ():
            forged = segment(source.host, daemon.host, LIE, mode=mode)
            assert_counted(deputy, passed + uncoded(forged), "rejected_frames", at=origin)

    truth = segment(origin.host, daemon.host, b"!", mode=mode)
    deputy.send_frame(passed_from(origin), truth)
    tap.wait_for(truth)
    tap.send(answer := segment(daemon.host, origin.host, b"to the origin alone", mode=mode))
    origin.run_until(lambda: origin.waybills(answer))
    for link in links:
        link.sync()
    assert [len(link.waybills(answer)) for link in links] == [1, 0, 0]
    assert not any(LIE in frame for frame in tap.frames)
    assert not any(link.with_waybills() for link in links)


@pytest.mark.parametrize("mode", ["tap", "tun"])
def test_a_deputy_passes_on_only_what_it_was_asked_to(make_overlay, mode):
    [daemon] = overlay = make_overlay(1, mode=mode, site=SITE)
    origin, destination, other = links = links_to(daemon, overlay.lab, 3)
    daemon.start()
    tap = Tap(daemon.host, DEVICE)
    for link in links:
        link.connect()
    origin.station.during(daemon.wait_up)
    claim_everything(other, daemon, destination, other)
    origin.name_origins(origin)
    destination.name_origins(origin)
    lie = segment(origin.host, destination.host, LIE, mode=mode)

    def set_relay(value, state):
        daemon.interface["relay"] = value
        daemon.reload()
        origin.wait_offers(offer(destination, state))

    origin.wait_offers(offer(destination, "unwilling"))
    assert_refused(origin, bound_for(destination), lie)
    set_relay("yes", "ready")
    with log_grows_by_at_most(daemon, 0), session_stays(daemon, origin):
        for link, target in ((other, destination), (other, other), (origin, other),
                             (origin, origin), (origin, daemon), (destination, origin)):
            assert_refused(link, bound_for(target), lie)
        assert_refused(origin, Waybill(FOR, NOBODY), lie)
        for frame in unfit_frames(origin, destination, mode):
            assert_refused(origin, bound_for(destination), frame)

    truth = segment(origin.host, destination.host, b"!", mode=mode)
    origin.send_frame(bound_for(destination), truth)
    origin.run_until(lambda: destination.waybills(truth))
    set_relay("no", "unwilling")
    assert_refused(origin, bound_for(destination), lie)
    for link in links:
        link.sync()
    assert [link.with_waybills() for link in links] == [[], [(passed_from(origin), truth)], []]
    assert not any(frame == truth or LIE in frame for frame in tap.frames)


def test_hosts_that_claim_a_site_get_no_frame(make_overlay):
    """At most one end believes h3, and neither believes the second implementation."""
    origin, destination, claimant = overlay = fix_keys(make_overlay(3, cache_size=LARGE))
    destination.interface["cache_size"] = SMALL
    form_site(overlay, [destination, claimant])
    origin.peers[claimant.name]["site"] = destination.peers[claimant.name]["site"] = None
    liar = Member(overlay.lab.add_host(), origin, destination)
    start_together(overlay)
    for link in liar.own:
        claim_everything(link.connect(), origin, destination, claimant, liar)
    liar.during(overlay.up)

    for seed, believers in enumerate([[], [origin], [destination]]):
        for daemon in (origin, destination):
            daemon.peers[claimant.name]["site"] = SITE if daemon in believers else None
            daemon.reload()
        shown = {claimant.name: "not-named"} if origin in believers else {}
        liar.run_until(lambda: states(origin, destination) == shown)
        liar.during(send, origin, destination, seeded(1, seed))
        assert claimant.peer(origin)["rx"]["entrusted_bytes"] == 0
    assert origin.peer(destination)["tx"]["detoured_bytes"] == 0
    assert not any(link.with_waybills() for link in liar.own)


def test_a_malformed_or_early_list_ends_the_connection(make_overlay):
    [daemon] = overlay = make_overlay(1, relay="yes")
    liar, bystander = links_to(daemon, overlay.lab, 2)
    daemon.start()
    bystander.connect().run_until(lambda: daemon.peer(bystander)["state"] == "up")
    names = [f"{number:016x}" for number in range(LIST_MAX - 1)] + [name_of(bystander)]
    longest = [{"type": "deputies", "hosts": names},
               {"type": "offers", "offers": [OFFER | {"rate": AMOUNT_MAX}] * LIST_MAX},
               ROOM | {"size": AMOUNT_MAX, "turnover": AMOUNT_MAX, "cost": COST_MAX},
               {"type": "origins", "hosts": names}]

    def assert_hangs_up(channel, message):
        channel.say(**message)
        while channel.hear():
            pass

    with session_stays(daemon, bystander):
        for message in MALFORMED:
            liar.shake_hands(Channel(liar))
            assert_hangs_up(liar.channel, message)
        for kind in MESSAGES:
            liar.greet(channel := Channel(liar), features=["detours"])
            assert_hangs_up(channel, ROOM | {"type": kind, "hosts": [], "offers": []})
        liar.connect()
        with session_stays(daemon, liar):
            for message in longest:
                liar.channel.say(**message)
            bystander.wait_offers(offer(liar))


def test_frames_that_wait_for_bytes_which_never_come_are_let_go(make_overlay):
    [daemon] = overlay = make_overlay(1)
    origin, deputy = links_to(daemon, overlay.lab, 2)
    daemon.peers[origin.name]["through"] = deputy.name
    daemon.start()
    origin.connect()
    deputy.connect().wait_hosts("origins", origin)
    count = 1500  # more than one flow may have waiting
    for number in range(count):
        link, waybill = ((origin, Waybill(after=2 * number)),
                         (deputy, passed_from(origin, 2 * number)))[number % 2]
        link.send_frame(waybill, segment(origin.host, daemon.host, b"!", 2 * number))
        if number % 50 == 49:
            origin.sync()
            deputy.sync()
    origin.run_until(lambda: daemon.peer(origin)["rx"]["frames"] == count)
    assert daemon.peer(origin)["rx"]["held_frames"] > 0


def test_a_deputy_pays_for_the_small_segments_that_it_passes_on(make_overlay):
    """The origin must not, or its deputy could silence it."""
    [daemon] = overlay = make_overlay(1, tso="no")
    origin, deputy = links_to(daemon, overlay.lab, 2)
    daemon.peers[origin.name]["through"] = deputy.name
    daemon.start()
    origin.connect()
    deputy.connect().wait_hosts("origins", origin)
    in_twos = 2 << 2 | 1  # the size of a segment, and a partial checksum
    packet = brief.Packet(segment(origin.host, daemon.host, bytes(1300)), in_twos)
    daemon.process.send_signal(signal.SIGSTOP)  # so that all of it arrives at once
    wait_until(lambda: daemon.status("State") == "T", "h1 has stopped")
    for _ in range(60):
        deputy.send_packet(passed_from(origin), packet)
    daemon.process.send_signal(signal.SIGCONT)
    wait_counted(daemon, deputy, "rx", "dropped_frames")
    assert_counted(origin, uncoded(datagram(origin.host, daemon.host, b"!")), "slices")
    assert daemon.peer(origin)["rx"]["dropped_frames"] == 0


def test_peers_without_the_feature_are_sent_none_of_it(make_overlay):
    """h3 runs the release, and h4 is the second implementation. The others take them as members."""
    origin, member, old = overlay = fix_keys(make_overlay(3, cache_size=LARGE))
    member.interface["cache_size"] = SMALL
    silent = Member(overlay.lab.add_host(), origin, member)
    form_site([origin, member], [member, old, silent])
    start_release(old, built_release("fc50903"))
    start_together([origin, member])
    for link in silent.own:
        claim_everything(link.connect(features=["brief"]), origin, member, old, silent)
    silent.during(overlay.up)
    for destination, deputy in ((member, old), (member, silent), (old, member), (silent, member)):
        silent.during(wait_deputy, origin, destination, deputy, "too-old")
    for destination in (member, old):
        silent.during(send, origin, destination, seeded(1))
    assert not any(peer["tx"]["detoured_bytes"] for peer in origin.stats()["peers"])
    assert not any(peer["rx"]["malformed_records"] for peer in old.stats()["peers"])
    for link in silent.own:
        assert not link.with_waybills() and not link.told.keys() & MESSAGES
