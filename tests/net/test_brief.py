"""Brief slices, models, bundles and `batch`, against the second implementation and a daemon.

h1 runs the daemon under test, and h2 the second implementation or another daemon.
"""
import itertools
import os
import random
import socket
import struct
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

import brief
import wire
from brief import TCP, UDP, Model, Packet
from checks import session_stays
from lab.content import text
from lab.host import wait_until
from lab.traffic import connection, transfer, udp_pair
from packets import Tap, ethernet, ipv4, mac
from second_peer import SecondPeer
from wire import PAGE, Program, varint

pytestmark = pytest.mark.sanitized

FEATURES = ["brief", "receipts"]
NOBODY = "10.77.0.99", "fd77::99"  # on the daemon's side, so that its kernel answers nothing
SHORTEST_SEGMENT = 54  # longer than ARP
SACK = bytes.fromhex("0101050a") + bytes(range(8))
PADDED_HOP_BY_HOP = bytes.fromhex("00010400000000")  # without the next header's type
ODDITIES = [{}, {}, {}, {"options": SACK}, {"flags": 0x58}, {"ports": (4001, 4999)}, {"hops": 3},
            {"traffic_class": 0xB8}, {"padding": 5}, {"window": 7}, {}]

both_modes = pytest.mark.parametrize("mode", ["tap", "tun"])


class BriefPeer(SecondPeer):
    def begin_anew(self):
        super().begin_anew()
        self.decoder = brief.Decoder(self.daemon.interface["mode"] == "tap")

    def acknowledge(self, ranges):
        self.send(brief.report(ranges, self.largest))

    def take_datagram(self, datagram):
        before = len(self.slices), len(self.nudges)
        super().take_datagram(datagram)
        if (len(self.slices), len(self.nudges)) != before:
            self.give_receipt()

    def number(self):
        self.next_number += 1
        return self.next_number - 1

    def posing(self, slot, packet):
        """The slice, and the model that it makes."""
        number, (bits, fields) = self.number(), packet.long_offload()
        data = Program().slice(number, packet.frame)
        return (bytes([brief.POSES, slot, data[0] | bits]) + b"".join(map(varint, fields))
                + data[1:], Model(slot, packet, number))

    def pose(self, slot, packet):
        data, model = self.posing(slot, packet)
        self.send_slice(data)
        self.wait_acknowledged(model.number)
        return model

    def wait_acknowledged(self, number):
        self.send(wire.record(wire.NUDGE, varint(0)))
        self.run_until(lambda: number in self.acknowledged)


class Flow:
    """Makes packets whose numbers wrap. Their checksums are noise, which must come through."""

    def __init__(self, addresses, protocol, vlans=(), stamps=True, extended=False):
        """Without `vlans`, not even none, the packets have no Ethernet header."""
        self.addresses, self.protocol, self.vlans = addresses, protocol, vlans
        self.stamps, self.extended = stamps, extended
        self.count = itertools.count(-3)

    def transport(self, count, payload, ports, flags, window, options):
        if self.protocol == UDP:
            return struct.pack("!HHH", *ports, 8 + len(payload)) + os.urandom(2) + payload
        if self.stamps:
            options = (brief.TIMESTAMPS + struct.pack("!II", 5 * count % 2**32, 3 * count % 2**32)
                       + options)
        return (struct.pack("!HHIIBBH", *ports, 1000 * count % 2**32, 9 * count % 2**32,
                            5 + len(options) // 4 << 4, flags, window)
                + os.urandom(2) + bytes(2) + options + payload)

    def packet(self, payload, ports=(4000, 5000), flags=0x18, window=1000, options=b"", hops=64,
               traffic_class=0, padding=0):
        count, protocol = next(self.count), self.protocol
        data = self.transport(count, payload, ports, flags, window, options)
        if is_ipv4 := "." in self.addresses[0]:
            data = ipv4(*self.addresses, protocol, data, hops, traffic_class,
                        b"\1\1\1\0" * self.extended, count % 2**16)
        else:
            if self.extended:
                protocol, data = brief.HOP_BY_HOP, bytes([protocol]) + PADDED_HOP_BY_HOP + data
            data = (struct.pack("!IHBB", 6 << 28 | traffic_class << 20, len(data), protocol, hops)
                    + b"".join(socket.inet_pton(socket.AF_INET6, end) for end in self.addresses)
                    + data)
        if self.vlans is not None:
            data = ethernet(mac(8), mac(9), data, 0x0800 if is_ipv4 else 0x86DD, self.vlans)
        return Packet(data + bytes(padding), ethernet=self.vlans is not None)

    def odd_packets(self):
        return [self.packet(metric(), **oddity) for oddity in ODDITIES]


class Scene:
    def __init__(self, overlay):
        [self.one] = overlay
        self.mode = self.one.interface["mode"]
        self.peer = BriefPeer(overlay.lab.add_host(), self.one, leads=False)
        self.one.start()
        self.tap = Tap(self.one.host, "retap0")

    def connect(self, features=FEATURES):
        return self.peer.connect(features=features, mode=self.mode)

    def flows(self, inward):
        far = self.peer.host.overlay, self.peer.host.overlay6
        pairs = [*(zip(far, NOBODY) if inward else zip(NOBODY, far))]
        plain, *tagged = [(), (7,), (8, 9)] if self.mode == "tap" else [None]
        for addresses, protocol in itertools.product(pairs, (TCP, UDP)):
            yield Flow(addresses, protocol, plain)
            yield from (Flow(addresses, protocol, vlans) for vlans in tagged)
            yield Flow(addresses, protocol, plain, stamps=False, extended=True)

    def fetch(self, *packets):
        """The slices in which the daemon sends these, which are then acknowledged."""
        frames = [packet.frame for packet in packets]

        def arrived():
            return [frame for data in self.peer.slices for frame in data.frames if frame in frames]

        self.peer.slices.clear()
        for frame in frames:
            self.tap.send(frame)
        self.peer.run_until(lambda: len(arrived()) == len(frames))
        self.peer.sync()
        assert sorted(arrived()) == sorted(frames)
        return [data for data in self.peer.slices if data.frames[0] in frames]

    def assert_delivered(self, packets):
        frames = [packet.frame for packet in packets]
        self.tap.wait_for(frames[-1])
        assert [frame for frame in self.tap.frames if frame in frames] == frames

    def counted(self, counter):
        self.peer.sync()
        return self.one.peer(self.peer)["rx"][counter]


@pytest.fixture
def make_scene(make_overlay):
    def make(mode="tap", **options):
        return Scene(make_overlay(1, mode=mode, **options))

    return make


def metric():
    return b"shop.web01.api.orders.latency.milliseconds:%d|g" % random.randrange(1000)


def bundle(packets):
    """The packet that stands for these."""
    return packets[0].changed({}, brief.write_bundle(packets))


@both_modes
def test_the_daemons_brief_slices_decode(make_scene, mode):
    scene = make_scene(mode, compress="always")
    peer = scene.connect()
    for flow in scene.flows(inward=False):
        noise = os.urandom(1000) + bytes(200)
        packets = [*flow.odd_packets(), *(flow.packet(data) for data in (b"", noise, noise))]
        slices = [scene.fetch(packet)[0] for packet in packets]
        assert slices[-1].flags & brief.BRIEF == brief.BRIEF
    assert peer.decoder.fields == {*brief.FIELDS} - {brief.OFFLOAD}
    assert peer.decoder.seen >= {"poses", *(f"brief {part}" for part in (
        "uncoded", "stores", "instructions", "zstd", "context"))}
    assert scene.one.peer(peer)["tx"]["malformed_records"] == 0


@both_modes
def test_the_daemons_bundles_decode(make_scene, mode):
    scene = make_scene(mode, batch="20ms")
    peer = scene.connect()
    for flow in scene.flows(inward=False):
        wait_until(lambda: any(len(data.frames) > 1 for data in scene.fetch(*flow.odd_packets())),
                   "frames share a slice")
    assert scene.one.peer(peer)["tx"]["bundled_frames"] > 0


@both_modes
def test_the_daemon_restores_our_brief_slices_and_bundles(make_scene, mode):
    scene = make_scene(mode)
    peer, sent = scene.connect(), []
    for slot, flow in enumerate(scene.flows(inward=True)):
        model = peer.pose(255 - slot, flow.packet(b""))
        single, bundled = flow.odd_packets(), flow.odd_packets()
        for packet in single:
            peer.send_slice(model.uncoded(packet))
        peer.send_slice(bytes([brief.BUNDLED]) + model.uncoded(bundle(bundled)))
        sent += [model.packet, *single, *bundled]
    scene.assert_delivered(sent)
    assert wire.BRIEF_REPORT in peer.kinds and wire.REPORT not in peer.kinds
    assert scene.counted("malformed_records") == 0


def test_the_daemon_reads_every_field_of_a_brief_head(make_scene):
    scene = make_scene(mtu=9000)
    peer, flow, words = scene.connect(), next(scene.flows(inward=True)), text(0.006)[:6000]
    model, line = peer.pose(0, flow.packet(b"")), words[4500:4700]

    def deliver(program, marks=b"", **options):
        packet, number = flow.packet(program.payload), peer.number()
        peer.send_slice(marks + model.coded(packet, program, number, **options))
        peer.wait_acknowledged(number)
        scene.assert_delivered([packet])
        return packet, number

    def deliver_in_context(context, known, **options):
        deliver(Program().literal(line), context=context, packed=brief.compress(line, known),
                **options)

    deliver(Program().literal(words), store=0, packed=brief.compress(words))
    deliver_in_context(range(5000 - 4096, 5000), words[5000 - 4096:5000], store=6000)
    deliver_in_context(range(4400, 4800), words[4400:4800])
    deliver(Program().literal(words), store=PAGE - 5000, next_page=5)
    deliver_in_context(range(PAGE - 4096, PAGE), words[5000 - 4096:5000], generation=2)
    deliver_in_context(range(5 * PAGE, 5 * PAGE + 1000), words[5000:], generation=2)
    posed = deliver(Program().literal(b"a").reference(5 * PAGE, words[5000:]).fill(7, 20),
                    bytes([brief.POSES, 1]), generation=3, store=3 * PAGE)
    model = Model(1, *posed, generation=3, page=3)
    deliver(Program().literal(line), store=3 * PAGE + 1)
    deliver_in_context(range(3 * PAGE, 3 * PAGE + 201), b"a" + line)
    assert not peer.repairs


def reflect(packet):
    """With its addresses swapped, which changes no checksum."""
    frame, size = packet.frame, 4 if packet.is_ipv4 else 16
    at = packet.network + (12 if packet.is_ipv4 else 8)
    link = frame[6:12] + frame[:6] + frame[12:at] if packet.ethernet else frame[:at]
    return replace(packet, frame=link + frame[at + size:at + 2 * size] + frame[at:at + size]
                   + frame[at + 2 * size:])


@pytest.mark.parametrize("mode, family", [("tap", socket.AF_INET), ("tun", socket.AF_INET6)])
def test_the_kernels_tcp_passes_both_ways_with_its_offloads(make_scene, mode, family):
    """The peer sends every packet back, so the daemon's host talks to itself."""
    scene = make_scene(mode)
    peer, host, data = scene.connect(), scene.one.host, text(0.1) + os.urandom(100_000)
    mirror = peer.host.overlay if family == socket.AF_INET else peer.host.overlay6
    models, reflected = {}, []
    if mode == "tap":
        host.run(f"ip neighbour add {mirror} lladdr {mac(2).hex(':')} dev retap0")

    def talk():
        with host.open_socket(family) as listener, host.open_socket(family) as near:
            listener.bind(("", 0))
            listener.listen()
            near.connect((mirror, listener.getsockname()[1]))
            with listener.accept()[0] as far, far.makefile("rb") as arriving:
                far.settimeout(near.gettimeout())
                for part in (data[at:at + 10_000] for at in range(0, len(data), 10_000)):
                    near.sendall(part)
                    assert arriving.read(len(part)) == part

    def send_back():
        while peer.decoder.packets:
            packet = reflect(peer.decoder.packets.pop(0))
            if len(packet.frame) < SHORTEST_SEGMENT or packet.find_transport()[0] != TCP:
                continue
            length = len(packet.parts()[0])  # a SYN's stencil has no timestamps
            if length in models:
                peer.send_slice(models[length].uncoded(packet))
                reflected.append(packet)
            else:
                models[length] = peer.pose(len(models), packet)

    with ThreadPoolExecutor() as pool:
        talking = pool.submit(talk)
        peer.run_until(lambda: send_back() or talking.done())
        talking.result()
    segmented = [packet for packet in reflected if packet.offload >> 2]
    wait_until(lambda: all(packet.frame in scene.tap.frames for packet in segmented), "all arrive")
    assert segmented and brief.OFFLOAD in peer.decoder.fields and "brief moved" in peer.decoder.seen
    assert scene.counted("malformed_records") == 0


def test_a_slice_is_dropped_unless_its_model_is_there(make_scene):
    scene = make_scene()
    peer, flow = scene.connect(), next(scene.flows(inward=True))
    lost = [flow.packet(metric()) for _ in range(4)]

    def held_back(data):
        return peer.seal(wire.record(wire.SLICE, data))

    peer.send_slice(Model(9, flow.packet(b""), 0).uncoded(lost[0]))
    first = peer.pose(9, flow.packet(b""))
    late_slice = held_back(first.uncoded(lost[1]))
    late_data, overtaken = peer.posing(9, flow.packet(b""))
    late_model = held_back(late_data)
    model = peer.pose(9, flow.packet(b""))
    peer.udp.send(late_slice)
    peer.udp.send(late_model)

    of_old_session = held_back(model.uncoded(lost[2]))
    scene.connect()
    peer.send_slice(model.uncoded(carried_over := flow.packet(metric())))
    model = peer.pose(9, flow.packet(b""))
    peer.udp.send(of_old_session)
    scene.assert_delivered([overtaken.packet, carried_over, model.packet])
    assert overtaken.number not in peer.acknowledged and not peer.repairs

    peer.begin_anew()
    scene.connect().send_slice(model.uncoded(lost[3]))
    scene.assert_delivered([peer.pose(0, flow.packet(b"")).packet])
    assert (scene.counted("dropped_frames"), scene.counted("frames")) == (len(lost), 6)


def test_malformed_slices_are_dropped(make_scene):
    scene = make_scene()
    peer, (tcp, *_, udp) = scene.connect(), scene.flows(inward=True)
    model, _ = peer.pose(0, tcp.packet(b"")), peer.pose(1, udp.packet(b""))
    bundled, of_tcp, of_udp = bytes([brief.BUNDLED]), b"\x0c\0", b"\x0c\1"
    coded = b"\0\1\0"  # slot, number and floor
    malformed = [
        bundled, bytes([brief.POSES]), of_tcp, bundled + bundled + b"\0\0",
        bytes([brief.POSES, 2]) + of_tcp + b"\0",  # it is not coded
        b"\x2c\0\0",  # it stores, and is not coded
        of_tcp + varint(1 << 16),
        of_tcp + brief.write_changes({brief.SEQUENCE: 2**32}),
        of_tcp + brief.write_changes({brief.OPTIONS: bytes(32)}),
        of_udp + brief.write_changes({brief.OPTIONS: bytes(4)}),
        of_udp + brief.write_changes({brief.OFFLOAD: 1000 << 2 | 1}),
        of_tcp + brief.write_changes({brief.OFFLOAD: 1 << 18}),
        b"\x0d\0" + varint(2**62 + 1) + b"\0\0",
        b"\x4d" + coded + b"\0" + b"\xff" * 20,  # no zstd
        bundled + b"\0" + ethernet(mac(8), mac(9), bytes(50)),  # no stencil
        bundled + of_tcp + b"\0" + b"\0\x09short",
        bundled + of_tcp + b"\0" + brief.write_changes({brief.OFFLOAD: 100 << 2 | 1}) + b"\0",
    ]
    with session_stays(scene.one, peer):
        for count, data in enumerate(malformed, 1):
            peer.send_slice(data)
            assert (scene.counted("malformed_records"), scene.counted("frames")) == (count, 2), data
        peer.send_slice(bundled + of_tcp + b"\0" + bytes(2 * 129))
        assert scene.counted("frames") == 2 + 128

        sound = bundled + model.uncoded(bundle(tcp.odd_packets()))
        for at in range(len(sound)):
            peer.send(wire.record(wire.SLICE, sound[:at]) + wire.record(
                wire.SLICE, sound[:at] + bytes([sound[at] ^ 1 << at % 8]) + sound[at + 1:]))
            peer.sync()
        model = peer.pose(0, tcp.packet(b""))
        peer.send_slice(model.uncoded(packet := tcp.packet(metric())))
        scene.assert_delivered([packet])


def test_a_peer_without_the_feature_gets_none_of_it(make_scene):
    """It had the feature before its restart, and its first datagram overtakes its `session`."""
    scene = make_scene(batch="20ms")
    peer, flow = scene.connect(), next(scene.flows(inward=False))
    scene.fetch(*flow.odd_packets())
    peer.begin_anew()
    name_session = peer.name_session

    def send_first(channel):
        peer.send_coded(Program(), early := ethernet(mac(8), mac(9), os.urandom(50)))
        scene.tap.wait_for(early)
        name_session(channel)

    peer.name_session, peer.acknowledge = send_first, super(BriefPeer, peer).acknowledge
    scene.connect(features=["receipts"])
    peer.run_until(lambda: peer.kinds & {wire.REPORT, wire.BRIEF_REPORT})
    for _ in range(3):
        scene.fetch(*flow.odd_packets())
    assert wire.BRIEF_REPORT not in peer.kinds
    assert not [part for part in peer.decoder.seen if part.startswith(("brief", "poses", "bundle"))]


def log_line(chance):
    return (f"<134>Jan 12 09:{chance.randrange(60):02}:{chance.randrange(60):02} web01 nginx: "
            f"10.1.{chance.randrange(9)}.{chance.randrange(255)} \"GET /api/orders/"
            f"{chance.randrange(10**5)} HTTP/1.1\" 200 {chance.randrange(10**4)} \"-\" "
            "\"Mozilla/5.0 (X11; Linux x86_64; rv:128.0) Gecko/20100101 Firefox/128.0\"\n").encode()


def test_log_lines_cost_less_than_without_a_tunnel(pair):
    one, two = pair

    def cost(address, counts):
        """Of the last so many lines. Each is a packet of its own, and so is its ack."""
        chance = random.Random(1)
        with connection(one.host, two.host, address) as (near, far), far.makefile("rb") as lines:
            near.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            for count in counts:
                before = pair.lab.wire_bytes()
                for line in (log_line(chance) for _ in range(count)):
                    near.sendall(line)
                    assert lines.readline() == line
                    time.sleep(0.002)
            return pair.lab.wire_bytes() - before

    assert cost(two.host.overlay, [200, 200]) < cost(two.host.underlay, [200])


def test_a_reload_sets_and_removes_batch(pair):
    one, two = pair

    def bundled_by_a_burst():
        before, messages = one.peer(two)["tx"]["bundled_frames"], [metric() for _ in range(10)]
        for message in messages:
            near.send(message)
        assert [far.recv(100) for _ in messages] == messages
        return one.peer(two)["tx"]["bundled_frames"] - before

    with udp_pair(one.host, two.host, two.host.overlay) as (near, far), session_stays(one, two):
        assert not bundled_by_a_burst()
        one.interface["batch"] = "100ms"
        one.reload()
        wait_until(bundled_by_a_burst, "frames share a slice")
        transfer(two.host, one.host, os.urandom(1_000_000))
        near.send(b"it waits while the reload comes")
        del one.interface["batch"]
        one.reload()
        assert far.recv(100) == b"it waits while the reload comes"
        assert not bundled_by_a_burst()
