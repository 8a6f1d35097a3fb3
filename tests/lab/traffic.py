"""TCP transfers whose every byte is checked, and what they cost."""
import os
import random
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from lab.host import PATIENCE, Host, LabError, family_of
from lab.network import Lab

MEGABYTE = 1 << 20
BLOCK = 256 << 10
TCP_CONGESTION = 13
# Whatever the host's default, so that machines agree: BBR's start overflows short queues.
CONGESTION = "cubic"
# Linux doubles it, and then admits one more frame: less than 176 KiB is ever in flight.
STEADY_SEND_BUFFER = 56 << 10
STEADY_SEGMENTS = 32

Ends = tuple[socket.socket, socket.socket]
Progress = Callable[[float], None]  # is told the share that has arrived


@contextmanager
def connection(sender: Host, receiver: Host, address: str,
               congestion: str = CONGESTION) -> Iterator[Ends]:
    """Both ends of a TCP connection to one of the receiver's addresses."""
    family = family_of(address)
    with receiver.open_socket(family) as listener, sender.open_socket(family) as near:
        listener.bind((address, 0))
        listener.listen()
        near.setsockopt(socket.IPPROTO_TCP, TCP_CONGESTION, congestion.encode())
        near.connect(listener.getsockname())
        with listener.accept()[0] as far:
            far.settimeout(PATIENCE)
            yield near, far


@contextmanager
def udp_pair(sender: Host, receiver: Host, address: str) -> Iterator[Ends]:
    """A connected UDP socket, and the one that it sends to."""
    family = family_of(address)
    with (sender.open_socket(family, socket.SOCK_DGRAM) as near,
          receiver.open_socket(family, socket.SOCK_DGRAM) as far):
        far.bind((address, 0))
        near.connect(far.getsockname())
        yield near, far


def _send(near: socket.socket, data: bytes) -> None:
    with suppress(OSError):  # the receiving side reports what is missing
        near.settimeout(None)
        near.sendall(data)
        near.shutdown(socket.SHUT_WR)


def _receive(far: socket.socket, data: bytes, progress: Progress | None) -> None:
    buffer = memoryview(bytearray(BLOCK))
    arrived = 0
    try:
        while size := far.recv_into(buffer):
            if not data.startswith(buffer[:size], arrived):
                raise LabError(f"the data arrived changed, in the {size} bytes from {arrived}")
            arrived += size
            if progress:
                progress(arrived / len(data))
    except TimeoutError:
        raise LabError(f"the transfer stalled after {arrived} of {len(data)} bytes") from None
    if arrived != len(data):
        raise LabError(f"only {arrived} of {len(data)} bytes arrived")


def _steady(sender: Host, near: socket.socket) -> None:
    """TCP fills queues until they overflow, and sizes frames by the speed that it sees."""
    near.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, STEADY_SEND_BUFFER)
    sender.sysctl("net.ipv4.tcp_min_tso_segs", STEADY_SEGMENTS)


def transfer(sender: Host, receiver: Host, data: bytes, address: str = "",
             progress: Progress | None = None, congestion: str = CONGESTION,
             steady: bool = False) -> float:
    """Sends data, by default to the receiver's overlay address, and returns the seconds it took.

    A few random bytes go first, so that a repeat never lines up with the earlier packets.
    A `steady` transfer has large frames and few in flight, so it costs the same on a busy machine.
    """
    data = os.urandom(random.randrange(1, 200)) + data
    with connection(sender, receiver, address or receiver.overlay, congestion) as (near, far):
        if steady:
            _steady(sender, near)
        thread = threading.Thread(target=_send, args=(near, data))
        began = time.monotonic()
        thread.start()
        try:
            _receive(far, data, progress)
            return time.monotonic() - began
        finally:
            with suppress(OSError):
                near.shutdown(socket.SHUT_RDWR)
            thread.join()


def midway(action: Callable[[], object]) -> Progress:
    """A `progress` for transfer() that acts once, when a quarter has arrived."""
    pending = [action]

    def progress(share: float) -> None:
        if share >= 0.25 and pending:
            pending.pop()()

    return progress


@dataclass(frozen=True)
class Cost:
    size: int
    wire_bytes: int
    seconds: float

    @property
    def percent(self) -> float:
        return 100 * self.wire_bytes / self.size

    @property
    def megabits(self) -> float:
        """Of the data, each second."""
        return 8e-6 * self.size / self.seconds


def measure(lab: Lab, sender: Host, receiver: Host, data: bytes, address: str = "",
            progress: Progress | None = None, congestion: str = CONGESTION,
            steady: bool = False) -> Cost:
    before = lab.wire_bytes()
    seconds = transfer(sender, receiver, data, address, progress, congestion, steady)
    return Cost(len(data), lab.wire_bytes() - before, seconds)
