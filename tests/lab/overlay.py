"""retapd on the hosts of a lab. retapd and retapctl are the ones on PATH."""
import itertools
import json
import os
import socket
import subprocess
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from lab.host import PATIENCE, Host, LabError, Process, end, shell, wait_until
from lab.network import Lab

DEVICE = "retap0"
PORT = 7470

Section = dict[str, object]  # a configuration's keys, spelt with `_`; None leaves one out
Json = dict[str, Any]


def _render(title: str, section: Section) -> str:
    lines = [f"{key.replace('_', '-')} = {value}\n"
             for key, value in section.items() if value is not None]
    return f"[{title}]\n{''.join(lines)}\n"


class Daemon:
    """Change `interface` and `peers`, then start() or reload()."""

    process: Process

    def __init__(self, host: Host, **interface: object) -> None:
        self.host = host
        self.name = host.name
        self.started = False
        self.config_file, self.key_file, self.socket_file, self.log_file = (
            host.folder / f"{host.name}.{ending}" for ending in ("conf", "key", "sock", "log"))
        self.public_key = self.new_key()
        self.peers: dict[str, Section] = {}
        self.interface: Section = {
            "name": DEVICE,
            "address": f"{host.overlay}/24, {host.overlay6}/64",
            "private_key_file": self.key_file,
            "control_socket": self.socket_file,
            **interface,
        }

    def new_key(self) -> str:
        """Returns the public half."""
        return shell(f"umask 077 && retapctl genkey > {self.key_file} &&"
                     f"retapctl pubkey < {self.key_file}")

    def add_peer(self, other: "Daemon", **keys: object) -> None:
        section: Section = {"public_key": other.public_key,
                            "endpoint": f"{other.host.underlay}:{PORT}"}
        if self.interface.get("mode") == "tun":
            section["allowed_ips"] = f"{other.host.overlay}/32, {other.host.overlay6}/128"
        self.peers[other.name] = section | keys

    def write_config(self) -> None:
        self.config_file.write_text(_render("interface", self.interface) + "".join(
            _render(f"peer {name}", section) for name, section in self.peers.items()))

    def launch(self, wrapper: Sequence[str] = ()) -> None:
        """`wrapper` is a command that executes its arguments, such as env(1)."""
        self.write_config()
        self.process = self.host.start([*wrapper, "retapd", "--config", self.config_file],
                                       self.log_file)
        self.started = True

    def wait_ready(self) -> None:
        def answers() -> bool:
            if self.process.poll() is not None:
                raise LabError(f"retapd on {self.name} ended: {self.log()}")
            try:
                return bool(self.stats())
            except (FileNotFoundError, ConnectionError):
                return False

        wait_until(answers, f"retapd on {self.name} answers")

    def start(self, wrapper: Sequence[str] = ()) -> None:
        self.launch(wrapper)
        self.wait_ready()

    def wait_exit(self) -> int:
        self.started = False
        return self.process.wait(PATIENCE)

    def stop(self) -> None:
        self.process.terminate()
        if status := self.wait_exit():
            raise LabError(f"retapd on {self.name} ended with status {status}: {self.log()}")

    def kill(self) -> None:
        self.started = False
        end(self.process)

    def restart_hard(self) -> None:
        self.kill()
        self.start()

    def request(self, command: str, **arguments: str) -> Json:
        with socket.socket(socket.AF_UNIX) as local:
            local.settimeout(PATIENCE)
            local.connect(str(self.socket_file))
            local.sendall(json.dumps({"command": command, **arguments}).encode() + b"\n")
            with local.makefile("rb") as answers:
                line = answers.readline()
        if not line:
            raise ConnectionResetError(f"retapd on {self.name} did not answer {command}")
        answer: Json = json.loads(line)
        return answer

    def ctl(self, *words: str) -> subprocess.CompletedProcess[str]:
        return subprocess.run(["retapctl", "--socket", self.socket_file, *words],
                              capture_output=True, text=True, timeout=PATIENCE)

    def reload(self) -> Json:
        self.write_config()
        answer = self.request("reload")
        if "error" in answer:
            raise LabError(f"retapd on {self.name} refused to reload: {answer['error']}")
        return answer

    def stats(self) -> Json:
        return self.request("stats")

    def peer(self, other: "Daemon") -> Json:
        """This daemon's statistics of the other."""
        return next(peer for peer in self.stats()["peers"] if peer["name"] == other.name)

    def wait_peer(self, other: "Daemon", seconds: float = PATIENCE, **expected: object) -> None:
        wait_until(lambda: expected.items() <= self.peer(other).items(),
                   f"{self.name} shows {other.name} with {expected}", seconds)

    def way(self, other: "Daemon") -> str | None:
        """How data goes to a peer that is up: "udp", "tcp", or the name of a relay."""
        peer = self.peer(other)
        way: str | None = peer["way"]["relay"] or peer["way"]["kind"]
        return way if peer["state"] == "up" else None

    def wait_up(self, seconds: float = PATIENCE) -> None:
        wait_until(lambda: all(peer["state"] == "up" for peer in self.stats()["peers"]),
                   f"all peers of {self.name} are up", seconds)

    def log(self) -> str:
        return self.log_file.read_text(errors="replace") if self.log_file.exists() else ""

    def status(self, field: str) -> str:
        """The first word of a field of /proc/PID/status."""
        lines = Path(f"/proc/{self.process.pid}/status").read_text().splitlines()
        return next(line.split()[1] for line in lines if line.startswith(f"{field}:"))

    def megabytes(self, field: str = "VmRSS") -> float:
        return int(self.status(field)) / 1024

    def descriptors(self) -> int:
        return len(os.listdir(f"/proc/{self.process.pid}/fd"))


class Overlay:
    """A daemon for every host: a full mesh, or a star around the first."""

    def __init__(self, lab: Lab, star: bool = False, share_group: str | None = None,
                 **interface: object) -> None:
        self.lab = lab
        self.daemons = [Daemon(host, **interface) for host in lab.hosts]
        hub = self.daemons[0]
        self.pairs = [pair for pair in itertools.combinations(self.daemons, 2)
                      if not star or hub in pair]
        for one, other in self.pairs:
            one.add_peer(other, share_group=share_group)
            other.add_peer(one, share_group=share_group)

    def __iter__(self) -> Iterator[Daemon]:
        return iter(self.daemons)

    def up(self) -> "Overlay":
        """Starts the daemons that do not run yet, and waits until every link works."""
        start_together(daemon for daemon in self.daemons if not daemon.started)
        for daemon in self.daemons:
            daemon.wait_up()
        return self


def start_together(daemons: Iterable[Daemon]) -> None:
    starting = list(daemons)
    for daemon in starting:
        daemon.launch()
    for daemon in starting:
        daemon.wait_ready()
