"""Pairs of hosts on either side of a line, and the ways in which their TCP crosses it."""
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from bench.flows import UNSENT_MAX, Flow, fresh, rates
from bench.report import Figures
from lab.host import Host, LabError, wait_until
from lab.line import Line
from lab.network import Lab
from lab.overlay import Daemon, start_together
from lab.traffic import CONGESTION, Ends, connection

MEGABITS = 50
ROUND_TRIP_MS = 40
SECONDS = 8
DRAIN_SECONDS = 10
RATE, COST = "Mbit/s", "cost in %"

LOOPBACK = "127.0.0.1"
KCPTUN_PORT = 29900


@dataclass(frozen=True)
class Way:
    tunnel: str | None  # "retap" or "kcptun"
    congestion: str = CONGESTION
    interface: dict[str, str] = field(default_factory=dict)  # for both daemons
    far_programs: Path | None = None  # the folder of the far host's retapd, if not this build's


RETAP, PLAIN = Way("retap"), Way(None)


class Pair:
    """A host on each side of the line, joined in one way."""

    def __init__(self, near: Host, far: Host, way: Way) -> None:
        self.near, self.far, self.way = near, far, way
        if way.tunnel == "retap":
            self._start_retap()

    def address(self, host: Host) -> str:
        return host.overlay if self.way.tunnel == "retap" else host.underlay

    def flow(self, source: Iterable[bytes] | None = None, back: bool = False) -> Flow:
        """Starts one, by default of new data from near to far. It ends with the lab."""
        sender, receiver = (self.far, self.near) if back else (self.near, self.far)
        cleanup = sender.cleanup
        ends = cleanup.enter_context(
            _through_kcptun(sender, receiver) if self.way.tunnel == "kcptun"
            else connection(sender, receiver, self.address(receiver), self.way.congestion))
        return cleanup.enter_context(Flow(ends, source or fresh()))

    def _start_retap(self) -> None:
        near, far = (Daemon(host, **self.way.interface) for host in (self.near, self.far))
        near.add_peer(far)
        far.add_peer(near)
        if self.way.far_programs:
            far.start(["env", f"PATH={self.way.far_programs}"])
        start_together(daemon for daemon in (near, far) if not daemon.started)
        near.wait_up()
        far.wait_up()
        self.near.run(f"ping -nc1 -w10 {self.far.overlay}")


@contextmanager
def _through_kcptun(sender: Host, receiver: Host) -> Iterator[Ends]:
    """The sender is its server, since the default windows are meant for downloads."""
    # Or megabytes would wait on the loopback device when the flow is stopped.
    sender.sysctl("net.ipv4.tcp_rmem", f"4096 {UNSENT_MAX} {UNSENT_MAX}")
    with sender.open_socket() as listener, receiver.open_socket() as far:
        listener.bind((LOOPBACK, 0))
        listener.listen()
        server = f"{sender.underlay}:{KCPTUN_PORT}"
        sender.start(["kcptun-server", "--listen", server,
                      "--target", f"{LOOPBACK}:{listener.getsockname()[1]}"])
        wait_until(lambda: sender.run(f"ss -Hlun sport = {KCPTUN_PORT}"), "kcptun-server listens")
        receiver.start(["kcptun-client", "--remoteaddr", server,
                        "--localaddr", f"{LOOPBACK}:{KCPTUN_PORT}"])
        wait_until(lambda: receiver.listens(KCPTUN_PORT), "kcptun-client listens")
        far.connect((LOOPBACK, KCPTUN_PORT))
        with listener.accept()[0] as near:
            yield near, far


@contextmanager
def crossing(*ways: Way, round_trip_ms: float = ROUND_TRIP_MS,
             queue_ms: float | None = None) -> Iterator[tuple[Line, list[Pair]]]:
    """A line without loss, and a connected pair of hosts for each way."""
    with Lab(2 * len(ways)) as lab:
        lab.packetise()
        near, far = lab.hosts[::2], lab.hosts[1::2]
        line = lab.line(far, MEGABITS, round_trip_ms, queue_ms)
        yield line, list(map(Pair, near, far, ways))


def rate_and_cost(line: Line, pair: Pair, seconds: float = SECONDS,
                  source: Iterable[bytes] | None = None) -> Figures:
    """The rate includes the start. The cost waits for what was under way when the time was up."""
    before = line.wire_bytes()
    flow = pair.flow(source)
    [rate] = rates([flow], seconds)
    flow.stop()
    flow.wait(DRAIN_SECONDS)
    if not flow.arrived:
        raise LabError(f"nothing crossed the line by {pair.way}")
    return {RATE: rate, COST: 100 * (line.wire_bytes() - before) / flow.arrived}
