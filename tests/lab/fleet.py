"""A fleet from one roster: a hub that relays, and spokes that have a NAT each."""
import collections
import itertools
import os
import socket
import time
from contextlib import ExitStack, suppress

from lab.host import PATIENCE, cpu_seconds, shell, wait_until
from lab.nat import Nat
from lab.network import Lab
from lab.overlay import Daemon, Overlay, start_together
from lab.terminal import run_command, status

DEMO_HOSTS = 50
DEMO_PATIENCE = 180.0
RESTING_SECONDS = 10
RANDOM_EVERY = 5  # one NAT in so many gives each destination another port
GREETING_PORT = 7000


class Fleet:
    """Takes over an overlay in tun mode that is not started. Its first daemon is the hub."""

    def __init__(self, overlay: Overlay) -> None:
        self.daemons = overlay.daemons
        self.hub, *self.spokes = overlay
        self.hub.interface["relay"] = "yes"
        self.hidden = self.spokes[::RANDOM_EVERY]  # no other spoke reaches these directly
        roster = overlay.lab.folder / "roster.conf"
        for spoke in self.spokes:
            Nat(overlay.lab, [spoke.host], random_ports=spoke in self.hidden)
        for daemon in overlay:
            daemon.peers.clear()
            daemon.interface["include"] = roster
            daemon.write_config()
            place = (f"--endpoint {daemon.host.underlay}" if daemon is self.hub
                     else f"--via {self.hub.name}")
            shell(f"retapctl section --config {daemon.config_file} --peer-name {daemon.name}"
                  f" {place} >> {roster}")

    def best_way(self, one: Daemon, other: Daemon) -> str:
        is_relayed = self.hub not in (one, other) and (one in self.hidden or other in self.hidden)
        return "relay" if is_relayed else "udp"

    def ways(self) -> dict[tuple[str, str], str]:
        """Of each host to each peer that is up."""
        return {(daemon.name, peer["name"]): peer["way"]["kind"] for daemon in self.daemons
                for peer in daemon.stats()["peers"] if peer["state"] == "up"}

    def wait_up(self, seconds: float = PATIENCE) -> None:
        deadline = time.monotonic() + seconds
        for daemon in self.daemons:
            daemon.wait_up(deadline - time.monotonic())

    def wait_settled(self, seconds: float = PATIENCE) -> None:
        deadline = time.monotonic() + seconds
        for one in self.daemons:
            best = {other.name: self.best_way(one, other) for other in self.daemons}
            wait_until(lambda: all(peer["way"]["kind"] == best[peer["name"]]
                                   for peer in one.stats()["peers"]),
                       f"{one.name} goes direct where it can", deadline - time.monotonic())

    def greet(self) -> None:
        """Returns once every host has had a packet from every other."""
        with ExitStack() as cleanup:
            sockets = {}
            for daemon in self.daemons:
                own = cleanup.enter_context(daemon.host.open_socket(kind=socket.SOCK_DGRAM))
                own.bind((daemon.host.overlay, GREETING_PORT))
                own.setblocking(False)
                sockets[daemon.host.overlay] = own
            missing = set(itertools.permutations(sockets, 2))

            def all_heard() -> bool:
                for receiver, own in sockets.items():
                    with suppress(BlockingIOError):
                        while True:
                            missing.discard((own.recvfrom(1)[1][0], receiver))
                for sender, receiver in missing:
                    sockets[sender].sendto(b"!", (receiver, GREETING_PORT))
                return not missing

            wait_until(all_heard, "every host has heard every other")


def show_rest(hub: Daemon) -> None:
    status("watching the hub at rest")
    before = cpu_seconds(hub.process)
    time.sleep(RESTING_SECONDS)
    share = (cpu_seconds(hub.process) - before) / RESTING_SECONDS
    status()
    print(f"The hub has needed {before:.1f} s of processor time and at most"
          f" {hub.megabytes('VmHWM'):.0f} MB. At rest it takes {share:.1%} of a core.")


def main() -> None:
    print(f"Starting {DEMO_HOSTS} hosts from one roster, on {len(os.sched_getaffinity(0))} cores:"
          f" a hub, and spokes behind a NAT each.\nOne NAT in {RANDOM_EVERY} has random ports.\n",
          flush=True)
    status("laying cables")
    with Lab(DEMO_HOSTS) as lab:
        fleet = Fleet(Overlay(lab, mode="tun"))
        status()
        began = time.monotonic()

        def tell(text: str) -> None:
            print(f"{time.monotonic() - began:5.1f} s  {text}", flush=True)

        start_together(fleet.daemons)
        fleet.hub.wait_up()
        tell("all spokes have reached the hub")
        fleet.wait_up(DEMO_PATIENCE)
        tell("all links are up")
        fleet.wait_settled(DEMO_PATIENCE)
        counts = collections.Counter(fleet.ways().values())
        tell(f"{counts['udp'] // 2} links are direct, and {counts['relay'] // 2} pass the hub")
        fleet.greet()
        tell("every host has had a packet from every other\n")
        show_rest(fleet.hub)


if __name__ == "__main__":
    run_command("demo", main)
