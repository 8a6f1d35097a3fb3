"""What `retapctl stats` says of real daemons."""
import os
import re
import socket

import pytest

from lab.host import PATIENCE, wait_until
from lab.overlay import DEVICE, start_together
from lab.traffic import MEGABYTE, transfer


def text_of(daemon):
    result = daemon.ctl("stats")
    assert result.returncode == 0, result.stderr
    return result.stdout


def wait_says(daemon, words):
    wait_until(lambda: words in text_of(daemon), f"the stats of {daemon.name} say {words!r}")


def wait_told(one, two):
    """Until each has the other's addresses. Asking for stats makes a daemon judge them."""
    for daemon, other in (one, two), (two, one):
        wait_until(lambda: daemon.peer(other)["addresses"] == other.stats()["addresses"],
                   f"{daemon.name} knows the addresses of {other.name}")


def wait_unobstructed(one, two):
    wait_told(one, two)
    for daemon, other in (one, two), (two, one):
        daemon.wait_peer(other, state="up", obstacles={"here": None, "there": None})


def test_the_host_with_the_small_cache_is_named(make_overlay):
    one, two = overlay = make_overlay()
    two.interface["cache_size"] = "4M"
    overlay.up()
    transfer(one.host, two.host, os.urandom(6 * MEGABYTE))
    wait_says(one, f"raise cache-size on {two.name}\n")
    sent = one.peer(two)["tx"]
    assert 0 < sent["history_bytes"] < sent["cache_bytes"]
    assert sent["history_grant_bytes"] < 4 * MEGABYTE < sent["history_room_bytes"]


def test_a_file_that_is_not_in_force_is_pointed_out(make_overlay):
    one, two = make_overlay()
    peers, one.peers = one.peers, {}
    one.start()
    one.config_file.write_text(one.config_file.read_text() + "# a comment changes nothing\n")
    assert "No peers" in text_of(one) and "file:" not in text_of(one)

    one.peers = peers
    one.write_config()
    assert "1 peer, which awaits" in text_of(one) and "has changes" in text_of(one)
    assert "await 'retapctl reload'" in one.ctl("stats", two.name).stderr
    one.reload()
    assert "file:" not in text_of(one)

    one.interface["cache_size"] = "8M"
    one.reload()
    assert "a reload does not change cache-size" in text_of(one)
    one.config_file.write_text("[interface]\nmtu = \x1b\n")
    assert f"would be refused: {one.config_file}:2: " in text_of(one)
    one.config_file.unlink()
    assert one.stats()["config_file"]["state"] == "unreadable"


@pytest.mark.parametrize("mode", ["tap", "tun"])
def test_addresses_are_shown_and_follow_changes(make_overlay, mode):
    one, two = make_overlay(mode=mode).up()
    wait_unobstructed(one, two)
    interface, peer = text_of(one).split("peer: ")
    assert "addresses: 10.77.0.1/24, fd77::1/64\n" in interface
    assert "addresses: 10.77.0.2/24, fd77::2/64\n" in peer

    two.interface["address"] = "10.77.0.2/16"
    two.reload()
    one.wait_peer(two, addresses=["10.77.0.2/16"])
    two.host.run(f"for n in $(seq 16); do ip address add 10.1.0.$n dev {DEVICE}; done")
    assert len(two.stats()["addresses"]) == 16
    one.wait_peer(two, more_addresses=True)


def test_addresses_that_reach_nothing_are_named_until_routes_help(make_overlay):
    one, two = overlay = make_overlay()
    one.interface["address"] = "10.77.0.1"
    overlay.up()
    wait_says(one, "on this host, set address = 10.77.0.1/24")
    wait_says(two, f"on {one.name}, set address = 10.77.0.1/24")

    one.interface["address"] = "10.88.0.1/24"
    one.reload()
    wait_says(two, f"10.88.0.1/24 on {one.name} lie in different subnets")

    one.host.run(f"ip route add 10.77.0.0/24 dev {DEVICE}")
    two.host.run(f"ip route add default dev {DEVICE} table 7")
    wait_unobstructed(one, two)


def test_a_bridge_may_lead_to_any_subnet(make_overlay):
    one, two = overlay = make_overlay()
    one.host.run("ip link add lan up type bridge && ip address add 10.88.0.1/24 dev lan")
    one.interface.update(address=None, bridge="lan")
    overlay.up()
    wait_unobstructed(one, two)
    assert two.peer(one)["addresses"] == ["10.88.0.1/24"]


def test_the_advice_on_a_relay_brings_a_peer_up_through_it(make_overlay):
    one, two, hub = overlay = make_overlay(3)
    for daemon, other in (one, two), (two, one):
        daemon.peers[other.name].update(endpoint=None, via=hub.name)
        overlay.lab.drop(f"ip saddr {other.host.underlay}", [daemon.host])
    start_together(overlay)
    wait_says(one, f"to do: on {hub.name}, set relay = yes, and reload")
    assert "no relay reaches it" in text_of(one)

    hub.interface["relay"] = "yes"
    hub.reload()
    wait_says(one, f"way: through the relay {hub.name}")
    one.host.reach(two.host.overlay)
    assert f"relay: {hub.name} is ready" in text_of(one)
    assert f"through the relay {hub.name}" in one.ctl("top").stdout
    assert f'peer="{two.name}",kind="relay",relay="{hub.name}"}} 1' in one.ctl("metrics").stdout
    assert re.search("relaying: on, [1-9].*relayed: [1-9]", text_of(hub), re.DOTALL)


def test_allowed_ips_that_pass_nothing_are_named(make_overlay):
    one, two = overlay = make_overlay(mode="tun")
    for daemon in overlay:
        daemon.interface["address"] = daemon.host.overlay
    overlay.up()
    one.host.reach(two.host.overlay)
    wait_unobstructed(one, two)

    def allow(prefixes):
        one.peers[two.name]["allowed_ips"] = prefixes
        one.reload()

    allow("10.77.0.9/32")
    wait_says(one, "on this host, add 10.77.0.2/32")
    wait_says(two, f"on {one.name}, add 10.77.0.2/32")

    allow("192.168.2.0/24")  # as for a gateway, until its packets say otherwise
    wait_unobstructed(one, two)
    wait_until(lambda: not two.host.answered_by(one.host.overlay, seconds=0.1)
               and "unreachable" in text_of(one), "a rejected packet raises the alarm")
    two.host.run("ip address add 192.168.2.1 dev lo")
    two.host.reach(one.host.overlay, "-I 192.168.2.1")
    wait_unobstructed(one, two)


def test_the_status_line_shows_no_negative_saving_and_counts_the_unreachable(make_overlay):
    one, two = overlay = make_overlay(dedup="no")
    path = one.host.folder / "notify"
    one.start(["env", f"NOTIFY_SOCKET={path}"])
    overlay.up()
    transfer(one.host, two.host, os.urandom(MEGABYTE))
    two.interface["address"] = two.host.overlay
    two.reload()
    expected = b"1 of 1 peers up, 1 of them unreachable (see 'retapctl stats'); 0% saved"
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as supervisor:
        supervisor.bind(str(path))  # only now, since a full socket would block the daemon
        supervisor.settimeout(PATIENCE)
        wait_until(lambda: expected in supervisor.recv(4096), f"the status says {expected}")
