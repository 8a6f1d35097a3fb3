"""The underlay: hosts on one switch, and what can go wrong between them.

Host N has the addresses 192.0.2.N and 2001:db8::N on its device `wan`, whose other end is the
switch's port `pN`. No cable leaves the lab.
"""
import tempfile
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from pathlib import Path

from lab.host import Host, wait_until
from lab.line import Line

TAP_BACKLOG = 10000  # packets that may wait while the line's program has no processor
STREAM_CALL = "tcp flags == syn tcp option maxseg size gt 536"  # control has smaller segments


class Lab:
    def __init__(self, size: int = 2) -> None:
        self.size = size
        self.cleanup = ExitStack()
        self.hosts: list[Host] = []

    def __enter__(self) -> "Lab":
        try:
            self.folder = Path(self.cleanup.enter_context(tempfile.TemporaryDirectory("", "lab")))
            self.switch = self.lone_host(0)
            self.switch.run("ip link add br0 up type bridge")
            for _ in range(self.size):
                self.add_host()
        except BaseException:
            self.cleanup.close()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self.cleanup.close()

    def lone_host(self, number: int) -> Host:
        """A host without a cable."""
        return Host(number, self.folder, self.cleanup)

    def add_host(self) -> Host:
        host = self.lone_host(len(self.hosts) + 1)
        cable(self.switch, port_of(host), host, "wan")
        self.switch.run(f"ip link set {port_of(host)} master br0")
        host.run(f"ip address add {host.underlay}/24 dev wan &&"
                 f"ip address add {host.underlay6}/64 dev wan nodad")
        self.hosts.append(host)
        return host

    def wire_bytes(self) -> int:
        """All that the hosts have put on the underlay: data, control, acks and headers."""
        return sum(host.sent_bytes("wan") for host in self.hosts)

    def packetise(self) -> None:
        """Makes the underlay carry single packets, so that counters and loss are per packet."""
        for host in self.hosts:
            host.run("ethtool -K wan tso off gso off tx-udp-segmentation off")

    def shape(self, megabits: float, queue_ms: int = 20) -> None:
        """Limits the rate at which each host receives."""
        for host in self.hosts:
            self.switch.run(f"tc qdisc replace dev {port_of(host)} root"
                            f" tbf rate {megabits}mbit burst 32k latency {queue_ms}ms")

    def drop(self, match: str, hosts: Iterable[Host] | None = None) -> None:
        """The hosts, by default all, silently drop arriving packets that match in nft(8)."""
        for host in hosts or self.hosts:
            drop_on(host, "wan", match)

    def drop_data(self, hosts: Iterable[Host] | None = None) -> None:
        """The hosts get no UDP, and no stream is set up anywhere. Control gets through."""
        self.drop("meta l4proto udp", hosts)
        self.drop(STREAM_CALL)

    def block(self, sender: Host, receiver: Host, match: str = "") -> None:
        """Nothing of the sender's reaches the receiver, or nothing that matches."""
        self.drop(f"ip saddr {sender.underlay} {match}", [receiver])
        self.drop(f"ip6 saddr {sender.underlay6} {match}", [receiver])

    def separate(self, one: Host, other: Host) -> None:
        self.block(one, other)
        self.block(other, one)

    def lose(self, percent: float) -> None:
        self.drop(f"meta protocol ip numgen random mod 1000 lt {round(10 * percent)}")

    def heal(self) -> None:
        """Undoes drop() and all that builds on it."""
        for host in self.hosts:
            stop_dropping(host)

    def line(self, far: Sequence[Host], megabits: float = 0, round_trip_ms: float = 0,
             queue_ms: float | None = None, seed: int = 1, **settings: float) -> Line:
        """Moves the `far` hosts behind one wide-area line, which is alike in both directions.

        A rate of 0 is unlimited. The queue holds one round trip unless told. The other settings
        are `loss_percent`, `jitter_ms` and `mark_ms`, as line.c describes them.
        """
        near = [host for host in self.hosts if host not in far]
        near_tap, far_tap, side = (f"{name}{far[0].number}" for name in ("near", "far", "side"))
        self.switch.run(f"ip link add {side} up type bridge")
        for tap, bridge in ((near_tap, "br0"), (far_tap, side)):
            self.switch.run(f"ip tuntap add {tap} mode tap &&"
                            f"ip link set {tap} up txqueuelen {TAP_BACKLOG} master {bridge}")
        line = Line(self.switch, near_tap, far_tap)
        line.counts()  # an answer shows that it runs
        for host in far:
            self.switch.run(f"ip link set {port_of(host)} master {side}")
            for other in near:
                _introduce(host, other)
                _introduce(other, host)
            host.reach(near[0].underlay)
        line.change("out", seed=2 * seed)
        line.change("back", seed=2 * seed + 1)
        line.change("", megabits=megabits, delay_ms=round_trip_ms / 2,
                    queue_ms=round_trip_ms if queue_ms is None else queue_ms, **settings)
        return line


def _introduce(host: Host, other: Host) -> None:
    """A real line has routers at its ends, so neighbour discovery never suffers from it."""
    address = other.run("ip -brief link show wan").split()[2]
    host.run(" && ".join(f"ip neighbour replace {underlay} lladdr {address} dev wan"
                         for underlay in (other.underlay, other.underlay6)))


def port_of(host: Host) -> str:
    return f"p{host.number}"


def cable(one: Host, one_device: str, other: Host, other_device: str) -> None:
    """Returns once it carries frames, which the kernel may put off for a second."""
    one.run(f"ip link add {one_device} up type veth peer name {other_device} netns {other.path}")
    other.run(f"ip link set {other_device} up")
    wait_until(lambda: one.is_up(one_device) and other.is_up(other_device), "the cable is up")


def drop_on(host: Host, device: str, match: str) -> None:
    host.run(f"nft 'add table netdev faults;"
             f" add chain netdev faults {device}"
             f" {{ type filter hook ingress device {device} priority 0; }};"
             f" add rule netdev faults {device} {match} drop'")


def stop_dropping(host: Host) -> None:
    host.run("nft 'add table netdev faults; delete table netdev faults'")
