"""Keeps and recalls, between retapd on h1 and the second implementation of docs/protocol.md."""
import os
import random

import pytest

import wire
from lab.host import wait_until
from stores import give_stores, store, stored, wait_state
from test_protocol import INWARD, Scene
from wire import BY_ADDRESS, BY_DIGEST, BY_GENERATION, BY_HOOK, PAGE, Program

pytestmark = pytest.mark.sanitized

FEATURES = ["recalls"]
REFUSED, IN_PLACE = (wire.NOTHING, b""), (wire.IN_PLACE, b"")
DATA = random.Random(1).randbytes(PAGE)


def make_scene(overlay, *peers):
    scene = Scene(give_stores(overlay, overlay.daemons[:1]), peers or [{}])
    wait_state(scene.one, "ready")
    for peer in scene.peers:
        peer.connect(features=FEATURES)
    return scene


def have_kept(scene, data, peer):
    """Its first page."""
    pages = store(scene.one)["pages"]
    for offset in range(0, len(data), 8192):
        scene.deliver(Program().literal(data[offset:offset + 8192]), peer, store=offset)
    peer.send(wire.keep(0, 1, 0, len(data)))
    wait_until(lambda: store(scene.one)["pages"] > pages, "the page is stored")


def find(peer, data):
    """The lowest hook that the store knows, and the address of its page."""
    answers = ((hook, peer.recall(BY_HOOK, hook)) for hook in wire.hooks(data))
    return next((hook, found) for hook, (finding, found) in answers if finding == wire.ADDRESS)


def known_block(sketch, data):
    """The offset in its page and the bytes of the first block that begins at an anchor of ours."""
    reader, offset = wire.Reader(sketch), 0
    starts = [*wire.wide_anchors(data, range(len(data) - 63), 0xFF800000)]
    for _ in range(reader.varint() // 2):
        length, key = reader.fixed(2), reader.fixed(3)
        for block in (data[at:at + length] for at in starts):
            if wire.checksum(block) >> 40 == key:
                return offset, block
        offset += length


def assert_misses(peer, program, pages):
    number = peer.send_coded(program, INWARD)
    peer.run_until(lambda: (number, pages, 0) in peer.repairs)


def test_a_page_that_was_kept_is_recalled_after_a_restart(make_overlay):
    scene = make_scene(make_overlay(mtu=9000))
    peer = scene.peer
    assert {"recalls", "store"} <= set(peer.channel.hello["features"])
    have_kept(scene, DATA, peer)
    scene.restart()
    wait_state(scene.one, "ready")
    peer.begin_anew()
    peer.connect(features=FEATURES)

    assert peer.recall(BY_DIGEST, wire.digest(DATA), page=3) == IN_PLACE
    scene.deliver(Program().reference(3 * PAGE + 100, DATA[100:8000]))
    hook, address = find(peer, DATA)
    assert hook == wire.hooks(DATA)[0]
    assert peer.recall(BY_ADDRESS, address, page=4) == (wire.SKETCH, wire.sketch(DATA))
    scene.deliver(Program().literal(b"new").sketched(4 * PAGE + 9000, DATA[9000:17000]))
    assert_misses(peer, Program().sketched(4 * PAGE, DATA[1:2000]), pages=[])
    assert peer.recall(BY_DIGEST, wire.digest(DATA), page=65535) == REFUSED
    assert scene.counted("rx", "recall_saved_bytes") == 7900 + 8000


def test_what_the_daemon_sent_is_kept_and_can_be_sent_back(make_overlay):
    scene = make_scene(make_overlay(mtu=9000))
    peer = scene.peer
    for _ in range(9):
        scene.fetch(os.urandom(8000))
    page, generation, begin, end = peer.run_until(lambda: peer.keeps)[0]
    assert (generation, begin) == (1, 0)
    data = peer.decoder.read(page * PAGE, end, generation)

    assert peer.recall(BY_GENERATION, (page, generation, end), page=1) == IN_PLACE
    assert peer.recall(BY_DIGEST, wire.digest(data), page=2) == IN_PLACE
    scene.deliver(Program().reference(PAGE, data[:4000]).reference(2 * PAGE, data[:4000]))
    assert peer.recall(BY_GENERATION, (page, generation + 1, end), page=3) == REFUSED


def test_only_its_share_group_can_tell_a_peers_pages_from_none(make_overlay):
    scene = make_scene(make_overlay(mtu=9000, share_group="site"), {"share_group": "site"}, {})
    member, outsider = scene.peers
    secret = stored(scene.with_bystander().two, scene.one, 1)
    have_kept(scene, DATA, member)
    hook, theirs = find(member, secret[PAGE:2 * PAGE])

    for naming, name in [(BY_DIGEST, wire.digest(DATA)), (BY_DIGEST, wire.digest(b"nowhere")),
                         (BY_HOOK, hook), (BY_HOOK, 1),
                         (BY_ADDRESS, theirs), (BY_ADDRESS, find(member, DATA)[1]),
                         (BY_ADDRESS, theirs ^ 2**27), (BY_ADDRESS, 2**39 - 1)]:
        assert outsider.recall(naming, name, page=1) == REFUSED
    assert_misses(outsider, Program().sketched(PAGE, DATA[:2000]), pages=[1])

    # A member gets only the blocks of which it shows that it knows them.
    finding, sketch = member.recall(BY_ADDRESS, theirs, page=1)
    assert finding == wire.SKETCH and sketch[0] & 1
    position, block = known_block(sketch, secret[:3 * PAGE])
    scene.deliver(Program().sketched(PAGE + position, block), member)
    assert_misses(member, Program().reference(PAGE + position, block), pages=[1])
    assert_misses(member, Program().sketched(PAGE + position, block[:-1]), pages=[1])
