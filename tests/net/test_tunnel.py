"""Two hosts: any frame crosses, sealed, and repeats cost almost nothing."""
import os
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from checks import NOT_SAVED, SAVED, assert_carries, cost, session_stays, wait_counted
from lab.content import edited, noise, text
from lab.host import wait_until
from lab.overlay import DEVICE, PORT
from lab.traffic import measure, transfer, udp_pair
from packets import BROADCAST, UDP_PAYLOAD, Tap, ethernet, mac, wiretap, with_payload


@pytest.mark.sanitized
@pytest.mark.parametrize("mode", ["tap", "tun"])
def test_ipv4_and_ipv6_cross(make_overlay, mode):
    one, two = make_overlay(mode=mode).up()
    for address in (two.host.overlay, two.host.overlay6):
        transfer(one.host, two.host, noise(1) + text(1), address)
        one.host.reach(address, "-s 9000")


def test_ipv6_underlay(make_overlay):
    one, two = overlay = make_overlay()
    one.add_peer(two, endpoint=f"[{two.host.underlay6}]:{PORT}")
    two.add_peer(one, endpoint=None)
    overlay.lab.drop("meta protocol ip")
    overlay.up()
    assert_carries(one, two)


def test_frames_of_any_type_and_size_arrive_unchanged(pair):
    near, far = (Tap(daemon.host, DEVICE) for daemon in pair)
    largest = pair.daemons[0].stats()["mtu"]
    for vlans in ((), (7,), (7, 8)):
        for kind in (0x88B5, 0x0800, 0x86DD, 0x0040):
            for size in (46, 97, largest - 4 * len(vlans)):
                frame = ethernet(BROADCAST, mac(1), os.urandom(size), kind, vlans)
                near.send(frame)
                far.wait_for(frame)


@pytest.mark.parametrize("mtu", [576, 1500, 9000])
def test_any_mtu_crosses_an_ordinary_path(make_overlay, mtu):
    one, two = make_overlay(mtu=mtu, address=None).up()
    for daemon in (one, two):
        daemon.host.run(f"ip address add {daemon.host.overlay}/24 dev {DEVICE}")
    one.host.reach(two.host.overlay, f"-M do -s {mtu - 28}")
    assert_carries(one, two)
    assert one.host.kernel_counter("IpFragCreates") == 0


@pytest.mark.sanitized
def test_repeated_data_is_almost_free(pair):
    one, two = pair
    pair.lab.shape(100)
    data = noise(8)
    assert NOT_SAVED < cost(pair, one, two, data) < 115
    assert cost(pair, one, two, data) < 3
    assert cost(pair, one, two, edited(data, 100)) < 8


def test_text_is_compressed_on_request(make_overlay):
    one, two = overlay = make_overlay(compress="always")
    two.interface["compress"] = "never"
    overlay.up()
    other = text(3).swapcase()  # the same text would be recalled from the way it came
    assert cost(overlay, one, two, text(3)) < 50 < cost(overlay, two, one, other)


@pytest.mark.parametrize("keys", [{"dedup": "no"}, {"bypass": "10.77.0.2/32"},
                                  {"bypass": "tcp/1024-65535"}], ids=str)
def test_bypassed_data_is_neither_cached_nor_compressed(make_overlay, keys):
    one, two = overlay = make_overlay(**keys).up()
    for _ in range(2):
        assert cost(overlay, one, two, text(1)) > NOT_SAVED


def test_small_messages_are_deduplicated(pair):
    one, two = pair
    messages = [os.urandom(1000) for _ in range(10)]  # one in 40 has no anchor
    with udp_pair(one.host, two.host, two.host.overlay) as (near, far):
        def saved():
            for message in messages:
                near.send(message)
                assert far.recv(2000) == message
            return one.peer(two)["tx"]["history_saved_bytes"] > 10 * sum(map(len, messages))

        wait_until(saved, "a repeated datagram is saved")


def test_reused_data_outlives_a_flood_within_the_memory_limit(make_overlay):
    one, two = overlay = make_overlay(cache_size="32M").up()
    overlay.lab.shape(400)
    reused = noise(4)
    for data in (reused, reused, noise(64)):
        transfer(one.host, two.host, data, steady=True)
    assert cost(overlay, one, two, reused) < SAVED
    assert one.peer(two)["tx"]["evicted_bytes"] > 0
    assert max(daemon.megabytes("VmHWM") for daemon in overlay) < 32 + 32


@pytest.mark.sanitized
def test_both_ways_at_once_through_a_tiny_cache(make_overlay):
    one, two = make_overlay(cache_size="4M").up()
    data = (noise(0.5) + text(0.5)) * 4 + noise(4)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(transfer, [one.host, two.host] * 2, [two.host, one.host] * 2, [data] * 4))
    assert one.peer(two)["tx"]["evicted_bytes"] > 0


def test_counters_agree_with_the_interfaces(pair):
    one, two = pair
    pair.lab.shape(100)
    wire = measure(pair.lab, one.host, two.host, noise(8), steady=True).wire_bytes
    sent, back = one.peer(two)["tx"], two.peer(one)["tx"]
    assert sent["wire_bytes"] + back["wire_bytes"] == pytest.approx(wire, rel=0.03)
    assert sent["plain_bytes"] == pytest.approx(one.host.sent_bytes(DEVICE), rel=0.06)


@pytest.mark.parametrize("cipher", ["aes-256-gcm", "chacha20-poly1305"])
def test_nothing_crosses_in_the_clear(make_overlay, cipher):
    one, two = overlay = make_overlay(cipher=cipher, compress="never")
    tap = wiretap(overlay.lab, one.host)
    overlay.up()
    secret = os.urandom(20000)
    transfer(one.host, two.host, secret)
    wait_until(lambda: sum(map(len, tap.datagrams())) > len(secret), "the tap has it all")
    seen = b"".join(tap.frames)
    assert not any(secret[start:start + 16] in seen for start in range(0, len(secret), 16))
    assert one.peer(two)["cipher"] == cipher


@pytest.mark.sanitized
def test_replayed_and_forged_datagrams_are_counted_and_dropped(pair):
    one, two = pair
    near, far = Tap(one.host, DEVICE), Tap(two.host, DEVICE)
    from_one, to_two = wiretap(pair.lab, one.host), wiretap(pair.lab, two.host)
    frame = ethernet(BROADCAST, mac(1), os.urandom(555))
    near.send(frame)
    far.wait_for(frame)
    genuine = wait_until(lambda: [seen for seen in from_one.datagrams() if 555 < len(seen) < 800],
                         "the tap has the datagram")[-1]
    with session_stays(two, one):
        to_two.send(genuine)
        wait_counted(two, one, "rx", "replayed_datagrams")
        for place in range(40):
            payload = bytearray(genuine[UDP_PAYLOAD:])
            payload[place] ^= 0x40
            to_two.send(with_payload(genuine, payload))
        wait_counted(two, one, "rx", "forged_datagrams")
        assert_carries(one, two)
    assert far.frames.count(frame) == 1


@pytest.mark.sanitized
def test_rekeying_loses_no_packet(make_overlay):
    one, two = make_overlay(rekey_interval="1s").up()
    with session_stays(one, two), udp_pair(one.host, two.host, two.host.overlay) as (near, far):
        def rekeyed():
            for _ in range(50):
                message = os.urandom(200)
                near.send(message)
                assert far.recv(2000) == message
                time.sleep(0.002)
            return one.peer(two)["tx"]["rekeys"] >= 3

        wait_until(rekeyed, "the key has changed three times")


@pytest.mark.sanitized
def test_an_unknown_key_is_kept_out(make_overlay):
    one, two = make_overlay()
    two.new_key()
    one.start()
    two.start()
    one.wait_peer(two, state="down", reason="wrong-key")
    wait_until(lambda: one.stats()["drops"]["refused_connections"], "the refusal is counted")
    assert not two.host.answered_by(one.host.overlay)
    assert one.peer(two)["rx"]["frames"] == 0


def test_sigterm_leaves_nothing_behind(pair):
    one, two = pair
    one.stop()
    assert not one.host.has_device(DEVICE)
    assert not one.socket_file.exists()
    two.wait_peer(one, control=False)
