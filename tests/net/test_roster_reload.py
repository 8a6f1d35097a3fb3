"""Daemons that take their peers from files which all of them include."""
import pytest

from checks import assert_carries
from lab.host import shell


def names(daemon):
    return [peer["name"] for peer in daemon.stats()["peers"]]


@pytest.mark.parametrize("mode", ["tap", "tun"])
def test_a_reload_follows_the_roster(make_overlay, mode):
    one, two, three = overlay = make_overlay(3, mode=mode, cache_size="4M")
    (roster := overlay.lab.folder / "peers.d").mkdir()

    def enrol(daemon):
        shell(f"retapctl section --config {daemon.config_file} --peer-name {daemon.name}"
              f" --endpoint {daemon.host.underlay} > {roster}/{daemon.name}.conf")

    for daemon in overlay:
        daemon.peers.clear()
        daemon.interface["include"] = roster / "*.conf"
        daemon.write_config()
    enrol(one)
    enrol(two)
    for daemon in overlay:
        daemon.start()
    one.wait_up()
    assert names(one) == [two.name]

    enrol(three)
    assert one.stats()["config_file"]["state"] == "needs-reload"
    assert one.reload()["needs_restart"] == []
    one.wait_up()
    assert_carries(one, three)

    (roster / f"{two.name}.conf").write_text("\n[peer")
    assert f"{two.name}.conf:2: " in one.request("reload")["error"]
    assert_carries(one, two)

    (roster / f"{two.name}.conf").unlink()
    one.reload()
    assert names(one) == [three.name] and one.stats()["config_file"]["state"] == "applied"
    assert_carries(one, three)
