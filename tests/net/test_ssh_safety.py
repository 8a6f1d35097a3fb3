"""Nobody else gets at retap-ssh's data, and no mishap of the overlay shortens or bares it."""
import base64
import re
import socket
import struct
from contextlib import ExitStack, suppress
from pathlib import Path

import pytest
from cryptography.hazmat.primitives.ciphers.aead import AESGCM

from lab.content import noise
from lab.host import wait_until
from lab.overlay import DEVICE
from lab.sshd import USER_ID
from packets import Tap, checksum, wiretap
from shells import DATA_PORT, Shell, finish, needs_sshd, next_bytes

pytestmark = needs_sshd

SECRET = b"a line that must not be seen\n"
DATA, OFFER, PROOF = 1, 6, 9
IP, TCP = 14, 34  # where they start in a frame


def of_conduit(tap):
    port = struct.pack("!H", DATA_PORT)
    return [frame for frame in tap.frames if frame[12:15] == b"\x08\x00\x45"
            and frame[IP + 9] == socket.IPPROTO_TCP
            and port in (frame[TCP:TCP + 2], frame[TCP + 2:TCP + 4])]


def first(tap, kind):
    """The first frame with a message of that kind."""
    return wait_until(lambda: next((frame for frame in of_conduit(tap)
                                    if payload(frame)[:1] == bytes([kind])), None),
                      "the message arrives")


def payload(frame):
    return frame[TCP + 4 * (frame[TCP + 12] >> 4):]


def received(caller):
    try:
        return caller.recv(1000)
    except ConnectionResetError:
        return b""


def echo(process, data):
    process.stdin.write(data)
    assert next_bytes(process.stdout) == data


@pytest.mark.sanitized
def test_callers_that_come_first_get_nothing(make_overlay):
    overlay = make_overlay(3).up()
    shell, stranger = Shell(overlay), overlay.daemons[2].host
    tap = Tap(shell.server, DEVICE)
    # The client's proof is held up, so that a copy of it can arrive first.
    shell.filter(f"ip saddr {shell.client.overlay} tcp sport != 999 tcp flags != syn drop")
    process = shell.start("$SSH $HOST 'cat > copy; cat copy'")
    proof = payload(first(tap, PROOF))
    with ExitStack() as cleanup:
        def call(host, words, port=0):
            caller = cleanup.enter_context(host.open_socket())
            caller.bind(("", port))
            caller.connect((shell.server.overlay, DATA_PORT))
            caller.sendall(words)
            return caller

        silent = [call(stranger, proof[:length]) for length in range(40)]
        for caller in (call(stranger, proof), call(stranger, noise(0.01)),
                       call(shell.server, proof), call(shell.client, proof, port=999)):
            assert received(caller) == b""
        shell.filter("accept")
        shell.wait_for_conduit()
        assert [received(caller) for caller in silent] == [b""] * len(silent)
    assert finish(process, SECRET) == (0, SECRET, [])


@pytest.mark.sanitized
@pytest.mark.parametrize("chain", ["input", "output"])
def test_altered_bytes_are_never_used(pair, chain):
    shell = Shell(pair)
    shell.server.run("nft 'add table inet vandal; add chain inet vandal it"
                     f" {{ type filter hook {chain} priority 0; }}; add rule inet vandal it"
                     f" tcp {'dport' if chain == 'input' else 'sport'} {DATA_PORT}"
                     " meta length > 1000 @th,4000,32 set 0'")
    data = noise(1)
    status, output, errors = shell.run("$SSH $HOST cat", data)
    assert (status, output == data) == (0, True)
    assert len(errors) == 1 and "altered the data" in errors[0]


def test_a_replayed_message_is_never_used(pair):
    shell = Shell(pair)
    shell.client.sysctl("net.ipv4.tcp_timestamps", 0)  # or TCP itself may see that it is old
    tap = Tap(shell.server, DEVICE)
    process = shell.start("$SSH $HOST cat")
    shell.wait_for_conduit()
    echo(process, b"pay once\n")
    frame = bytearray(first(tap, DATA))
    sequence, = struct.unpack_from("!I", frame, TCP + 4)
    struct.pack_into("!I", frame, TCP + 4, (sequence + len(payload(frame))) % 2**32)
    frame[TCP + 16:TCP + 18] = b"\0\0"
    frame[TCP + 16:TCP + 18] = checksum(
        frame[IP + 12:TCP] + struct.pack("!HH", socket.IPPROTO_TCP, len(frame) - TCP) + frame[TCP:])
    Tap(shell.client, DEVICE).send(frame)
    assert b"altered the data" in next_bytes(process.stderr)
    assert finish(process, b"the end\n") == (0, b"the end\n", [])


def texts_of_the_user_s_processes():
    for folder in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            if f"\nUid:\t{USER_ID}\t" in (folder / "status").read_text():
                yield (folder / "cmdline").read_bytes() + (folder / "environ").read_bytes()


def test_the_key_is_fresh_and_travels_only_inside_ssh(pair):
    shell = Shell(pair, config="LogLevel DEBUG3")
    shell.wrap_server("| tee told")
    keys = set()
    for _ in range(2):
        tap, back = Tap(shell.server, DEVICE), Tap(shell.client, DEVICE)
        process = shell.start("$SSH -vvv $HOST cat 2> log")
        shell.wait_for_conduit()
        echo(process, SECRET)
        offer = struct.pack("!IH", OFFER << 24 | 34, DATA_PORT)
        key = re.search(re.escape(offer) + b"(.{32})", shell.read("told"), re.DOTALL)[1]
        keys.add(key)
        # The tag is the one that docs/retap-ssh.md describes.
        message = payload(first(tap, DATA))
        assert message[:-16] == struct.pack("!IB", DATA << 24 | 1 + len(SECRET), 0) + SECRET
        assert message[-16:] == AESGCM(key).encrypt(struct.pack("!IQ", 0, 1), b"", message[:-16])
        places = list(texts_of_the_user_s_processes())
        assert finish(process)[0] == 0 and any(b"--serve" in place for place in places)
        places += [shell.read("log"), shell.sshd.log().encode(), *tap.frames, *back.frames]
        for form in (key, key.hex().encode(), key.hex().upper().encode(), base64.b64encode(key)):
            assert not any(form in place for place in places)
        for way in (tap, back):  # no router would forward them
            assert {frame[IP + 8] for frame in of_conduit(way) if payload(frame)} == {1}
    assert len(keys) == 2


def route_around_the_overlay(shell):
    """As a default route would, once the device has gone."""
    for host, other in ((shell.client, shell.server), (shell.server, shell.client)):
        host.run(f"ip address add {host.overlay}/32 dev lo &&"
                 f"ip route add 10.0.0.0/8 via {other.underlay}")


@pytest.mark.parametrize("mode", ["tap", "tun"])
def test_no_byte_is_bared_when_the_overlay_goes_away(make_overlay, mode):
    overlay = make_overlay(mode=mode).up()
    shell = Shell(overlay)
    route_around_the_overlay(shell)
    process = shell.start("$SSH $HOST cat")
    shell.wait_for_conduit()
    echo(process, SECRET)
    taps = [wiretap(shell.lab, host) for host in shell.lab.hosts]
    for daemon in overlay:
        daemon.stop()
    assert finish(process, SECRET * 1000) == (0, SECRET * 1000, [])
    for tap in taps:
        wait_until(lambda: sum(map(len, tap.frames)) > 1000 * len(SECRET), "ssh's bytes are seen")
        assert not of_conduit(tap) and not any(SECRET in frame for frame in tap.frames)


def test_an_overlay_that_stays_away_is_a_failure_at_both_ends(pair):
    shell = Shell(pair, config="ClientAliveInterval 1\nClientAliveCountMax 3")
    process = shell.begin_storing("-o ServerAliveInterval=1")
    pair.daemons[1].stop()
    status, _, errors = finish(process, b"the second half")
    assert status == 255 and "not responding" in errors[0]
    shell.assert_never_whole()


@pytest.mark.sanitized
@pytest.mark.parametrize("restarted", [0, 1], ids=["client", "server"])
def test_a_transfer_outlasts_a_restart_and_returns_to_the_overlay(pair, restarted):
    shell = Shell(pair)
    data = noise(3)
    shell.write("data", data)
    pair.lab.shape(20)
    process = shell.start("cat data - | $SSH $HOST 'tee copy' > back")
    wait_until(lambda: len(shell.read("copy")) > 200000, "the transfer runs")
    before = shell.conduits()[0].split()[2]
    pair.daemons[restarted].restart_hard()
    wait_until(lambda: [line for line in shell.conduits() if line.split()[2] != before],
               "there is a new conduit")
    assert finish(process, SECRET) == (0, b"", [])
    assert shell.read("copy") == shell.read("back") == data + SECRET
