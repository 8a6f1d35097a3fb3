"""retapctl and retapd --check with a roster: a file of peers that all hosts include."""
import shlex
import subprocess

import pytest

from test_setup import FORMS, KEY, init, retapctl

OTHER_KEY = "A" * 43 + "="
HUB = f"[peer hub]\npublic-key = {KEY}\nendpoint = hub.test\n"


def check(path):
    return subprocess.run(["retapd", "--check", "--config", path], capture_output=True, text=True,
                          timeout=60)


def settings(path):
    return [line for line in check(path).stdout.splitlines() if not line.startswith("#")]


@pytest.fixture
def main(tmp_path):
    """A host's configuration, which includes peers.d/hub.conf."""
    path = tmp_path / "a.conf"
    assert retapctl("init", "--config", path, "--include", "peers.d/*.conf").stderr == ""
    (tmp_path / "peers.d/hub.conf").write_text(HUB)
    return path


@pytest.mark.parametrize("mode", ["tap", "tun"])
def test_one_roster_serves_all_hosts(tmp_path, mode):
    roster, printed = tmp_path / "roster", ""
    hosts = {"hub": ["--endpoint", "hub.test"], "a": ["--via", "hub"], "b": ["--via", "hub"]}
    for number, (name, words) in enumerate(hosts.items(), 1):
        words = [*words, "--peer-name", name, "--config", tmp_path / f"{name}.conf"]
        made = retapctl("init", *words, "--mode", mode, "--address", f"10.77.0.{number}/24",
                        "--include", "roster", *["--relay"] * (name == "hub"))
        section = retapctl("section", *words).stdout
        assert made.returncode == 0 and "cannot include" in made.stderr
        assert f"\n\n{section}\n" in made.stdout and "add-peer" not in made.stdout
        assert ("endpoint" in section) == (name == "hub")
        printed += section
    roster.write_text(printed)
    for name in hosts:
        result = check(tmp_path / f"{name}.conf")
        assert (result.returncode, result.stderr) == (0, "")
        assert f"# Skipped: peer {name}," in result.stdout and result.stdout.count("[peer ") == 2
        assert result.stdout.count("via = hub\n") == (name != "hub")
        (tmp_path / "flat").write_text(result.stdout)
        assert settings(tmp_path / "flat") == settings(tmp_path / f"{name}.conf")


@pytest.mark.parametrize("mark, encoding, newline", FORMS)
def test_a_roster_may_have_any_form(main, mark, encoding, newline):
    expected = settings(main)
    (main.parent / "peers.d/hub.conf").write_bytes(
        (mark + HUB).replace("\n", newline).encode(encoding))
    assert "[peer hub]" in expected and settings(main) == expected


def test_init_writes_the_keys_that_it_is_given(tmp_path):
    path = tmp_path / "a.conf"
    command = init(path, "--relay", "--batch", "20ms", "--dscp", "inherit", "--fwmark", "0x7470",
                   "--via", "hub, hub2")
    assert command[-2:] == ["--via", "hub,hub2"] and "--endpoint" not in command
    assert {"relay = yes", "batch = 20ms", "dscp = inherit", "fwmark = 0x7470"} <= {*settings(path)}
    assert "--endpoint" not in init(tmp_path / "b.conf", "--endpoint", "none")


def test_the_daemon_can_read_what_the_commands_make(tmp_path):
    retapctl("init", "--config", tmp_path / "a.conf", "--include", "d/*", umask=0o077)
    retapctl("add-peer", "--roster", tmp_path / "d/all", "b", KEY, umask=0o077)
    assert [(tmp_path / name).stat().st_mode & 0o777 for name in ("d", "d/all")] == [0o755, 0o644]


def test_add_peer_knows_the_included_peers(main):
    before = main.read_text()
    for words, status, message in [
        (["HUB", OTHER_KEY], 1, f"peer hub is already in {main.parent}/peers.d/hub.conf:1, which"),
        (["b", KEY], 1, "peers.d/hub.conf:2: public-key"),
        (["b", OTHER_KEY, "--via", "hbu"], 1, "did you mean 'hub'?"),
        (["b", OTHER_KEY, "--via", "B"], 2, "its own relay"),
        (["b", OTHER_KEY, "--through", "hbu"], 1, "did you mean 'hub'?"),
        (["b", OTHER_KEY, "--through", "B"], 2, "its own cache"),
    ]:
        result = retapctl("add-peer", "--config", main, *words)
        assert result.returncode == status and message in result.stderr
    result = retapctl("add-peer", "--config", main, "b", OTHER_KEY, "--via", "hub")
    assert result.stdout.startswith("Added peer b ")
    assert main.read_text() == f"{before}\n[peer b]\npublic-key = {OTHER_KEY}\nvia = hub\n"


def test_remove_peer_leaves_an_included_peer_to_its_file(main):
    roster = main.parent / "peers.d/hub.conf"
    main.write_text(before := main.read_text() + "[peer hub]\nbandwidth = 1Mbit\n")
    result = retapctl("remove-peer", "--config", main, "hub")
    assert result.returncode == 1 and f"hub is in {roster}:1" in result.stderr
    assert (main.read_text(), roster.read_text()) == (before, HUB)
    assert retapctl("remove-peer", "--roster", roster, "hub").returncode == 0
    assert (main.read_text(), roster.read_text()) == (before, "")


def test_remove_peer_keeps_a_relay_that_is_named(main):
    roster = main.parent / "peers.d/hub.conf"
    retapctl("add-peer", "--config", main, "b", OTHER_KEY)
    roster.write_text(HUB + "via = b\n")
    result = retapctl("remove-peer", "--config", main, "b")
    assert result.returncode == 1 and f"{roster}:4: b is a relay of peer hub" in result.stderr
    assert "[peer b]" in main.read_text()


def test_remove_peer_keeps_a_cache_that_is_named(main):
    roster, before = main.parent / "peers.d/hub.conf", main.read_text()
    cache = f"[peer b]\npublic-key = {OTHER_KEY}\n"
    line = "through = b\n"
    for own, theirs, user in [("", line, "peer hub"), (line, "", "this host")]:
        main.write_text(before + own + cache)
        roster.write_text(HUB + theirs)
        result = retapctl("remove-peer", "--config", main, "b")
        assert result.returncode == 1 and f": b is a cache of {user}" in result.stderr


def test_a_site_goes_from_init_to_the_other_hosts(tmp_path):
    one, other = tmp_path / "retap0.conf", tmp_path / "other/retap0.conf"
    command = init(one, "--site", "branch", "--peer-name", "one")
    init(other, "--site", "branch")
    assert retapctl(*command, "--config", other).stderr == ""
    assert settings(other).count("site = branch") == 2

    one.write_text(one.read_text() + "through = edge\n")
    assert "\nsite = branch\nthrough = edge\n" in retapctl("section", "--config", one).stdout
    section = retapctl("section", "--config", one, "--site", "none", "--through", "core",
                       "--share-group", "all").stdout
    assert section.endswith("\nshare-group = all\nthrough = core\n")
    result = retapctl(*command, "--through", "edge", "--roster", tmp_path / "roster")
    assert "has no peer edge yet, and hosts refuse a cache" in result.stderr


def test_remove_peer_mends_peers_that_have_moved_into_the_roster(main):
    before, second = main.read_text(), f"[peer b]\npublic-key = {OTHER_KEY}\n"
    main.write_text(before + HUB + second)
    (main.parent / "peers.d/b.conf").write_text(second)
    result = retapctl("remove-peer", "--config", main, "hub")
    assert result.returncode == 0 and "peer b is already in" in result.stderr
    assert retapctl("remove-peer", "--config", main, "b").stderr == ""
    assert main.read_text() == before


def test_the_printed_commands_build_a_roster(tmp_path):
    roster = tmp_path / "roster"
    spoke = init(tmp_path / "retap0.conf", "--peer-name", "spoke", "--via", "hub")
    result = retapctl(*spoke, "--roster", roster)
    assert result.returncode == 0 and "has no peer hub yet" in result.stderr
    assert retapctl("add-peer", "hub", KEY, "--roster", roster).stderr == ""
    assert "already on line" in retapctl(*spoke, "--roster", roster).stderr
    assert "is a relay of peer spoke" in retapctl("remove-peer", "hub", "--roster", roster).stderr
    for name in ("spoke", "hub"):
        assert retapctl("remove-peer", name, "--roster", roster).returncode == 0
    assert "[peer" not in roster.read_text()


@pytest.mark.parametrize("words, status, message", [
    (f"add-peer b {KEY} --roster a.conf", 1, "[interface] cannot stand here"),
    (f"add-peer b {KEY} --roster r --config a.conf", 2, "not both"),
    ("remove-peer b --roster missing", 1, "No such file"),
    ("section --config a.conf --peer-name a --via a", 2, "its own relay"),
    ("section --config a.conf --peer-name a --through a", 2, "its own cache"),
    ("init --config b.conf --site 'a b'", 2, "site = a b"),
    ("section --config keyless", 1, "cannot read the private key"),
    ("init --config b.conf --include '*/a'", 2, "wildcards work in a file's name"),
])
def test_a_refusal_changes_nothing(main, words, status, message):
    (main.parent / "keyless").write_text("[interface]")
    before = {file: file.read_bytes() for file in main.parent.rglob("*") if file.is_file()}
    result = retapctl(*shlex.split(words), cwd=main.parent)
    assert (result.returncode, result.stdout) == (status, "") and message in result.stderr
    assert {file: file.read_bytes() for file in main.parent.rglob("*") if file.is_file()} == before
