"""A start that cannot work ends with one clear line, and leaves nothing behind."""
import shutil
import socket
import stat

import pytest

from lab.host import shell
from lab.overlay import DEVICE, PORT


@pytest.fixture
def daemon(make_overlay):
    return make_overlay(1).daemons[0]


def assert_refuses(daemon, *words, wrapper=()):
    daemon.launch(wrapper)
    assert daemon.wait_exit() == 1
    [line] = daemon.log().splitlines()
    assert all(word in line for word in words), line
    assert not daemon.host.has_device(DEVICE)
    assert not daemon.socket_file.exists()


@pytest.mark.sanitized
@pytest.mark.parametrize("key, value, words", [
    ("lsiten", "7470", ["h1.conf:", "listen"]),
    ("mtu", "100", ["h1.conf:", "576"]),
    ("address", "10.77.0.300/24", ["h1.conf:", "10.77.0.300"]),
    ("private_key_file", "absent.key", ["absent.key"]),
    ("listen", "198.51.100.1:7470", ["198.51.100.1"]),
    ("bridge", "absent0", ["absent0"]),
    ("user", "no-such-user", ["no-such-user"]),
    ("control_socket", "/proc/absent/control.sock", ["/proc/absent"]),
])
def test_wrong_configuration(daemon, key, value, words):
    daemon.interface[key] = value
    assert_refuses(daemon, *words)


def test_damaged_key_file(daemon):
    daemon.key_file.write_text("not a key\n")
    assert_refuses(daemon, str(daemon.key_file))


@pytest.mark.parametrize("kind", [socket.SOCK_STREAM, socket.SOCK_DGRAM], ids=["tcp", "udp"])
def test_port_in_use(daemon, kind):
    with daemon.host.open_socket(kind=kind) as squatter:
        squatter.bind(("", PORT))
        if kind == socket.SOCK_STREAM:
            squatter.listen()
        assert_refuses(daemon, str(PORT), "in use")


def test_no_tun_driver(daemon):
    assert_refuses(daemon, "/dev/net/tun", wrapper=[
        "unshare", "--mount", "sh", "-c", 'mount -t tmpfs none /dev/net && exec "$@"', "-"])


def test_no_privilege(daemon):
    assert_refuses(daemon, "CAP_NET_ADMIN", wrapper=["setpriv", "--bounding-set=-net_admin"])


@pytest.mark.parametrize("differing", [{}, {"name": "retap1", "listen": PORT + 1}], ids=str)
def test_a_second_start_leaves_the_first_alone(daemon, differing):
    daemon.start()
    daemon.interface.update(differing)
    daemon.write_config()
    assert daemon.host.start(["retapd", "--config", daemon.config_file]).wait(30) == 1
    assert daemon.stats()["interface"] == DEVICE
    assert daemon.host.has_device(DEVICE)


def test_an_exposed_key_draws_a_warning_and_is_never_logged(daemon):
    daemon.interface["log_level"] = "debug"
    daemon.start()
    assert str(daemon.key_file) not in daemon.log()
    daemon.stop()
    daemon.key_file.chmod(0o644)
    daemon.start()
    assert str(daemon.key_file) in daemon.log()
    assert daemon.key_file.read_text().strip() not in daemon.log() + str(daemon.stats())


def test_the_local_socket_is_closed_to_others(daemon):
    daemon.start(["sh", "-c", 'umask 0 && exec "$@"', "-"])
    assert daemon.socket_file.stat().st_mode & (stat.S_IRWXG | stat.S_IRWXO) == 0


@pytest.mark.needs("readelf")
@pytest.mark.parametrize("program", ["retapd", "retapctl"])
def test_the_build_is_hardened(program):
    facts = shell(f"readelf --wide --segments --dynamic --dyn-syms '{shutil.which(program)}'")
    for mark in ("NOW PIE", "GNU_RELRO", "__stack_chk_fail", "printf_chk"):
        assert mark in facts
    assert " RWE " not in facts


@pytest.mark.parametrize("endpoint", ["192.0.2.2:7470", "[2001:db8::2]:1", None])
def test_what_a_daemon_shows_before_its_first_session(make_overlay, endpoint):
    one, two = make_overlay()
    one.add_peer(two, endpoint=endpoint)
    one.start()
    assert one.peer(two)["endpoint"] == endpoint
    assert one.log().startswith("retapd: retap0 is ready")
