"""The cache on disk, while nothing is wrong with it. A restart shows what came from there."""
import os
import pwd
import re
import stat
from pathlib import Path

import pytest

from checks import NOT_SAVED, assert_carries, built_release, cost, start_release
from lab.content import noise
from lab.host import wait_until
from lab.traffic import MEGABYTE, transfer
from stores import (RECALLED, assert_works, complaints, folder, give_stores, on_disk, ready,
                    segments, stop, store, stored)

RELEASE = re.findall(r"^\w+", Path(__file__).with_name("releases").read_text(), re.MULTILINE)[-1]


@pytest.mark.sanitized
@pytest.mark.parametrize("mode, workers", [("tap", 1), ("tun", 2)])
def test_more_than_the_cache_is_recalled_after_a_kill_and_a_stop(make_overlay, mode, workers):
    one, two = overlay = ready(give_stores(make_overlay(mode=mode, workers=workers,
                                                        cache_size="8M")))
    data = stored(one, two, 12)
    for daemon in overlay:
        daemon.kill()
    assert cost(ready(overlay), one, two, data) < RECALLED
    assert one.peer(two)["store"] and one.peer(two)["tx"]["recall_saved_bytes"] > 0.8 * len(data)
    stop(overlay)
    assert cost(ready(overlay), two, one, data) < RECALLED  # a restore
    for daemon in overlay:
        assert len(data) - MEGABYTE < on_disk(daemon) < 1.4 * len(data)
        assert store(daemon)["read_pages"] > 0 and not complaints(daemon)


@pytest.mark.sanitized
def test_a_restore_finds_room_in_caches_that_the_backup_has_filled(make_overlay):
    one, two = overlay = ready(give_stores(make_overlay(workers=2, cache_size="16M")))
    data = stored(one, two, 18)
    assert cost(overlay, two, one, data) < RECALLED
    assert two.peer(one)["tx"]["refused_recalls"] == 0


@pytest.mark.sanitized
def test_the_store_of_the_receiver_is_enough(make_overlay):
    one, two = overlay = make_overlay(workers=2)
    data = stored(*ready(give_stores(overlay, [two])), 8)
    stop(overlay)
    assert cost(ready(overlay), one, two, data) < RECALLED + 7
    assert store(one) is None and one.peer(two)["store"] and not two.peer(one)["store"]


def test_data_goes_back_cheaply_without_any_store(make_overlay):
    one, two = overlay = make_overlay(workers=2).up()
    data = noise(4)
    transfer(one.host, two.host, data, steady=True)
    assert cost(overlay, two, one, data) < RECALLED


def test_the_files_are_private_sealed_and_tagged_and_bypass_stays_out(make_overlay):
    one, two = overlay = ready(give_stores(make_overlay(bypass="fd77::/64")))
    transfer(one.host, two.host, noise(4), two.host.overlay6)
    data = stored(one, two, 1)
    stop(overlay)
    for daemon in overlay:
        assert on_disk(daemon) < 2 * MEGABYTE
        assert stat.S_IMODE(folder(daemon).stat().st_mode) == 0o700
        assert (folder(daemon) / "CACHEDIR.TAG").read_text().startswith(
            "Signature: 8a477f597d28d172789f06886806bc55")
        for path in folder(daemon).iterdir():
            assert stat.S_IMODE(path.stat().st_mode) == 0o600
            assert data[500000:500032] not in path.read_bytes()


@pytest.mark.sanitized
def test_flush_reaches_both_disks_once_and_spares_other_peers(make_overlay):
    one, two, three = overlay = ready(give_stores(make_overlay(3, star=True)))
    flushed, spared = stored(one, two), stored(one, three)
    assert one.ctl("flush", two.name).returncode == 0
    assert on_disk(one) < len(spared) + MEGABYTE
    wait_until(lambda: not segments(two), "h2 has emptied its store")
    assert cost(ready(overlay), one, two, flushed) > NOT_SAVED

    later = stored(one, two)
    two.stop()
    ready(overlay)  # h1 still has the instance that it chose for the flush
    stop(overlay)
    assert cost(ready(overlay), one, two, later) < RECALLED
    assert cost(overlay, one, three, spared) < RECALLED
    assert one.ctl("flush").returncode == 0 and not segments(one)


def test_a_peer_keeps_its_pages_under_a_new_name_and_loses_them_when_removed(make_overlay):
    one, two, three = overlay = ready(give_stores(make_overlay(3, star=True,
                                                               summary_interval="off")))
    data, _ = stored(one, two), stored(one, three)
    one.peers = {"renamed": one.peers[two.name]}
    one.reload()
    wait_until(lambda: store(one)["used_bytes"] < len(data) + MEGABYTE, "h3's pages are gone")
    assert on_disk(one) < len(data) + MEGABYTE
    stop(overlay)
    overlay.daemons.remove(three)
    assert cost(ready(overlay), one, two, data) < RECALLED

    one.stop()
    one.peers["renamed"]["share_group"] = "site"  # which would see what was private so far
    ready(overlay)
    assert not segments(one)


def test_the_size_and_the_directory_need_a_restart(make_overlay):
    [one] = ready(give_stores(make_overlay(1)))
    one.interface |= {"store_size": "1G", "store_directory": folder(one) / "other"}
    assert sorted(one.reload()["needs_restart"]) == ["store-directory", "store-size"]
    assert store(one)["size_bytes"] == 64 * MEGABYTE
    assert store(one)["directory"] == str(folder(one))


def test_a_released_peer_is_served_and_nothing_is_stored_for_it(make_overlay):
    new, old = overlay = make_overlay()
    start_release(old, built_release(RELEASE))
    give_stores(overlay, [new]).up()
    assert_carries(new, old)
    assert not new.peer(old)["store"] and store(new)["pages"] == 0
    assert old.peer(new)["rx"]["malformed_records"] == 0


def test_the_user_gets_a_directory_that_is_new_or_was_roots(make_overlay):
    if Path("/proc/self/uid_map").read_text().split()[2] == "1":
        pytest.skip("this user namespace has no second user")
    nobody = pwd.getpwnam("nobody")
    one, two = overlay = give_stores(make_overlay())
    os.chmod(overlay.lab.folder, 0o755)
    one.interface["user"] = nobody.pw_name
    data = stored(*ready(overlay))
    stop(overlay)
    two.interface["user"] = nobody.pw_name
    assert cost(ready(overlay), one, two, data) < RECALLED
    assert_works(overlay, two, one)
    for daemon in overlay:
        paths = [folder(daemon), *folder(daemon).iterdir()]
        assert {path.stat().st_uid for path in paths} == {nobody.pw_uid}
        assert not complaints(daemon)
