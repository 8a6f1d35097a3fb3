"""No fault of the store costs more than savings: each gives one line, and traffic goes on.

h1 sends, and h2 has the fault. Every transfer checks the bytes that arrive.
"""
import os
import shutil
import time

import pytest

from checks import NOT_SAVED, assert_carries, cost, preloading
from lab.content import noise
from lab.host import shell, wait_until
from lab.traffic import MEGABYTE, transfer
from stores import (RECALLED, assert_one_complaint, assert_works, complaints, folder, give_stores,
                    on_disk, ready, segments, stop, store, stored, wait_logged, wait_state)

WASTED = 115  # percent: data that was recalled in vain is sent once


@pytest.fixture
def overlay(make_overlay):
    return give_stores(make_overlay())


def feed_until(sender, receiver, condition, what):
    def holds():
        transfer(sender.host, receiver.host, noise(0.5))
        time.sleep(0.05)
        return condition()

    wait_until(holds, what)


def feed_until_logged(sender, receiver, words):
    feed_until(sender, receiver, lambda: words in receiver.log(), f"{receiver.name} logs '{words}'")


def largest(daemon):
    return max(segments(daemon), key=lambda path: path.stat().st_size)


def damage(path):
    with path.open("r+b") as file:
        for share in (0.3, 0.6):
            file.seek(int(share * path.stat().st_size))
            file.write(os.urandom(512))


def truncate(path):
    os.truncate(path, path.stat().st_size // 2)


@pytest.mark.parametrize("harm, limit", [(damage, 2 * RECALLED), (truncate, 50 + RECALLED)])
def test_a_damaged_file_loses_only_its_damaged_part(overlay, harm, limit):
    one, two = ready(overlay)
    data = stored(one, two)
    stop(overlay)
    harm(largest(two))
    assert cost(ready(overlay), one, two, data) < limit
    assert_one_complaint(two, "is damaged")


def test_swapped_files_and_those_of_others(overlay):
    one, two = ready(overlay)
    data = stored(one, two)
    stored(two, one)
    stop(overlay)
    first, *_, last = segments(two)
    notes = folder(two) / "notes"
    shell(f"mv {first} {notes} && mv {last} {first} && mv {notes} {last}")
    notes.write_text("precious")
    os.mkfifo(folder(two) / f"{1 << 40:016x}.segment")
    assert cost(ready(overlay), one, two, data) < WASTED
    assert len(complaints(two)) == 1
    assert two.ctl("flush").returncode == 0 and notes.read_text() == "precious"


def test_a_changed_key(overlay):
    one, two = ready(overlay)
    data = stored(one, two)
    stop(overlay)
    two.public_key = two.new_key()
    one.add_peer(two)
    ready(overlay)
    assert_one_complaint(two, "another private key")
    assert not segments(one) and not segments(two)
    assert cost(overlay, one, two, data) > NOT_SAVED


def test_a_smaller_size(overlay):
    one, two = ready(give_stores(overlay, size="256M"))
    for _ in range(10):  # in steps that a slow disk can follow
        stored(one, two, 8)
    two.stop()
    ready(give_stores(overlay, [two], size="64M"))
    assert_one_complaint(two, "more than `store-size`")
    assert 32 * MEGABYTE < on_disk(two) <= 64 * MEGABYTE
    assert_carries(one, two)


def test_a_peer_whose_store_was_rolled_back_or_is_gone(overlay):
    one, two = ready(overlay)
    old = stored(one, two)
    shutil.copytree(folder(two), copy := folder(two).with_name("copy"))
    new = stored(one, two)
    stop(overlay)
    shutil.rmtree(folder(two))
    copy.rename(folder(two))
    assert cost(ready(overlay), one, two, old) < RECALLED
    assert NOT_SAVED - RECALLED < cost(overlay, one, two, new) < WASTED
    assert one.peer(two)["tx"]["refused_recalls"] > 0

    stop(overlay)
    shutil.rmtree(folder(two))
    assert NOT_SAVED < cost(ready(overlay), one, two, old) < WASTED
    wait_until(lambda: store(two)["plain_bytes"] > len(old) - MEGABYTE / 8, "h2 has it again")
    stop(overlay)
    assert cost(ready(overlay), one, two, old) < RECALLED
    assert not complaints(one)


def test_a_directory_that_vanishes_is_made_anew(overlay):
    one, two = ready(overlay)
    stored(one, two)
    folder(two).rename(gone := folder(two).with_name("gone"))
    shutil.rmtree(gone)
    assert_carries(one, two)
    assert_one_complaint(two, "removed or replaced")
    feed_until(one, two, lambda: segments(two), "h2 writes to a new directory")
    assert_works(overlay, one, two)


def test_a_directory_that_comes_late_is_loaded(overlay):
    one, two = ready(overlay)
    data = stored(one, two)
    stop(overlay)
    folder(two).rename(late := folder(two).with_name("late"))
    ready(overlay)
    shell(f"rm {folder(two)}/CACHEDIR.TAG && mv -T {late} {folder(two)}")
    feed_until_logged(one, two, "removed or replaced")
    wait_until(lambda: store(two)["plain_bytes"] > len(data) - MEGABYTE / 8, "h2 has loaded it")
    assert cost(ready(overlay), one, two, data) < RECALLED


def test_two_daemons_on_one_directory(overlay):
    one, two = overlay
    two.interface["store_directory"] = folder(one)
    one.start()
    wait_state(one, "ready")
    overlay.up()
    wait_state(two, "unavailable")
    assert_carries(one, two)
    assert "another daemon" in two.request("flush")["error"]
    assert_one_complaint(two, "another daemon")
    assert not complaints(one)
    one.stop()
    wait_state(two, "ready")


def start_on_mount(daemon, arguments):
    """In a mount namespace of its own. Returns a function that runs a command there."""
    folder(daemon).mkdir(parents=True, exist_ok=True)
    daemon.start(["unshare", "--mount", "sh", "-c",
                  f'mount {arguments} {folder(daemon)} && exec "$@"', "sh"])
    return lambda command: shell(f"nsenter --mount --target {daemon.process.pid} {command}")


def test_a_full_disk_keeps_its_last_space(overlay):
    one, two = overlay
    inside = start_on_mount(two, "-t tmpfs -o size=16m,mode=700 store")
    ready(overlay)
    feed_until_logged(one, two, "nearly full")
    transfer(one.host, two.host, noise(8))
    assert int(inside(f"df -B1 --output=avail {folder(two)}").split()[1]) > 0.04 * 16 * MEGABYTE
    assert_one_complaint(two, "nearly full")
    inside(f"mount -o remount,size=256m {folder(two)}")
    feed_until_logged(one, two, "has room again")


def test_a_read_only_directory_still_serves_what_it_has(overlay):
    one, two = ready(overlay)
    data = stored(one, two)
    stop(overlay)
    start_on_mount(two, f"-o bind,ro {folder(two)}")
    assert cost(ready(overlay), one, two, data) < RECALLED
    assert_carries(one, two)
    wait_state(two, "failing")
    assert_one_complaint(two, "Read-only file system")
    for _ in range(2):
        refusal = two.ctl("flush")
        assert refusal.returncode == 1 and "the store is not yet" in refusal.stderr


def start_faulty(overlay, daemon):
    daemon.start([*preloading("faulty_disk", overlay.lab), f"FAULTY_DISK={overlay.lab.folder}"])


def only_on_disk(overlay, faulty):
    """Returns data that the daemons have stored before a restart."""
    start_faulty(overlay, faulty)
    data = stored(*ready(overlay))
    stop(overlay)
    start_faulty(overlay, faulty)
    ready(overlay)
    return data


def test_errors_of_the_disk_and_their_end(overlay):
    one, two = overlay
    data = only_on_disk(overlay, two)
    (switch := overlay.lab.folder / "fail").touch()
    assert cost(overlay, one, two, data) < WASTED
    assert_carries(one, two)
    wait_state(two, "failing")
    for words in ("cannot read", "cannot write"):
        assert sum(words in line and "Input/output" in line for line in complaints(two)) == 1
    switch.unlink()
    feed_until_logged(one, two, "can be written again")
    assert store(two)["state"] == "ready"


def test_a_flush_fails_until_the_files_are_listed_and_their_removal_is_synced(overlay):
    one, two = ready(overlay)
    stored(one, two)
    stop(overlay)
    (nostat := overlay.lab.folder / "nostat").touch()
    (nosync := overlay.lab.folder / "nosync").touch()
    start_faulty(overlay, two)
    wait_state(two, "unavailable")
    assert "cannot read" in two.request("flush")["error"]
    assert_one_complaint(two, "cannot read")
    nostat.unlink()
    wait_until(lambda: not segments(two), "the flush has reached the disk")
    assert "Input/output" in two.request("flush")["error"]
    nosync.unlink()
    assert two.ctl("flush").returncode == 0


def test_a_disk_that_hangs_holds_up_nothing_else(overlay):
    one, two = overlay
    data = only_on_disk(overlay, two)
    (switch := overlay.lab.folder / "hang").touch()
    assert cost(overlay, one, two, data) < WASTED
    transfer(one.host, two.host, noise(16))
    two.reload()
    assert "does not answer" in two.request("flush")["error"]
    assert_one_complaint(two, "does not answer")
    figures = store(two)
    assert figures["state"] == "hung" and figures["too_slow"] and figures["skipped_pages"] > 0

    switch.unlink()
    wait_until(lambda: store(two)["used_bytes"] == 0, "the flush has reached the disk")
    wait_logged(two, "answers again")
    two.stop()
    assert not segments(two)  # nor have the pages that were waiting landed since


def test_a_daemon_starts_and_stops_on_a_disk_that_hangs(overlay):
    one, two = overlay
    (overlay.lab.folder / "hang").touch()
    start_faulty(overlay, two)
    assert_carries(*overlay.up())
    two.stop()
    assert "without waiting longer for the disk" in two.log()
