"""retap-ssh on h1, and a real sshd on h2. Both ends run as a user without privileges."""
import os
import select
import shlex
import signal
import subprocess
from contextlib import suppress

import pytest

from lab import sshd
from lab.host import PATIENCE, end, wait_until

PORTS = "7480-7489"
DATA_PORT = 7480  # the first is taken while it is free

needs_sshd = [pytest.mark.needs("ssh", "sshd"),
              pytest.mark.skipif(not sshd.can_run(), reason="sshd needs real root")]


class Shell:
    """Scripts run in the user's home, which both hosts share. They have $SSH, and $HOST."""

    def __init__(self, overlay, **options):
        self.overlay = overlay
        self.lab = overlay.lab
        self.client, self.server = (daemon.host for daemon in overlay.daemons[:2])
        self.sshd = sshd.Sshd(self.server, **options)
        self.home = self.sshd.home
        self.temporary = self.home / "tmp"
        self.temporary.mkdir()
        os.chown(self.temporary, sshd.USER_ID, sshd.USER_ID)
        # The client's own copy lets a test take the server's away.
        own = self.sshd.folder / "client"
        own.mkdir()
        os.link(self.sshd.bin / "retap-ssh", own / "retap-ssh")
        self.environment = {
            "PATH": f"{own}:/usr/bin:/bin", "HOME": str(self.home), "TMPDIR": str(self.temporary),
            "OPTIONS": self.sshd.options, "SSH": f"retap-ssh {self.sshd.options}",
            "HOST": self.server.overlay, "RETAP_SSH_PORTS": PORTS,
        }

    def write(self, name, data):
        path = self.home / name
        path.write_bytes(data if isinstance(data, bytes) else data.encode())
        os.chown(path, sshd.USER_ID, sshd.USER_ID)
        return path

    def read(self, name):
        path = self.home / name
        return path.read_bytes() if path.exists() else b""

    def start(self, script, **streams):
        streams = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE,
                   **streams}
        with self.client.inside():
            process = subprocess.Popen(
                [*shlex.split(sshd.AS_USER), "bash", "-o", "pipefail", "-c", script],
                env=self.environment, cwd=self.home, start_new_session=True, bufsize=0, **streams)
        self.lab.cleanup.callback(_end_group, process)
        return process

    def run(self, script, data=b""):
        """Returns the exit status, the output, and the lines on standard error."""
        return finish(self.start(script), data)

    def succeed(self, script, data=b""):
        status, output, errors = self.run(script, data)
        assert (status, errors) == (0, [])
        return output

    def cost(self, script, size):
        before = self.lab.wire_bytes()
        self.succeed(script)
        return 100 * (self.lab.wire_bytes() - before) / size

    def wrap_server(self, ending):
        """Has the shell run `ending` as the rest of the far end's command line."""
        program = self.sshd.bin / "retap-ssh"
        real = program.rename(self.sshd.bin / "real")
        program.write_text(f'#!/bin/sh\n{real} "$@" {ending}\n')
        program.chmod(0o755)

    def conduits(self):
        return self.client.run(f"ss -Htn state established dport = {DATA_PORT}").splitlines()

    def wait_for_conduit(self):
        wait_until(lambda: self.conduits() and not self.server.listens(DATA_PORT),
                   "a conduit is made")

    def begin_storing(self, options="", wrapper="", **streams):
        """Starts a backup that takes the end of its input for success."""
        self.write("store", "echo $$ > pid; cat > part && mv part whole\n")
        process = self.start(f"exec $SSH {options} $HOST '{wrapper} sh store; true'", **streams)
        if process.stdin:
            process.stdin.write(b"the first half")
        wait_until(lambda: self.read("part"), "the first half has arrived")
        return process

    def assert_never_whole(self):
        wait_until(lambda: self.run(f"ssh $OPTIONS -n {self.server.underlay}"
                                    " 'grep -q store /proc/$(cat pid)/cmdline'")[0] in (1, 2),
                   "the command has ended")
        assert not (self.home / "whole").exists()

    def filter(self, rule):
        """Gives the server's firewall one rule for the data port."""
        self.server.run("nft 'add table inet wall; flush table inet wall; add chain inet wall input"
                        " { type filter hook input priority 0; };"
                        f" add rule inet wall input tcp dport {DATA_PORT} {rule}'")


def next_bytes(stream):
    """What a process has written, as soon as there is any; empty at the end."""
    assert select.select([stream], [], [], PATIENCE)[0], "nothing came"
    return stream.read(4096)


def finish(process, data=b""):
    output, errors = process.communicate(data, timeout=2 * PATIENCE)
    return process.returncode, output, errors.decode().splitlines()


def _end_group(process):
    end(process)
    with suppress(ProcessLookupError):
        os.killpg(process.pid, signal.SIGKILL)
