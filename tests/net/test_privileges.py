"""A daemon that starts as root and becomes another user, and a key that it can no longer read."""
import os
import pwd
from pathlib import Path

import pytest

from checks import assert_carries, preloading
from lab.content import noise
from lab.traffic import transfer

CAP_NET_ADMIN = 1 << 12


@pytest.fixture
def nobody():
    if Path("/proc/self/uid_map").read_text().split()[2] == "1":
        pytest.skip("this user namespace has no second user")
    return pwd.getpwnam("nobody")


def become(daemon, user):
    daemon.interface["user"] = user.pw_name
    os.chown(daemon.host.folder, user.pw_uid, -1)


def test_every_thread_drops_to_the_user_and_keeps_only_what_reload_needs(make_overlay, nobody):
    one, two = overlay = make_overlay()
    become(one, nobody)
    one.start(preloading("root_thread", overlay.lab))
    overlay.up()
    for task in Path(f"/proc/{one.process.pid}/task").iterdir():
        try:
            lines = (task / "status").read_text().splitlines()
        except (FileNotFoundError, ProcessLookupError):  # a lookup's thread has ended
            continue
        status = dict(line.split(":", 1) for line in lines)
        assert status["Uid"].split() == [str(nobody.pw_uid)] * 4
        assert status["Gid"].split() == [str(nobody.pw_gid)] * 4
        assert int(status["CapPrm"], 16) & ~CAP_NET_ADMIN == 0
    one.interface["address"] += ", 10.77.0.11/24"
    one.reload()
    transfer(two.host, one.host, noise(1), "10.77.0.11")


def test_a_thread_that_stays_root_stops_the_start(make_overlay, nobody):
    [one] = overlay = make_overlay(1)
    become(one, nobody)
    one.launch([*preloading("root_thread", overlay.lab), "ROOT_THREAD_ALWAYS=1"])
    assert one.wait_exit() == 1
    assert "stays root" in one.log()


@pytest.mark.parametrize("key", ["readable", "root's", "in root's folder"])
def test_a_new_key_is_named_as_needing_a_restart(make_overlay, request, key):
    one, two = overlay = make_overlay()
    if key != "readable":
        become(one, request.getfixturevalue("nobody"))
    if key == "in root's folder":
        (closed := overlay.lab.folder / "closed").mkdir(0o700)
        one.interface["private_key_file"] = one.key_file = one.key_file.rename(closed / "key")
    overlay.up()
    assert one.reload()["needs_restart"] == []
    one.new_key()
    for _ in range(2):
        assert one.reload()["needs_restart"] == ["private-key-file"]
    assert "private-key-file" in one.ctl("reload").stdout + one.log()
    assert one.stats()["public_key"] == one.public_key
    assert_carries(one, two)
