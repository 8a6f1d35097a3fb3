"""The lab's line does what it is told, since other tests and the benchmarks rely on it."""
import socket

import pytest

from lab.content import noise
from lab.host import LabError, wait_until
from lab.network import Lab
from lab.traffic import transfer, udp_pair
from packets import CE, ECT_0, NOT_ECT

BURST = 40


@pytest.fixture
def lab():
    with Lab() as made:
        yield made


def test_each_direction_has_its_own_rate_and_delay(lab):
    one, two = lab.hosts
    line = lab.line([two], queue_ms=100)
    line.change("back", megabits=8, delay_ms=100)
    data = noise(0.25)
    assert transfer(two, one, data, one.underlay) > 0.1 + len(data) / 1e6
    assert line.counts("back").offered_bytes > len(data) > line.counts("out").offered_bytes


def test_a_full_queue_drops_and_a_new_rate_empties_it(lab):
    one, two = lab.hosts
    line = lab.line([two], megabits=1e-6, queue_ms=0)
    with udp_pair(one, two, two.underlay) as (near, _):
        for _ in range(BURST):
            near.send(b"x")
        wait_until(lambda: line.counts().overflowed >= BURST - 1, "all but one overflow")
    line.change(megabits=0)
    one.reach(two.underlay)


def test_loss_is_counted_and_spares_the_other_direction(lab):
    one, two = lab.hosts
    line = lab.line([two])
    line.change("out", loss_percent=100)
    assert not one.answered_by(two.underlay)
    wait_until(lambda: line.counts().lost, "the loss is counted")
    with udp_pair(two, one, one.underlay) as (near, far):
        near.send(b"x")
        assert far.recv(1) == b"x"


@pytest.mark.parametrize("ecn, expected", [(ECT_0, CE), (NOT_ECT, NOT_ECT)])
@pytest.mark.parametrize("address, level, send, receive", [
    ("underlay", socket.IPPROTO_IP, socket.IP_TOS, socket.IP_RECVTOS),
    ("underlay6", socket.IPPROTO_IPV6, socket.IPV6_TCLASS, socket.IPV6_RECVTCLASS)])
def test_only_capable_packets_are_marked(lab, address, level, send, receive, ecn, expected):
    one, two = lab.hosts
    line = lab.line([two], megabits=1, queue_ms=1000, mark_ms=1)
    with udp_pair(one, two, getattr(two, address)) as (near, far):
        near.setsockopt(level, send, ecn)
        far.setsockopt(level, receive, 1)
        for _ in range(BURST):
            near.send(bytes(1000))
        classes = [far.recvmsg(1, 64)[1][0][2] for _ in range(BURST)]
    assert max(b"".join(classes)) == expected  # each is a byte, or an int in the machine's order
    assert bool(line.counts().marked) == (ecn == ECT_0)


@pytest.mark.parametrize("setting", [{"speed": 1}, {"megabits": -1}, {"megabits": "fast"}])
def test_a_wrong_setting_is_named(lab, setting):
    line = lab.line(lab.hosts[1:])
    with pytest.raises(LabError, match=next(iter(setting))):
        line.change(**setting)
