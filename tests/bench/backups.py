"""Backups of any size from a lab's first host to its second, made and checked by backup.c."""
import socket
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from bench.report import Bench
from lab import stores
from lab.host import LabError
from lab.network import Lab
from lab.overlay import Overlay
from lab.traffic import CONGESTION, MEGABYTE, Cost, connection

LINE = 100  # Mbit/s
ROUND_TRIP_MS = 20
BOTH, SENDER, RECEIVER, NEITHER = (0, 1), (0,), (1,), ()  # the hosts that have a store


@dataclass(frozen=True)
class Night(Cost):
    changed: int  # bytes that the first night did not have


@dataclass(frozen=True)
class Backup:
    megabytes: int
    seed: int = 1
    at_once: int = 1  # connections, each with its share of the size
    shuffled: int = 0  # files that stay together when the order changes; 0 keeps the order
    text: Path | None = None  # what the files hold in place of noise
    congestion: str = CONGESTION

    def send(self, lab: Lab, night: int) -> Night:
        sender, receiver = lab.hosts
        with ExitStack() as cleanup:
            def start(end: socket.socket, role: str, part: int) -> subprocess.Popen[bytes]:
                numbers = (self.seed + part, self.megabytes * MEGABYTE // self.at_once, night,
                           self.shuffled)
                end.setblocking(True)
                process = cleanup.enter_context(subprocess.Popen(
                    ["backup", role, *map(str, numbers), *([self.text] if self.text else [])],
                    stdin=end.fileno(), stdout=subprocess.PIPE))
                cleanup.callback(process.kill)
                return process

            before = lab.wire_bytes()
            ends = [cleanup.enter_context(
                connection(sender, receiver, receiver.overlay, self.congestion))
                for _ in range(self.at_once)]
            checkers = [start(far, "check", part) for part, (_, far) in enumerate(ends)]
            began = time.monotonic()
            for part, (near, _) in enumerate(ends):
                start(near, "send", part)
            results = [checker.communicate()[0].split() for checker in checkers]
            seconds = time.monotonic() - began
        if not all(results):
            raise LabError(f"night {night} of {self} did not arrive intact")
        size, changed = (sum(map(int, column)) for column in zip(*results))
        return Night(size, lab.wire_bytes() - before, seconds, changed)


@contextmanager
def stored_overlay(bench: Bench, megabytes: int, hosts: tuple[int, ...] = BOTH,
                   slow_line: bool = True, **interface: object) -> Iterator[Overlay]:
    """Two daemons that do not run yet. Their stores are under build/, since /tmp may be memory."""
    with tempfile.TemporaryDirectory("", "stores", bench.folder) as folder, Lab() as lab:
        if slow_line:
            lab.packetise()
            lab.line(lab.hosts[1:], LINE, ROUND_TRIP_MS)
        overlay = Overlay(lab, star=False, share_group=None, **interface)
        stores.give_stores((overlay.daemons[host] for host in hosts), Path(folder), megabytes)
        yield overlay
