"""The underlay: hosts on one switch, and what can go wrong between them.

Host N has the addresses 192.0.2.N and 2001:db8::N on its device `wan`, whose other end is the
switch's port `pN`. No cable leaves the lab.
"""
import tempfile
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path

from lab.host import Host, wait_until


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

    def lose(self, percent: float) -> None:
        self.drop(f"meta protocol ip numgen random mod 1000 lt {round(10 * percent)}")

    def heal(self) -> None:
        """Undoes drop() and lose()."""
        for host in self.hosts:
            stop_dropping(host)

    def delay(self, host: Host, milliseconds: float, jitter: float) -> None:
        """Delays the host's cable, each way. This takes wirefilter(1), not a kernel with netem."""
        near, far, side = (f"{name}{host.number}" for name in ("near", "far", "side"))
        hub = self.folder / f"hub{host.number}"
        self.switch.run(f"ip link add {side} up type bridge &&"
                        f"ip tuntap add {near} mode tap && ip tuntap add {far} mode tap &&"
                        f"ip link set {port_of(host)} master {side} &&"
                        f"ip link set {near} up master {side} && ip link set {far} up master br0")
        # Both programs end when their standard input does.
        self.switch.start(["sh", "-c", f"sleep infinity | vde_switch -x -t {near} -s {hub}"])
        wait_until((hub / "ctl").exists, "vde_switch listens")
        self.switch.start(["sh", "-c", f"sleep infinity | wirefilter -v {hub}:tap://{far}"
                                       f" -d {milliseconds}+{jitter}"])
        host.reach(next(other for other in self.hosts if other is not host).underlay)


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
