"""Timed traffic between two hosts' overlay addresses, made by load.c and ping."""
import os
import re
import socket
import statistics
import subprocess
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass

from lab.host import PATIENCE, Host, LabError
from lab.traffic import CONGESTION, Ends, connection, udp_pair

SECONDS = 2.0


@dataclass(frozen=True)
class Tally:
    """What the receivers got."""
    count: int
    seconds: float

    @property
    def rate(self) -> float:
        return self.count / self.seconds

    @property
    def gigabits(self) -> float:
        return 8e-9 * self.rate


def _run(ends: Sequence[Ends], near_role: str, far_role: str, seconds: float) -> Tally:
    results = []
    with ExitStack() as cleanup:
        gate, latch = (cleanup.enter_context(open(end, mode))
                       for end, mode in zip(os.pipe(), ("rb", "wb")))

        def start(end: socket.socket, role: str, limit: float) -> subprocess.Popen[bytes]:
            end.setblocking(True)
            process = cleanup.enter_context(
                subprocess.Popen(["load", role, str(limit), str(gate.fileno())], stdin=end.fileno(),
                                 stdout=subprocess.PIPE, pass_fds=[gate.fileno()]))
            cleanup.callback(process.kill)
            return process

        receivers = [start(far, far_role, seconds + PATIENCE) for _, far in ends]
        for near, _ in ends:
            start(near, near_role, seconds)
        latch.close()
        with suppress(subprocess.TimeoutExpired):
            for process in receivers:
                results.append(process.communicate(timeout=seconds + PATIENCE)[0].split())
    if len(results) < len(ends) or not all(results):
        raise LabError(f"the traffic of `load {near_role}` stalled")
    return Tally(sum(int(count) for count, _ in results),
                 max(float(elapsed) for _, elapsed in results))


def stream(sender: Host, receivers: Sequence[Host], seconds: float = SECONDS,
           congestion: str = CONGESTION) -> Tally:
    """Bytes of TCP, to all receivers at once, that neither repeat nor compress."""
    with ExitStack() as cleanup:
        ends = [cleanup.enter_context(connection(sender, receiver, receiver.overlay, congestion))
                for receiver in receivers]
        tally = _run(ends, "send-stream", "receive-stream", seconds)
    return tally


def packets(sender: Host, receiver: Host) -> Tally:
    """UDP messages of 64 bytes that arrive when the sender does not hold back."""
    with udp_pair(sender, receiver, receiver.overlay) as ends:
        return _run([ends], "send-packets", "receive-packets", SECONDS)


def requests(client: Host, server: Host) -> Tally:
    """Requests and answers of 64 bytes over TCP, one at a time."""
    with connection(client, server, server.overlay) as ends:
        return _run([ends], "ask", "answer", SECONDS)


def ping_ms(sender: Host, receiver: Host) -> float:
    """The median of 200, which take less than SECONDS."""
    output = sender.run(f"ping -n -c200 -i0.003 -W1 {receiver.overlay}")
    return statistics.median(map(float, re.findall(r"time=([\d.]+)", output)))
