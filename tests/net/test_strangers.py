"""Hosts without a key: peers keep their traffic, and memory and the log stay bounded."""
import os
import random
import resource
import socket
import ssl
import time
from contextlib import ExitStack, suppress

import pytest

from checks import (assert_carries, log_grows_by_at_most, send_paced, session_stays, wait_counted,
                    wait_dropped)
from lab.content import noise
from lab.host import cpu_seconds, wait_until
from lab.overlay import PORT
from lab.traffic import transfer
from packets import wiretap

LOG_LINES = 30
TLS_RECORD_START = b"\x16\x03\x01\x10\x00\x01"  # of a ClientHello that never ends


def connect(stack, host, target, count, greeting=b""):
    """Opens connections that stay silent after the greeting, until the stack closes."""
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
    for _ in range(count):
        connection = stack.enter_context(host.open_socket())
        with suppress(ConnectionError):
            connection.connect((target.host.underlay, PORT))
            connection.sendall(greeting)


@pytest.mark.sanitized
def test_junk_datagrams(pair):
    one, two = pair
    sizes = [*range(64), 1472, 9000, 65507, *(random.randrange(1472) for _ in range(3000))]
    with (session_stays(two, one), log_grows_by_at_most(two, LOG_LINES),
          pair.lab.add_host().open_socket(kind=socket.SOCK_DGRAM) as stranger):
        send_paced(lambda size: stranger.sendto(os.urandom(size), (two.host.underlay, PORT)), sizes)
        wait_dropped(two, "unknown_datagrams", len(sizes) // 2)
        assert_carries(one, two)
        stranger.setblocking(False)
        with pytest.raises(BlockingIOError):  # nothing is reflected
            stranger.recv(1)


def test_a_replayed_transfer_delivers_nothing_even_after_a_restart(make_overlay):
    one, two = overlay = make_overlay()
    from_one, to_two = wiretap(overlay.lab, one.host), wiretap(overlay.lab, two.host)
    overlay.up()
    transfer(one.host, two.host, noise(0.5))
    recorded = from_one.datagrams()
    with log_grows_by_at_most(two, LOG_LINES):
        before = two.peer(one)["rx"]["plain_bytes"]
        send_paced(to_two.send, recorded)
        wait_counted(two, one, "rx", "replayed_datagrams", len(recorded) // 2)
        assert two.peer(one)["rx"]["plain_bytes"] - before < 10_000  # the hosts' own chatter
    two.restart_hard()
    two.wait_up()
    send_paced(to_two.send, recorded)
    assert_carries(two, one)
    assert two.peer(one)["rx"]["plain_bytes"] < 1.2 * len(noise(1))


@pytest.mark.parametrize("greeting", [b"", TLS_RECORD_START], ids=["idle", "slow"])
def test_a_thousand_connections_keep_no_peer_out(make_overlay, greeting):
    one, two, late = overlay = make_overlay(3, star=True)
    one.add_peer(late, endpoint=None)
    one.start()
    two.start()
    one.wait_peer(two, state="up")
    memory, descriptors = one.megabytes(), one.descriptors()
    with ExitStack() as stack, session_stays(one, two), log_grows_by_at_most(one, LOG_LINES):
        connect(stack, overlay.lab.add_host(), one, 1000, greeting)
        assert one.megabytes() - memory < 24
        late.start()
        late.wait_peer(one, state="up", seconds=5)
        assert_carries(one, two)
        assert_carries(one, late)
        wait_until(lambda: one.descriptors() <= descriptors + 3, "the strangers are thrown out")


@pytest.mark.sanitized
def test_junk_and_tls_without_a_certificate_are_refused(pair):
    one, two = pair
    stranger = pair.lab.add_host()
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    with ExitStack() as stack, session_stays(two, one), log_grows_by_at_most(two, LOG_LINES):
        connect(stack, stranger, two, 50, b"GET / HTTP/1.0\r\n\r\n")
        connect(stack, stranger, two, 50, os.urandom(5000))
        for context.maximum_version in (ssl.TLSVersion.TLSv1_2, ssl.TLSVersion.TLSv1_3):
            with context.wrap_socket(stranger.open_socket()) as connection:
                with suppress(ssl.SSLError, ConnectionError):
                    connection.connect((two.host.underlay, PORT))
                    assert connection.recv(1) == b""
        wait_dropped(two, "refused_connections", 102)
        assert_carries(one, two)


def test_running_out_of_descriptors_costs_connections_only(pair):
    one, two = pair
    limit = two.descriptors() + 4
    resource.prlimit(two.process.pid, resource.RLIMIT_NOFILE, (limit, limit))
    with session_stays(two, one), log_grows_by_at_most(two, LOG_LINES), ExitStack() as stack:
        connect(stack, pair.lab.add_host(), two, 50)
        before = cpu_seconds(two.process)
        time.sleep(2)
        assert cpu_seconds(two.process) - before < 0.5
        assert_carries(one, two)
        stack.close()
        wait_until(lambda: two.descriptors() < limit - 2, "descriptors are free again")
    one.restart_hard()
    assert_carries(one, two)


@pytest.mark.parametrize("starved", [0, 1], ids=["sender", "receiver"])
def test_running_out_of_memory_costs_savings_only(pair, starved):
    one, two = pair
    daemon = pair.daemons[starved]
    limit = int(daemon.status("VmSize")) * 1024
    resource.prlimit(daemon.process.pid, resource.RLIMIT_AS, (limit, limit))
    data = noise(16)
    transfer(one.host, two.host, data)
    time.sleep(1.5)  # a summary is due
    transfer(one.host, two.host, data)
    assert daemon.peer(pair.daemons[1 - starved])["state"] == "up"
