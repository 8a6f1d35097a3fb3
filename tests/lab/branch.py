"""A head office, and a branch whose hosts are behind one line."""
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

from lab.host import wait_until
from lab.network import Lab
from lab.overlay import Daemon, Overlay
from lab.traffic import CONGESTION, Progress, transfer

SITE = "branch"


class Branch:
    """The lab's first host is the office. With `site`, all others are each other's deputies."""

    def __init__(self, lab: Lab, megabits: float, round_trip_ms: float, site: bool = True,
                 loss_percent: float = 0, **interface: object) -> None:
        self.lab = lab
        lab.packetise()
        self.line = lab.line(lab.hosts[1:], megabits, round_trip_ms, loss_percent=loss_percent)
        self.overlay = Overlay(lab, star=False, share_group=None, **interface)
        self.office, *self.members = self.overlay
        for member in self.members if site else ():
            member.interface["site"] = SITE
            for daemon in self.overlay:
                if daemon is not member:
                    daemon.peers[member.name]["site"] = SITE

    def up(self) -> "Branch":
        self.overlay.up()
        for member in self.members:
            self.office.host.reach(member.host.overlay)
        wait_until(lambda: all(deputy["state"] == "ready" for peer in self.office.stats()["peers"]
                               for deputy in peer["deputies"]), "all deputies are ready")
        return self

    def send(self, data: bytes, members: Sequence[Daemon], at_once: bool = False,
             congestion: str = CONGESTION, progress: Progress | None = None) -> int:
        """Returns the bytes that were offered to the line, in both directions."""
        before = self.line.wire_bytes()
        with ThreadPoolExecutor(len(members) if at_once else 1) as pool:
            list(pool.map(lambda member: transfer(self.office.host, member.host, data,
                                                  progress=progress, congestion=congestion),
                          members))
        return self.line.wire_bytes() - before
