"""A host: a network namespace, with the programs and sockets in it.

The namespace has no name. A descriptor holds it, so it cannot outlive this process.
"""
import ctypes
import os
import signal
import socket
import subprocess
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TypeVar

# Seconds after which something that should happen at once has failed, even on a loaded machine.
PATIENCE = 30.0

CLONE_NEWNET = 0x40000000
THIS_NAMESPACE = "/proc/thread-self/ns/net"

T = TypeVar("T")
Process = subprocess.Popen[bytes]
libc = ctypes.CDLL(None, use_errno=True)


class LabError(Exception):
    """Something in the lab failed, or did not happen in time."""


def wait_until(condition: Callable[[], T | None], what: str, seconds: float = PATIENCE) -> T:
    """Returns the first true result of `condition`."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        if time.monotonic() > deadline:
            raise LabError(f"waited {seconds:g} s in vain until {what}")
        time.sleep(0.05)
    return result


def shell(command: str, check: bool = True, seconds: float = 120) -> str:
    """Returns the command's standard output."""
    done = subprocess.run(command, shell=True, text=True, stdin=subprocess.DEVNULL,
                          capture_output=True, timeout=seconds)
    if check and done.returncode:
        raise LabError(f"`{command}` failed: {(done.stderr or done.stdout).strip()}")
    return done.stdout.strip()


def family_of(address: str) -> socket.AddressFamily:
    return socket.AF_INET6 if ":" in address else socket.AF_INET


def cpu_seconds(process: Process) -> float:
    fields = Path(f"/proc/{process.pid}/stat").read_text().rpartition(")")[2].split()
    user, system = fields[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def end(process: Process) -> None:
    """Kills a process from Host.start(), with its children."""
    if process.poll() is None:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
    process.wait()


def _check(result: int) -> None:
    if result:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))


@contextmanager
def _returning_home() -> Iterator[None]:
    with open(THIS_NAMESPACE) as home:
        try:
            yield
        finally:
            _check(libc.setns(home.fileno(), CLONE_NEWNET))


class Host:
    def __init__(self, number: int, folder: Path, cleanup: ExitStack) -> None:
        self.number = number
        self.name = f"h{number}"
        self.folder = folder
        self.cleanup = cleanup
        self.underlay = f"192.0.2.{number}"
        self.underlay6 = f"2001:db8::{number}"
        self.overlay = f"10.77.0.{number}"
        self.overlay6 = f"fd77::{number}"
        with _returning_home():
            _check(libc.unshare(CLONE_NEWNET))
            self._namespace = cleanup.enter_context(open(THIS_NAMESPACE))
        self.path = f"/proc/{os.getpid()}/fd/{self._namespace.fileno()}"  # for `ip ... netns`
        self.run("ip link set lo up")

    @contextmanager
    def inside(self) -> Iterator[None]:
        """Sockets and processes that this thread makes meanwhile belong to the host."""
        with _returning_home():
            _check(libc.setns(self._namespace.fileno(), CLONE_NEWNET))
            yield

    def run(self, command: str, check: bool = True, seconds: float = 120) -> str:
        with self.inside():
            return shell(command, check, seconds)

    def start(self, command: Sequence[str | Path], log: Path | None = None,
              channel: socket.socket | None = None) -> Process:
        """Starts a program that ends with the lab, or at the latest with the calling thread.

        A `channel` becomes its standard input and output.
        """
        with self.inside(), open(log or self.folder / f"{self.name}-programs.log", "ab") as output:
            process = subprocess.Popen(["setpriv", "--pdeathsig", "KILL", *command],
                                       stdin=channel.fileno() if channel else subprocess.DEVNULL,
                                       stdout=channel.fileno() if channel else output,
                                       stderr=output, start_new_session=True)
        self.cleanup.callback(end, process)
        return process

    def sysctl(self, name: str, value: int | str) -> None:
        with self.inside():
            Path("/proc/sys", *name.split(".")).write_text(str(value))

    def forward(self) -> None:
        self.sysctl("net.ipv4.ip_forward", 1)
        self.sysctl("net.ipv6.conf.all.forwarding", 1)

    def has_device(self, device: str) -> bool:
        with self.inside():
            return any(name == device for _, name in socket.if_nameindex())

    def is_up(self, device: str) -> bool:
        return " state UP " in self.run(f"ip link show dev {device}")

    def sent_bytes(self, device: str) -> int:
        with self.inside():
            for line in Path("/proc/thread-self/net/dev").read_text().splitlines():
                name, _, counters = line.partition(":")
                if name.strip() == device:
                    return int(counters.split()[8])
        raise LabError(f"{self.name} has no device {device}")

    def kernel_counter(self, name: str) -> int:
        """A counter of the host's IP stack, by the name that nstat(8) gives it."""
        return int(self.run(f"nstat --ignore --noupdate --zeros {name}").split()[-2])

    def listens(self, port: int) -> bool:
        return bool(self.run(f"ss -Hltn sport = {port}"))

    def answered_by(self, address: str, options: str = "", seconds: float = 0.3) -> bool:
        """Whether one ping comes back."""
        return " 1 received" in self.run(f"ping -nc1 -W{seconds} {options} {address}", check=False)

    def reach(self, address: str, options: str = "", seconds: float = PATIENCE) -> None:
        wait_until(lambda: self.answered_by(address, options), f"{self.name} reaches {address}",
                   seconds)

    def open_socket(self, family: int = socket.AF_INET, kind: int = socket.SOCK_STREAM,
                    protocol: int = 0) -> socket.socket:
        """The caller closes it."""
        with self.inside():
            made = socket.socket(family, kind, protocol)
        made.settimeout(PATIENCE)
        return made
