"""Members that fail, join and leave in mid-transfer. No transfer may fail."""
import signal

import pytest

from checks import SAVED
from lab.traffic import midway
from sites import (SITE, branch, carried, form_site, lopsided, seeded, send, states, wait_deputy,
                   wait_ready)

RECEIVE_BUFFERS = "4096 131072 262144"  # so that a transfer pauses while its reader acts

FAULTS = {
    "stops": lambda overlay, member: member.stop(),
    "dies": lambda overlay, member: member.kill(),
    "restarts": lambda overlay, member: member.restart_hard(),
    "freezes": lambda overlay, member: member.process.send_signal(signal.SIGSTOP),
    "loses-the-origin": lambda overlay, member: overlay.lab.separate(overlay.lab.hosts[0],
                                                                     member.host),
    "loses-its-neighbour": lambda overlay, member: overlay.lab.separate(overlay.lab.hosts[1],
                                                                        member.host),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_member_that_fails_is_passed_over(make_overlay, fault):
    origin, destination, member = overlay = lopsided(make_overlay).up()
    destination.host.sysctl("net.ipv4.tcp_rmem", RECEIVE_BUFFERS)
    wait_ready(origin, destination)
    data = seeded(4)
    try:
        send(origin, destination, data, progress=midway(lambda: FAULTS[fault](overlay, member)))
        share = carried(origin, destination)[member.name] / len(data)
        assert 0.1 < share and (share < 0.75 or fault == "restarts")
        if fault != "restarts":
            wait_deputy(origin, destination, member, "down", "slow", "peer-away")
    finally:
        member.process.send_signal(signal.SIGCONT)
    if fault == "restarts":
        wait_ready(origin, destination)
        send(origin, destination, data)
        assert send(origin, destination, data) < SAVED


@pytest.mark.parametrize("workers", [1, pytest.param(4, marks=pytest.mark.sanitized)])
def test_the_others_keep_what_they_hold_when_one_joins_or_leaves(make_overlay, workers):
    origin, destination, staying, guest = overlay = branch(make_overlay, workers=workers)
    destination.host.sysctl("net.ipv4.tcp_rmem", RECEIVE_BUFFERS)
    form_site(overlay, [destination, staying])
    overlay.up()
    wait_ready(origin, destination)
    old, new = seeded(4), seeded(4, 2)
    send(origin, destination, old)
    sessions = [origin.peer(member)["sessions"] for member in (destination, staying)]

    def join():
        form_site(overlay, [destination, staying, guest])
        for daemon in overlay:
            daemon.reload()
        wait_deputy(origin, destination, guest, "ready")

    def leave():
        for daemon in (destination, staying, origin):
            del daemon.peers[guest.name]
            daemon.reload()

    assert send(origin, destination, old, progress=midway(join)) < SAVED
    send(origin, destination, new)
    lost = carried(origin, destination)[guest.name]
    assert 0 < lost < 0.75 * len(new) and guest.stats()["site"] == SITE
    assert send(origin, destination, new, progress=midway(leave)) < SAVED + 110 * lost / len(new)
    assert states(origin, destination) == {staying.name: "ready"}
    assert send(origin, destination, old) < SAVED
    assert [origin.peer(member)["sessions"] for member in (destination, staying)] == sessions
