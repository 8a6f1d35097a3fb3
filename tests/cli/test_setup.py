"""retapctl init and add-peer."""
import shlex
import subprocess

import pytest

KEY = "11qYAYKxCrfVS/7TyWQHOg7hcvPapiMlrwIaaPcHURo="
SECTION = f"\n[peer b]\npublic-key = {KEY}\n"


def retapctl(*words, **options):
    return subprocess.run(["retapctl", *map(str, words)], capture_output=True, text=True,
                          timeout=60, **options)


def init(path, *words, **options):
    """Returns the arguments of the add-peer command that init prints."""
    result = retapctl("init", "--config", path, *words, **options)
    assert result.returncode == 0, result.stderr
    return next(shlex.split(line)[1:] for line in result.stdout.splitlines() if "add-peer" in line)


def test_the_printed_command_adds_the_host_elsewhere(tmp_path):
    ours, theirs = tmp_path / "a/retap0.conf", tmp_path / "b/retap0.conf"
    command = init(ours, "--address", "10.77.0.1/24,fd77::1/64", "--listen", "7000",
                   "--endpoint", "[2001:db8::1]", "--peer-name", "alpha")
    init(theirs, "--address", "10.77.0.2/24")
    result = retapctl(*command, "--config", theirs)
    assert (result.returncode, result.stderr) == (0, "")
    key = retapctl("pubkey", input=ours.with_suffix(".key").read_text()).stdout
    assert theirs.read_text().endswith(
        f"\n[peer alpha]\npublic-key = {key}endpoint = [2001:db8::1]:7000\n"
        "allowed-ips = 10.77.0.1/32\nallowed-ips = fd77::1/128\n")
    assert "the host's own" in retapctl(*command, "--config", ours).stderr


def test_the_endpoint_is_the_address_listened_on(tmp_path):
    command = init(tmp_path / "site.conf", "--listen", "192.0.2.7:9")
    assert command[:2] == ["--interface", "site"] and command[-2:] == ["--endpoint", "192.0.2.7:9"]


@pytest.mark.parametrize("umask", [0, 0o077])
def test_modes_do_not_depend_on_the_umask(tmp_path, umask):
    init(tmp_path / "new/a.conf", umask=umask)
    for name, mode in {"new": 0o755, "new/a.conf": 0o644, "new/a.key": 0o600}.items():
        assert (tmp_path / name).stat().st_mode & 0o777 == mode


def test_init_overwrites_nothing(tmp_path):
    path = tmp_path / "a.conf"
    first = init(path)
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    again = retapctl("init", "--config", path, "--mode", "tun")
    assert again.returncode == 1 and "exists already" in again.stderr
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before
    path.unlink()
    assert init(path) == first


def test_a_failed_init_leaves_no_key(tmp_path):
    (tmp_path / "a.conf").symlink_to("elsewhere")
    assert retapctl("init", "--config", tmp_path / "a.conf").returncode == 1
    assert [file.name for file in tmp_path.iterdir()] == ["a.conf"]


@pytest.mark.parametrize("words", [
    ["--address", "10.77.0/24"], ["--mode", "tin"], ["--endpoint", "a;b"], ["--peer-name", "$(a)"],
    ["--address", "10.77.0.1/24,10.77.0.1/24"],
])
def test_init_with_a_wrong_value_writes_nothing(tmp_path, words):
    assert retapctl("init", "--config", tmp_path / "a.conf", *words).returncode != 0
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("mark, encoding, newline", [
    ("", "utf-8", "\n"), ("\ufeff", "utf-8", "\r\n"),
    ("\ufeff", "utf-16-le", "\r\n"), ("\ufeff", "utf-16-be", "\n"),
])
def test_add_peer_keeps_the_files_form(tmp_path, mark, encoding, newline):
    path, text = tmp_path / "a.conf", mark + "[interface]\n# no newline after this café"
    path.write_bytes(text.replace("\n", newline).encode(encoding))
    assert retapctl("add-peer", "--config", path, "b", KEY).returncode == 0
    assert path.read_bytes() == (text + SECTION).replace("\n", newline).encode(encoding)


@pytest.mark.parametrize("text, words, status, message", [
    (SECTION, ["c", KEY], 1, "is already on line 3"),
    (SECTION, ["B", "A" * 43 + "="], 1, "peer b is already on line 2"),
    ("\nlsiten = 1", ["b", KEY], 1, "a.conf:2: unknown key"),
    ("\n" * ((1 << 20) - 20), ["b", KEY], 1, "larger than the limit"),
    ("", ["b", KEY[1:]], 2, "expected the 44 characters"),
    ("", ["b]\n[peer c", KEY], 2, "cannot be a peer's name"),
    ("", ["b", KEY, "--endpoint", "a\nshare-group = site"], 2, "expected HOST"),
], ids=range(7))
def test_a_refused_peer_changes_nothing(tmp_path, text, words, status, message):
    path = tmp_path / "a.conf"
    path.write_text("[interface]" + text)
    result = retapctl("add-peer", "--config", path, *words)
    assert result.returncode == status and message in result.stderr
    assert path.read_text() == "[interface]" + text


def test_add_peer_warns_of_what_cannot_work(tmp_path):
    path = tmp_path / "a.conf"
    init(path, "--mode", "tun", "--address", "10.77.0.1/24")
    assert "without allowed-ips" in retapctl("add-peer", "--config", path, "b", KEY).stderr
    twin = init(tmp_path / "b.conf", "--address", "10.77.0.1/24", "--peer-name", "twin")
    assert "our own address" in retapctl(*twin, "--config", path).stderr
