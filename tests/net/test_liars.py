"""A peer with a valid key that breaks the control protocol harms only its own link."""
import base64
import json
import ssl
from contextlib import suppress

import pytest

from checks import assert_carries, log_grows_by_at_most, session_stays
from lab.host import shell
from lab.overlay import PORT

pytestmark = [pytest.mark.sanitized, pytest.mark.needs("openssl")]

ED25519_IN_PKCS8 = bytes.fromhex("302e020100300506032b657004220420")


def line(**message):
    return json.dumps(message).encode() + b"\n"


SESSION = line(type="session", session=1, pages=1, summaries=0)


def dial_as(daemon, target):
    """A control connection with the key of a daemon that does not run, and the target's hello."""
    key, pem = (daemon.key_file.with_suffix(ending) for ending in (".der", ".pem"))
    key.write_bytes(ED25519_IN_PKCS8 + base64.b64decode(daemon.key_file.read_text()))
    shell(f"openssl pkey -inform DER -in {key} -out {pem} &&"
          f"openssl req -x509 -key {pem} -subj /CN=liar >> {pem}")
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    context.load_cert_chain(pem)
    connection = daemon.host.cleanup.enter_context(context.wrap_socket(daemon.host.open_socket()))
    connection.connect((target.host.underlay, PORT))
    with connection.makefile("rb", buffering=0) as lines:
        return connection, json.loads(lines.readline())


def assert_closed_after(connection, data):
    with suppress(ssl.SSLError, ConnectionError):  # but not a timeout
        connection.sendall(data)
        while connection.recv(1 << 16):
            pass


@pytest.fixture
def trio(make_overlay):
    """Two connected daemons, and a third that the first would accept."""
    one, two, liar = make_overlay(3, star=True)
    one.add_peer(liar, endpoint=None)
    one.start()
    two.start()
    one.wait_peer(two, state="up")
    return one, two, liar


def test_malformed_and_oversized_messages_cost_one_line_each(trio):
    one, two, liar = trio
    with session_stays(one, two):
        for data in (b"{\n", b"[]\n", b"\xff\0\x1b[2J\n", b"[" * 100_000 + b"\n", b" " * (1 << 20),
                     line(type="grant", pages=1), SESSION, line(type="hello", versions=[99])):
            connection, _ = dial_as(liar, one)
            with log_grows_by_at_most(one, 1):
                assert_closed_after(connection, data)
        assert_carries(one, two)
    assert liar.name in one.log() and "\x1b" not in one.log()
    liar.start()
    assert_carries(liar, one)


@pytest.mark.parametrize("lie", [
    pytest.param(SESSION, id="a second session"),
    pytest.param(line(type="grant", pages=1 << 40), id="a giant grant"),
    pytest.param(line(type="summary", filter=0, size=1 << 30, pieces=1, keys=""),
                 id="a giant summary"),
    pytest.param(line(type="summary", filter=0, size=64, pieces=1, bits="!!!!"), id="no base64"),
    pytest.param(line(type="keepalive") * 200_000, id="a flood"),
    pytest.param(line(type="forget") * 200_000, id="a flood that makes work"),
])
def test_a_lie_within_a_session_ends_only_that_connection(trio, lie):
    one, two, liar = trio
    connection, hello = dial_as(liar, one)
    connection.sendall(line(**hello) + SESSION)
    one.wait_peer(liar, control=True)
    # This liar answers no datagram, which gets a line of its own if the lie takes long to read.
    with session_stays(one, two), log_grows_by_at_most(one, 1, besides="UDP to"):
        assert_closed_after(connection, lie)
        assert_carries(one, two)
    assert not one.peer(liar)["control"]
