"""retapd against a second implementation of docs/protocol.md, honest and lying.

h1 runs the daemon under test, h2 another daemon, and later hosts the second implementation.
"""
import json
import os
import signal
import socket
from contextlib import suppress

import pytest
from OpenSSL import SSL

import wire
from checks import assert_carries, log_grows_by_at_most, session_stays, wait_counted
from lab.content import noise, text
from lab.host import wait_until
from lab.traffic import transfer
from packets import BROADCAST, Tap, ethernet, ipv4, mac, tcp
from second_peer import CIPHERS, Channel, SecondPeer
from wire import PAGE, Program

pytestmark = pytest.mark.sanitized

INWARD = ethernet(mac(1), mac(3), b"")  # the headers of frames to the daemon's device, and from it
OUTWARD = ethernet(mac(3), mac(1), b"")


class Scene:
    def __init__(self, overlay, peers):
        self.one, self.two = overlay
        self.peers = [SecondPeer(overlay.lab.add_host(), self.one, **keys) for keys in peers]
        self.peer = self.peers[0]
        self.two.add_peer(self.one)
        self.one.start()
        self.tap = Tap(self.one.host, "retap0")

    def with_bystander(self):
        self.two.start()
        self.one.wait_peer(self.two, state="up")
        return self

    def restart(self):
        self.one.restart_hard()
        self.tap = Tap(self.one.host, "retap0")

    def deliver(self, program, peer=None, **options):
        """Sends a coded slice, and expects its frame and its acknowledgement."""
        peer = peer or self.peer
        number = peer.send_coded(program, INWARD, **options)
        self.tap.wait_for(INWARD + program.payload)
        peer.run_until(lambda: number in peer.acknowledged)

    def fetch(self, payload):
        """The slice in which the daemon sends this, which is then acknowledged."""
        self.peer.slices.clear()
        self.tap.send(OUTWARD + payload)
        decoded = self.peer.wait_frame(OUTWARD + payload)
        self.peer.sync()
        return decoded

    def counted(self, direction, counter):
        return self.one.peer(self.peer)[direction][counter]


@pytest.fixture
def make_scene(make_overlay):
    def make(*peers, **options):
        return Scene(make_overlay(mtu=9000, **options), peers or [{}])

    return make


@pytest.mark.parametrize("leads, cipher", zip([True, False], CIPHERS))
def test_handshake_frames_and_epochs(make_scene, leads, cipher):
    scene = make_scene({"leads": leads}, rekey_interval="1s")
    peer = scene.peer.connect(cipher)
    peer.run_until(lambda: scene.one.peer(peer)["state"] == "up")
    assert scene.one.peer(peer)["cipher"] == cipher
    for peer.epoch, size in enumerate([1, 1000, 9000]):
        payload = os.urandom(size)
        peer.send_slice(b"\0" + INWARD + payload)
        scene.tap.wait_for(INWARD + payload)
        scene.fetch(payload)
    peer.run_until(lambda: peer.sync() or peer.their_epoch > 0)
    assert scene.counted("rx", "rekeys") == 2
    peer.channel.say(type="bye", stopping=True)
    scene.one.wait_peer(peer, state="down", cipher=None)


def test_offloads_travel_in_the_head(make_scene):
    scene = make_scene()
    peer, host = scene.peer.connect(), scene.one.host
    addresses = peer.host.overlay, "10.77.0.99"
    frame = ethernet(BROADCAST, mac(3), ipv4(*addresses, 6, tcp(*addresses, 1, noise(0.03))), 0x800)
    peer.send_slice(bytes([wire.PARTIAL | wire.TSO_IPV4, 34, 16]) + wire.varint(1000) + frame)
    scene.tap.wait_for(frame)

    host.run(f"ip neighbour add {peer.host.overlay} lladdr {mac(3).hex(':')} dev retap0")
    with host.open_socket(kind=socket.SOCK_DGRAM) as udp:
        udp.sendto(b"unfinished", (peer.host.overlay, 9))
    [sent] = peer.run_until(lambda: [s for s in peer.slices if s.frame.endswith(b"unfinished")])
    assert (sent.flags, sent.offload) == (wire.PARTIAL, [34, 6])


def test_the_daemons_slices_decode(make_scene):
    scene = make_scene(compress="always")
    peer, words, first = scene.peer.connect(), text(0.04), os.urandom(8000)
    for payload in (words[:8000], first, *(os.urandom(8000) for _ in range(8)),
                    b"new" + first[4000:] + bytes(500) + first[:3000] + b"end",
                    words[8000:16000], words[16000:24000], words[100:8100]):
        scene.fetch(payload)
    assert peer.decoder.seen == {"fragment", "reference", "fill", "zstd", "context", "spill"}
    assert scene.counted("tx", "repairs") + scene.counted("tx", "malformed_records") == 0


def test_the_daemon_decodes_our_slices(make_scene):
    scene = make_scene()
    peer, first, words = scene.peer.connect(), os.urandom(4000), text(0.004)
    assert peer.session["pages"] > 7
    scene.deliver(Program().literal(first), store=3 * PAGE - 1000, next_page=7)
    scene.deliver(Program().literal(b"a").reference(7 * PAGE, first[1000:]).fill(9, 12)
                  .literal(b"bc").reference(3 * PAGE - 900, first[100:900]).literal(b"d"),
                  generation=2)
    scene.deliver(Program().literal(words).fill(0, 500).fill(1, 20, wire.STORED).literal(b"e"),
                  generation=3, store=0, packed=wire.compress(words + b"e"))
    scene.deliver(Program().reference(0, words + b"\1" * 20 + b"e"), generation=3)
    scene.deliver(Program().literal(words[5:]), generation=3, context=range(len(words)),
                  packed=wire.compress(words[5:], words))
    assert not peer.repairs

    # The page has been reused since this slice was made.
    late = peer.send_coded(Program().reference(0, words), INWARD, generation=2)
    assert peer.run_until(lambda: peer.repairs) == [(late, [0], 0)]


@pytest.mark.parametrize("form", ["keys", "bits"])
def test_the_daemon_names_our_pieces_and_repairs_a_false_positive(make_scene, form):
    scene = make_scene()
    peer, held, lost = scene.peer.connect(), os.urandom(8000), os.urandom(8000)
    peer.decoder.pieces = {wire.piece_name(piece): piece for piece in wire.cut_pieces(held)}
    keys = [wire.piece_key(piece) for data in (held, lost) for piece in wire.cut_pieces(data)]
    whole = wire.Filter(5, 4096)
    for key in keys:
        whole.add(key)
    peer.publish(5, 4096, **{form: b"".join(keys) if form == "keys" else whole.bits})
    peer.run_until(lambda: scene.one.peer(peer)["summary"]["received"])
    scene.fetch(held)
    assert "name" in peer.decoder.seen and scene.counted("tx", "repairs") == 0
    scene.fetch(lost)
    [missed] = [decoded for decoded in peer.slices if decoded.frame is None]
    assert scene.counted("tx", "false_positives") == missed.missing_pieces.bit_count()


def test_what_a_later_release_adds_is_skipped(make_scene):
    scene = make_scene().with_bystander()  # whose absence would get a line at some moment
    peer = scene.peer.connect(versions=[2, 1], features=["later", "summaries"], later={"a": [1]},
                              ciphers=["later", "aes-256-gcm"])
    with log_grows_by_at_most(scene.one, 1):  # that the peer is up
        peer.channel.say(type="later", pages="many")
        peer.channel.say(type="grant", pages=3, later=None)
        peer.run_until(lambda: scene.counted("tx", "cache_limit_bytes") == 3 * PAGE)
        peer.send(wire.record(7, b"") + wire.record(255, bytes(300))
                  + wire.record(wire.SLICE, b"\0" + INWARD + b"after"))
        scene.tap.wait_for(INWARD + b"after")
    assert scene.counted("rx", "malformed_records") == 0


def test_only_the_share_group_can_name_its_pieces(make_scene):
    scene = make_scene({"share_group": "site"}, {}, share_group="site").with_bystander()
    member, outsider = (peer.connect() for peer in scene.peers)
    secret = noise(2)
    transfer(scene.two.host, scene.one.host, secret)
    pieces = wire.cut_pieces(secret[:30000])
    rows = [pieces[at:at + 4] for at in range(len(pieces) - 3)]
    row = member.run_until(lambda: next((row for row in rows if all(map(member.is_told_of, row))),
                                        None))
    for named in (row, [os.urandom(len(piece)) for piece in row]):
        outsider.send_coded(Program().name(named), INWARD)
    outsider.sync()
    assert outsider.repairs == [(0, [], 0b1111), (1, [], 0b1111)]
    assert outsider.summaries == 0 and INWARD + b"".join(row) not in scene.tap.frames
    scene.deliver(Program().name(row), member)


def refer_out_of_range(scene):
    peer, data = scene.peer, os.urandom(100)
    scene.deliver(Program().literal(data), store=0)
    for position in (PAGE - 50, PAGE, 2**32 - 100, 1):  # the last fails only its checksum
        peer.send_coded(Program().reference(position, data), INWARD)
    beyond = peer.send_coded(Program().literal(b"beyond the grant"), INWARD, store=2**32 - PAGE)
    scene.deliver(Program().literal(b"within it"), store=100)
    assert [pages for _, pages, _ in peer.repairs] == [[0], [1], [65535], [0]]
    assert beyond not in peer.acknowledged and scene.counted("rx", "frames") == 3


def read_stale_pages(scene):
    """Pages that held the bystander's data come back empty."""
    transfer(scene.two.host, scene.one.host, noise(2))
    scene.one.request("flush", peer=scene.two.name)
    for page in range(8):
        scene.deliver(Program().literal(bytes([page])), store=page * PAGE, generation=page + 1)
        scene.deliver(Program().reference(page * PAGE, bytes([page]) + bytes(60000)), generation=8)
    scene.one.wait_peer(scene.two, state="up", control=True)


def send_bombs(scene):
    zeros = bytes(32 << 20)
    for _ in range(20):
        scene.peer.send_coded(Program(), INWARD, packed=wire.compress(zeros))
        scene.peer.send_coded(Program().fill(0, 60000).fill(0, 60000), INWARD)
    wait_counted(scene.one, scene.peer, "rx", "malformed_records", 40)
    assert scene.counted("rx", "frames") == 0


def ask_for_repairs_without_end(scene):
    data = os.urandom(5000)
    scene.fetch(data)
    number = scene.fetch(data).number
    scene.peer.slices.clear()
    for _ in range(50):
        scene.peer.send(wire.repair(number, [0, 65535]) * 100)
        scene.peer.sync()
    assert [decoded.frame for decoded in scene.peer.slices].count(OUTWARD + data) == 1


def acknowledge_what_was_never_sent(scene):
    scene.peer.send(wire.report([range(8000)]) + wire.report([range(2**61, 2**61 + 1)])
                    + wire.repair(2**40) + wire.record(wire.ECHO, b"\0\0" + wire.varint(2**62)))
    wait_counted(scene.one, scene.peer, "tx", "malformed_records", 4)
    scene.fetch(os.urandom(1000))


def claim_everything(scene):
    for number in range(64):
        scene.peer.publish(number, PAGE, bits=b"\xff" * PAGE)
    scene.peer.run_until(lambda: scene.one.peer(scene.peer)["summary"]["received"])
    scene.fetch(os.urandom(8000))
    assert scene.counted("tx", "repairs") == 1


def test_lies_in_datagrams_harm_no_other_peer(make_scene):
    scene = make_scene(cache_size="32M").with_bystander()
    scene.peer.connect()
    read_stale_pages(scene)
    with session_stays(scene.one, scene.two):
        for lie in (refer_out_of_range, send_bombs, ask_for_repairs_without_end,
                    acknowledge_what_was_never_sent, claim_everything):
            scene.peer = liar = SecondPeer(scene.peer.host, scene.one)
            scene.one.reload()
            liar.connect()
            lie(scene)
            assert_carries(scene.one, scene.two)


def test_a_peer_that_makes_much_work_of_few_bytes_is_held_to_its_share(make_scene):
    scene = make_scene().with_bystander()
    scene.peer.connect()
    huge = wire.record(wire.SLICE, Program().fill(0, 60000).slice(0, INWARD)) * 30
    scene.one.process.send_signal(signal.SIGSTOP)  # so that all of it arrives at once
    scene.two.host.answered_by(scene.one.host.overlay)
    for _ in range(200):
        scene.peer.send(huge)
    scene.one.process.send_signal(signal.SIGCONT)
    wait_counted(scene.one, scene.peer, "rx", "dropped_frames")
    assert_carries(scene.one, scene.two)


def test_a_new_connection_does_not_renew_the_allowance_for_summaries(make_scene):
    scene = make_scene()
    change = dict(type="summary", filter=0, size=PAGE, clear=True, pieces=0, keys="")

    def is_cut_off():
        channel = scene.peer.connect().channel
        with suppress(SSL.SysCallError):  # half of what one connection may send
            channel.tls.sendall((json.dumps(change) + "\n").encode() * 12_000)
            channel.say(type="bye")
        while channel.hear():
            pass
        return "flood of summaries" in scene.one.log()

    wait_until(is_cut_off, "the flood is refused")


@pytest.mark.parametrize("leads", [True, False])
def test_a_late_hello_from_before_a_restart_is_refused(make_scene, leads):
    """It would reset the histories at one end only, and the two would never agree again."""
    scene = make_scene({"leads": leads})
    peer, data = scene.peer, os.urandom(1000)
    late = Channel(peer)
    peer.connect()
    scene.deliver(Program().literal(data), store=0)
    with suppress(SSL.SysCallError):
        peer.greet(late, instance="before")
        peer.name_session(late)
    assert late.hear() is None
    scene.deliver(Program().literal(b"again").reference(0, data))
    assert scene.one.peer(peer)["sessions"] == 1
