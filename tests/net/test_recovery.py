"""Killed daemons, interrupted transfers, a device that goes away and a clock that steps."""
import glob
import time

import pytest

from checks import SAVED, assert_carries, cost, session_stays
from lab.content import noise
from lab.host import cpu_seconds
from lab.overlay import DEVICE
from lab.traffic import midway, transfer

BACK_WITHIN = 3  # seconds


@pytest.mark.parametrize("victim", ["dialler", "listener"])
@pytest.mark.parametrize("silently", [False, True], ids=["reset", "silent"])
def test_traffic_is_back_soon_after_a_kill(make_overlay, victim, silently):
    """Silently is as after a power cut: the peer's control connection looks alive."""
    dialler, listener = overlay = make_overlay()
    listener.add_peer(dialler, endpoint=None)
    overlay.up()
    dialler.host.reach(listener.host.overlay)
    daemon = dialler if victim == "dialler" else listener
    if silently:
        overlay.lab.drop("meta protocol ip")
    daemon.kill()
    daemon.host.run("ss --kill --tcp state all", check=False)
    overlay.lab.heal()
    daemon.start()
    dialler.host.reach(listener.host.overlay, seconds=BACK_WITHIN)


@pytest.mark.sanitized
@pytest.mark.parametrize("victim", [0, 1], ids=["sender", "receiver"])
def test_a_transfer_with_references_survives_a_kill(pair, victim):
    one, two = pair
    pair.lab.shape(50)
    known = noise(2)
    transfer(one.host, two.host, known)
    transfer(one.host, two.host, noise(4) + known + noise(1) + known,
             progress=midway(pair.daemons[victim].restart_hard))
    assert cost(pair, one, two, known) < SAVED


def test_an_interrupted_transfer_can_be_started_again(pair):
    one, two = pair
    pair.lab.shape(50)
    data = noise(6)

    def interrupt():
        pair.lab.drop("meta l4proto udp")  # what is on its way is in the sender's history only
        time.sleep(0.5)
        raise InterruptedError

    with pytest.raises(InterruptedError):
        transfer(one.host, two.host, data, progress=midway(interrupt))
    pair.lab.heal()
    transfer(one.host, two.host, data)
    assert one.peer(two)["tx"]["history_saved_bytes"] > len(data) / 5  # a quarter had arrived
    assert cost(pair, one, two, data) < SAVED


def test_a_device_that_is_set_down_is_survived(pair):
    one, two = pair
    with session_stays(one, two):
        two.host.reach(one.host.overlay)
        one.host.run(f"ip link set {DEVICE} down")
        before = cpu_seconds(one.process)
        for _ in range(5):
            assert not two.host.answered_by(one.host.overlay)
        assert cpu_seconds(one.process) - before < 0.3
        one.host.run(f"ip link set {DEVICE} up")
        assert_carries(one, two)


@pytest.mark.sanitized
def test_a_deleted_device_is_a_failing_exit(pair):
    one, _ = pair
    one.host.run(f"ip link delete {DEVICE}")
    assert one.wait_exit() == 1
    assert DEVICE in one.log().splitlines()[-1]
    assert not one.socket_file.exists()


def test_an_underlay_that_is_down_for_a_while_is_survived(pair):
    one, two = pair
    one.host.reach(two.host.overlay)
    one.host.run("ip link set wan down")
    before = cpu_seconds(one.process)
    for _ in range(5):
        assert not one.host.answered_by(two.host.overlay)
    assert cpu_seconds(one.process) - before < 0.3
    one.host.run("ip link set wan up")
    assert_carries(one, two)


def test_the_wall_clock_does_not_matter(make_overlay):
    libraries = glob.glob("/usr/lib*/**/faketime/libfaketimeMT.so.1") + glob.glob(
        "/usr/lib*/faketime/libfaketimeMT.so.1")
    if not libraries:
        pytest.skip("libfaketime is not installed")
    one, two = overlay = make_overlay(keepalive="1s")
    offset = overlay.lab.folder / "offset"
    wrapper = ["env", f"LD_PRELOAD={libraries[0]}", f"FAKETIME_TIMESTAMP_FILE={offset}",
               "FAKETIME_NO_CACHE=1", "FAKETIME_DONT_FAKE_MONOTONIC=1"]

    def step(years):
        offset.with_suffix(".new").write_text(f"{years:+}y\n")
        offset.with_suffix(".new").replace(offset)
        shifted = int(one.host.run(f"{' '.join(wrapper)} date +%s")) - time.time()
        assert round(shifted / (365 * 86400)) == years

    step(-20)
    one.start(wrapper)
    overlay.up()
    with session_stays(one, two), session_stays(two, one):
        for years in (30, -30):
            step(years)
            time.sleep(1.5)
            assert_carries(one, two)
            assert 0 <= one.stats()["uptime_seconds"] < 600
