"""What `retapctl stats` says of real daemons."""
import os

from lab.host import wait_until
from lab.traffic import MEGABYTE, transfer


def text_of(daemon):
    result = daemon.ctl("stats")
    assert result.returncode == 0, result.stderr
    return result.stdout


def wait_says(daemon, words):
    wait_until(lambda: words in text_of(daemon), f"the stats of {daemon.name} say {words!r}")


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
