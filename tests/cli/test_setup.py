"""retapctl init, add-peer and remove-peer, and the warnings that they share with retapd."""
import contextlib
import fcntl
import os
import re
import shlex
import struct
import subprocess
import sys
import time
from pathlib import Path

import pytest

KEY = "11qYAYKxCrfVS/7TyWQHOg7hcvPapiMlrwIaaPcHURo="
SECTION = f"\n[peer b]\npublic-key = {KEY}\n"
FORMS = [("", "utf-8", "\n"), ("\ufeff", "utf-8", "\r\n"),
         ("\ufeff", "utf-16-le", "\r\n"), ("\ufeff", "utf-16-be", "\n")]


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
    first = init(path, "--listen", "192.0.2.7:9")
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    again = retapctl("init", "--config", path, "--mode", "tun")
    assert again.returncode == 1 and "exists already" in again.stderr
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before
    path.unlink()
    assert init(path, "--listen", "192.0.2.7:9") == first


def test_init_writes_the_store_size_that_it_prints(tmp_path):
    result = retapctl("init", "--config", tmp_path / "a.conf")
    text = (tmp_path / "a.conf").read_text()
    size = re.search("^store-size = (.*)", text, re.MULTILINE)[1]
    said = "/var/cache/retap/a is off" if size == "off" else f"up to {size} of traffic"
    assert said in result.stdout and ",\nsince its " in result.stdout
    assert "store-directory" not in text


@pytest.mark.parametrize("size, said", [("2T", "up to 2T of traffic"), ("off", "is off.")])
def test_init_takes_a_store_as_it_is_given(tmp_path, size, said):
    result = retapctl("init", "--config", "etc/a.conf", "--store-size", size,
                      "--store-directory", "disk", cwd=tmp_path)
    text = (tmp_path / "etc/a.conf").read_text()
    assert f"\nstore-size = {size}\n" in text
    assert f"\nstore-directory = {tmp_path.resolve()}/disk\n" in text
    assert said in result.stdout and "since its" not in result.stdout
    assert not (tmp_path / "disk").exists()


def test_a_failed_init_leaves_no_key(tmp_path):
    (tmp_path / "a.conf").symlink_to("elsewhere")
    assert retapctl("init", "--config", tmp_path / "a.conf").returncode == 1
    assert [file.name for file in tmp_path.iterdir()] == ["a.conf"]


@pytest.mark.parametrize("words", [
    ["--address", "10.77.0/24"], ["--mode", "tin"], ["--endpoint", "a;b"], ["--peer-name", "$(a)"],
    ["--address", "10.77.0.1/24,10.77.0.1/24"], ["--store-size", "100"], ["--store-directory", ""],
    ["--store-directory", "a\nmode = tun"],
])
def test_init_with_a_wrong_value_writes_nothing(tmp_path, words):
    assert retapctl("init", "--config", tmp_path / "a.conf", *words).returncode != 0
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("mark, encoding, newline", FORMS)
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
    ("", ["b", KEY, "--bandwidth", "50M"], 2, "50Mbit for bits, 50MB/s for bytes"),
], ids=range(8))
def test_a_refused_peer_changes_nothing(tmp_path, text, words, status, message):
    path = tmp_path / "a.conf"
    path.write_text("[interface]" + text)
    result = retapctl("add-peer", "--config", path, *words)
    assert result.returncode == status and message in result.stderr
    assert path.read_text() == "[interface]" + text


def test_add_peer_sets_a_bandwidth(tmp_path):
    path = tmp_path / "a.conf"
    path.write_text("[interface]")
    assert retapctl("add-peer", "--config", path, "b", KEY, "--bandwidth", "6 MB/s").returncode == 0
    assert path.read_text() == "[interface]" + SECTION + "bandwidth = 48Mbit\n"


def test_add_peer_warns_of_what_cannot_work(tmp_path):
    path = tmp_path / "a.conf"
    init(path, "--mode", "tun", "--address", "10.77.0.1/24")
    assert "without allowed-ips" in retapctl("add-peer", "--config", path, "b", KEY).stderr
    twin = init(tmp_path / "b.conf", "--address", "10.77.0.1/24", "--peer-name", "twin")
    assert "our own address" in retapctl(*twin, "--config", path).stderr


def test_every_command_that_reads_the_file_gives_the_same_warning(tmp_path):
    path = tmp_path / "a.conf"
    path.write_text("[interface]\ncache-size = 4M\nbypass = tcp/80; tcp/8080\n")
    warning = f"warning: {path}:3: bypass ignores 'tcp/8080'"
    for words in (["add-peer", "b", KEY], ["remove-peer", "b"]):
        result = retapctl(*words, "--config", path)
        assert result.returncode == 0 and result.stderr.startswith(f"retapctl: {warning}")
    check = subprocess.run(["retapd", "--check", "--config", path], capture_output=True, text=True)
    assert check.returncode == 0 and check.stderr.startswith(f"retapd: {warning}")
    assert "bypass = tcp/80\n" in check.stdout and "tcp/8080" not in check.stdout


@pytest.mark.parametrize("mode, given, written, said, warned", [
    ("tap", "10.77.0.1,fd77::1", "10.77.0.1/24\naddress = fd77::1/64", True, False),
    ("tap", "10.77.0.1/32", "10.77.0.1/32", False, True),
    ("tun", "10.77.0.1", "10.77.0.1/32", False, False),
])
def test_an_address_without_a_subnet(tmp_path, mode, given, written, said, warned):
    result = retapctl("init", "--config", tmp_path / "a.conf", "--mode", mode, "--address", given)
    assert result.returncode == 0
    assert f"\naddress = {written}\n" in (tmp_path / "a.conf").read_text()
    assert ("The address is 10.77.0.1/24" in result.stdout) == said
    assert ("reaches no peer" in result.stderr) == warned


@pytest.mark.parametrize("mode, warned", [("tap", True), ("tun", False)])
def test_an_invitation_from_another_subnet(tmp_path, mode, warned):
    command = init(tmp_path / "a.conf", "--mode", mode, "--address", "10.78.0.1/24")
    init(tmp_path / "b.conf", "--mode", mode, "--address", "10.77.0.2/24")
    result = retapctl(*command, "--config", tmp_path / "b.conf")
    assert result.returncode == 0
    assert ("10.78.0.1/32, outside this host's subnet 10.77.0.0/24" in result.stderr) == warned


@pytest.fixture
def isolated(tmp_path):
    """Runs a shell script on a host of its own, and returns what it printed."""
    isolate = ["unshare", "--net", "--map-root-user"]
    if subprocess.run([*isolate, "true"]).returncode:
        pytest.skip("needs user namespaces")
    return lambda script: subprocess.check_output([*isolate, "sh", "-ec", script], cwd=tmp_path,
                                                  text=True, timeout=60)


TWO_NETWORKS = """
ip link add wan type veth peer name lan
ip address add 10.1.0.1/24 dev lan
ip address add 10.2.0.1/24 dev wan
ip address add 10.2.0.9/24 dev wan
ip address add 2001:db8::1/64 dev wan nodad
ip link set lan up
ip link set wan up
until [ "$(ip link | grep -c 'state UP')" = 2 ] && ip -6 route show table local | grep -q db8::1
do sleep 0.01; done
"""


def test_the_endpoint_is_the_default_routes_source(isolated):
    steps = [":", "ip route add default via 2001:db8::2", "ip route add default via 10.2.0.2",
             "ip route replace default via 10.2.0.2 src 10.2.0.9"]
    output = isolated(TWO_NETWORKS + "".join(
        f"{step}\nretapctl init --config {n}/a.conf\n" for n, step in enumerate(steps)))
    first, *others = (shlex.split(line)[-1] for line in output.splitlines() if "add-peer" in line)
    assert first in ("10.1.0.1:7470", "10.2.0.1:7470")
    assert others == ["[2001:db8::1]:7470", "10.2.0.1:7470", "10.2.0.9:7470"]


def test_init_puts_no_store_where_it_cannot_last(isolated, tmp_path):
    init_there = "retapctl init --store-directory disk/not/yet --config"
    output = isolated(f"mkdir disk; unshare --mount sh -ec 'mount -t tmpfs none disk;"
                      f"{init_there} a.conf; mount --bind -o ro . disk; {init_there} b.conf'")
    assert re.findall(r"is off,\nsince its file system is (.*?)\.", output) == [
        "in memory", "read-only"]
    assert all("\nstore-size = off\n" in (tmp_path / f"{name}.conf").read_text() for name in "ab")


HOLD_PORTS = """
import socket, subprocess
with socket.create_server(("", 7472)), socket.socket(type=socket.SOCK_DGRAM) as udp:
    udp.bind(("", 7473))
    subprocess.run("retapctl init --config c.conf --endpoint here".split(), check=True)
"""


def test_another_overlay_gets_a_free_port(isolated, tmp_path):
    (tmp_path / "broken.conf").write_text("[interfa")
    output = isolated("retapctl init --config a.conf; retapctl init --config b.conf\n"
                      + shlex.join([sys.executable, "-c", HOLD_PORTS]))
    for name, port in {"a": 7470, "b": 7471, "c": 7474}.items():
        assert f"\nlisten = [::]:{port}\n" in (tmp_path / f"{name}.conf").read_text()
    assert "--endpoint here:7474" in output and output.count("since 7470 is taken") == 2


ABOVE = "# \u0a0d\u0d0a caf\u00e9\n[interface] # ours\n\n# about b\n"
REMOVED = f" [Peer 'b'] # old\n# inside\n\npublic-key = {KEY} ; its key\nendpoint = b\n"
BELOW = f"# about bb\n[peer bb]\npublic-key = {'A' * 43}=\n# the end"


@pytest.mark.parametrize("mark, encoding, newline", [*FORMS, ("", "utf-8", "\r")])
@pytest.mark.parametrize("above, below", [(ABOVE, BELOW), ("", ABOVE + BELOW)], ids=["in", "first"])
def test_remove_peer_takes_one_section_and_keeps_the_form(tmp_path, mark, encoding, newline,
                                                          above, below):
    path = tmp_path / "a.conf"
    path.write_bytes((mark + above + REMOVED + below).replace("\n", newline).encode(encoding))
    result = retapctl("remove-peer", "B", "--config", path)
    assert result.returncode == 0 and "retapctl reload" in result.stdout
    assert path.read_bytes() == (mark + above + below).replace("\n", newline).encode(encoding)


def test_remove_peer_undoes_add_peer(tmp_path):
    path = tmp_path / "a.conf"
    init(path)
    before = path.read_bytes()
    for words in (["add-peer", "b", KEY], ["add-peer", "c", "A" * 43 + "="],
                  ["remove-peer", "b"], ["remove-peer", "c"]):
        assert retapctl(*words, "--config", path).returncode == 0
    assert path.read_bytes() == before


def permissions(path):
    status = path.stat()
    return (status.st_mode, status.st_uid, status.st_gid,
            {name: os.getxattr(path, name) for name in os.listxattr(path)})


def test_remove_peer_keeps_permissions_and_links_and_spares_a_reader(tmp_path):
    path, link = tmp_path / "real", tmp_path / "a.conf"
    path.write_text("[interface]\n" + SECTION)
    link.symlink_to(path.name)
    path.chmod(0o640)
    entries = [(1, 6, -1), (2, 4, 12345), (4, 4, -1), (16, 4, -1), (32, 0, -1)]
    access_list = struct.pack("<I", 2) + b"".join(struct.pack("<HHi", *one) for one in entries)
    with contextlib.suppress(OSError):  # where the user and the file system allow it
        os.setxattr(path, "system.posix_acl_access", access_list)
    with contextlib.suppress(OSError):
        os.chown(path, 1, 2)
    before = permissions(path)
    with path.open() as reader:
        assert retapctl("remove-peer", "b", "--config", link, umask=0o077).returncode == 0
        assert reader.read() == "[interface]\n" + SECTION
    assert path.read_text() == "[interface]\n" and permissions(path) == before
    assert link.is_symlink() and len(list(tmp_path.iterdir())) == 2


@pytest.mark.parametrize("text, name, message", [
    (SECTION, "c\x1b[2J", "has no peer 'c?[2J'; it has b\n"),
    ("\n# [peer b]", "b", "it has none"),
    (SECTION + "[peer c\npublic-key = x\n", "b", "a.conf:4: this section lacks"),
])
def test_a_refused_removal_changes_nothing(tmp_path, text, name, message):
    path = tmp_path / "a.conf"
    path.write_text("[interface]" + text)
    result = retapctl("remove-peer", "--config", path, name)
    assert result.returncode == 1 and message in result.stderr
    assert path.read_text() == "[interface]" + text


def has_open(process, path):
    with contextlib.suppress(FileNotFoundError):
        return any(fd.readlink() == path for fd in Path(f"/proc/{process.pid}/fd").iterdir())


def test_a_command_that_waited_changes_the_file_that_is_there_now(tmp_path):
    path, newer = tmp_path.resolve() / "a.conf", tmp_path / "newer"
    path.write_text("[interface]\n")
    newer.write_text("[interface]\n# newer\n")
    with path.open() as held:
        fcntl.flock(held, fcntl.LOCK_EX)
        process = subprocess.Popen(["retapctl", "add-peer", "--config", path, "b", KEY])
        while process.poll() is None and not has_open(process, path):
            time.sleep(0.005)
        newer.rename(path)
    assert process.wait(60) == 0
    assert path.read_text() == "[interface]\n# newer\n" + SECTION
