"""`retapctl analyze` against the tunnel, on the very frames that the tunnel carries."""
import json
import signal
import socket
import time
from contextlib import contextmanager

import pytest

from lab.host import PATIENCE, wait_until
from lab.overlay import DEVICE
from lab.traffic import connection, udp_pair

MESSAGES = 300
PAUSE = 0.004
LAST_REPORT = 0.3


def line(number):
    return b"<30>Jan  2 10:00:00 web nginx[812]: GET /items/%d served in %d ms from the cache\n" % (
        number * 7919 % 10007, number % 23)


@contextmanager
def log_lines(one, two):
    with connection(one, two, two.overlay) as (near, far):
        near.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        yield near, far, line


@contextmanager
def metrics(one, two):
    with udp_pair(one, two, two.overlay) as (near, far):
        yield near, far, lambda number: b"web.requests.%d:%d|c" % (number % 9, number)


def talk(near, far, message, at_once):
    """Each turn waits for the one before, so a busy machine makes the same datagrams."""
    for first in range(0, MESSAGES, at_once):
        turn = [message(number) for number in range(first, first + at_once)]
        for text in turn:
            near.sendall(text)
        for text in turn:
            assert far.recv(len(text), socket.MSG_WAITALL) == text
        time.sleep(PAUSE)


def data_bytes(overlay):
    one, two = overlay
    return sum(sent["wire_bytes"] - sent["control_bytes"]
               for sent in (one.peer(two)["tx"], two.peer(one)["tx"]))


@pytest.mark.parametrize("batch, at_once", [("off", 1), ("20ms", 5)])
@pytest.mark.parametrize("traffic", [log_lines, metrics])
def test_small_messages_cost_what_is_estimated(make_overlay, traffic, batch, at_once):
    overlay = make_overlay(batch=batch).up()
    one, two = overlay.lab.hosts
    report = overlay.lab.folder / "report"
    for host in (one, two):  # analyze takes each multicast group for another peer
        host.sysctl(f"net.ipv6.conf.{DEVICE}.disable_ipv6", 1)
    one.reach(two.overlay)
    analyze = one.start(["retapctl", "analyze", "--json", "--batch", batch, "--live", DEVICE,
                         "--duration", "1h"], report)
    wait_until(lambda: "*:" + DEVICE in one.run("ss -H --packet"), "analyze captures")
    before = data_bytes(overlay)
    with traffic(one, two) as (near, far, message):
        talk(near, far, message, at_once)
    time.sleep(LAST_REPORT)
    sent = data_bytes(overlay) - before
    analyze.send_signal(signal.SIGINT)
    assert analyze.wait(PATIENCE) == 0
    assert json.loads(report.read_text())["output_bytes"] == pytest.approx(sent, rel=0.05)
