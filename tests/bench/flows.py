"""Traffic that lasts a set time, however slow the line is."""
import os
import re
import socket
import struct
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress

from lab.host import PATIENCE, Host, LabError
from lab.traffic import Ends, udp_pair

BLOCK = 64 << 10
# Unsent bytes stay out of the socket, so a flow that is stopped soon ends.
UNSENT_MAX = 128 << 10
VOICE_BYTES = 160
VOICE_INTERVAL = 0.02
VOICE_STRAGGLERS = 1.0  # seconds after which a packet counts as lost
PING_INTERVAL = 0.1
TIMESTAMP = struct.Struct("d")


def fresh() -> Iterator[bytes]:
    """Endless data that neither repeats nor compresses."""
    while True:
        yield os.urandom(BLOCK)


def blocks(data: bytes) -> Iterator[bytes]:
    return (data[start:start + BLOCK] for start in range(0, len(data), BLOCK))


class Flow:
    """Sends over a TCP connection in the background, until the source ends or it is stopped."""

    def __init__(self, ends: Ends, source: Iterable[bytes]) -> None:
        self._near, self._far = self._ends = ends
        self._stopping = False
        self._sender = threading.Thread(target=self._send, args=(source,))
        self._receiver = threading.Thread(target=self._receive)
        self.arrived = 0

    def __enter__(self) -> "Flow":
        self._near.setsockopt(socket.IPPROTO_TCP, socket.TCP_NOTSENT_LOWAT, UNSENT_MAX)
        for end in self._ends:
            end.settimeout(None)
        self._sender.start()
        self._receiver.start()
        return self

    def __exit__(self, *_: object) -> None:
        for end in self._ends:
            with suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)
        self._sender.join()
        self._receiver.join()

    def stop(self) -> None:
        """What is under way still arrives."""
        self._stopping = True

    def wait(self, seconds: float) -> None:
        """Until all has arrived, but no longer than this."""
        self._receiver.join(seconds)

    def _send(self, source: Iterable[bytes]) -> None:
        with suppress(OSError):
            for block in source:
                if self._stopping:
                    break
                self._near.sendall(block)
            self._near.shutdown(socket.SHUT_WR)

    def _receive(self) -> None:
        buffer = bytearray(BLOCK)
        with suppress(OSError):
            while size := self._far.recv_into(buffer):
                self.arrived += size


def rates(flows: list[Flow], seconds: float) -> list[float]:
    """The Mbit/s at which each arrives from now on, for that long or until the first has ended."""
    began, before = time.monotonic(), [flow.arrived for flow in flows]
    flows[0].wait(seconds)
    elapsed = time.monotonic() - began
    return [8e-6 * (flow.arrived - start) / elapsed for flow, start in zip(flows, before)]


def ping_times(sender: Host, address: str, seconds: float) -> list[float]:
    output = sender.run(f"ping -n -i{PING_INTERVAL} -w{seconds:.0f} {address}", check=False)
    times = [float(milliseconds) for milliseconds in re.findall(r"time=([\d.]+)", output)]
    if not times:
        raise LabError(f"no ping came back from {address}")
    return times


class Call:
    """What became of a voice-like flow's packets."""

    def __init__(self) -> None:
        self.sent = 0
        self.delays_ms: list[float] = []  # one way

    def speak(self, near: socket.socket, silence: threading.Event) -> None:
        while not silence.wait(VOICE_INTERVAL):
            near.send(TIMESTAMP.pack(time.monotonic()) + os.urandom(VOICE_BYTES - TIMESTAMP.size))
            self.sent += 1

    def listen(self, far: socket.socket, silence: threading.Event) -> None:
        far.settimeout(VOICE_STRAGGLERS)
        while True:
            try:
                [spoken] = TIMESTAMP.unpack_from(far.recv(VOICE_BYTES))
                self.delays_ms.append(1e3 * (time.monotonic() - spoken))
            except TimeoutError:
                if silence.is_set():
                    return


@contextmanager
def call(sender: Host, receiver: Host, address: str) -> Iterator[Call]:
    """A voice-like UDP flow for as long as the block lasts; its figures are whole afterwards."""
    result, silence = Call(), threading.Event()
    with udp_pair(sender, receiver, address) as (near, far):
        threads = [threading.Thread(target=result.speak, args=(near, silence)),
                   threading.Thread(target=result.listen, args=(far, silence))]
        for thread in threads:
            thread.start()
        try:
            yield result
        finally:
            silence.set()
            for thread in threads:
                thread.join(PATIENCE)
