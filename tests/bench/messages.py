"""What small messages cost on the underlay, beside no tunnel and a plain one."""
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from bench import messages_programs as programs
from bench import tunnels
from bench.messages_scene import Scene
from bench.report import Bench, Figures, number, table
from bench.wan_cases import RELEASE
from lab import sshd
from lab.network import Lab
from lab.overlay import Overlay

MEGABITS = 100
ROUND_TRIP_MS = 20
PROBING_SECONDS = 2  # in which a new link finds the size of its path
NO_TUNNEL = "No tunnel"
BATCHES = {"retap": "off", "`batch = 20ms`": "20ms"}
PGBENCH = "pgbench, 4 clients, a statement"
KEYSTROKES = "ssh, 8 keystrokes a second"

Traffic = Callable[[Scene], Figures]
Way = Callable[[Lab], object] | None

TRAFFIC: dict[str, Traffic] = {
    "rsyslog by TCP, dpkg's log, 200 a second": partial(programs.rsyslog, "tcp", "dpkg", 200),
    "rsyslog by TCP, mixed logs, 200 a second": partial(programs.rsyslog, "tcp", "mixed", 200),
    "rsyslog by UDP, mixed logs, 200 a second": partial(programs.rsyslog, "udp", "mixed", 200),
    "rsyslog by TCP, mixed logs, 1 a second": partial(programs.rsyslog, "tcp", "mixed", 1),
    "Metrics by UDP, 200 a second": programs.metrics,
    "Redis, 40 requests a second": programs.redis_requests,
    "Redis replication, 200 writes a second": programs.redis_replication,
    PGBENCH: programs.pgbench,
    KEYSTROKES: programs.keystrokes,
    "DNS, 20 queries a second": programs.dns,
    "HTTP, 10 connections a second": programs.http,
}


def _retap(lab: Lab, folder: Path | None = None, **keys: str) -> None:
    overlay = Overlay(lab, star=False, share_group=None, **keys)
    for daemon in overlay:
        daemon.start(["env", f"PATH={folder}"] if folder else [])
    overlay.up()


def _ways(bench: Bench) -> dict[str, Way]:
    ways: dict[str, Way] = {NO_TUNNEL: None, "wireguard-go": tunnels.wireguard_go}
    release = bench.folder / "releases" / RELEASE / "bin"
    if release.is_dir():
        ways[f"Release {RELEASE}"] = partial(_retap, folder=release)
    else:
        print(f"\nRelease {RELEASE} is left out: it needs the git history.")
    return ways | {name: partial(_retap, batch=batch) for name, batch in BATCHES.items()}


def _measure(traffic: Traffic, way: Way) -> Figures:
    with Lab() as lab:
        server, client = lab.hosts
        lab.packetise()
        for host in lab.hosts:  # a new device's calls for a router would weigh on sparse traffic
            for device in ("wan", "default"):
                host.sysctl(f"net.ipv6.conf.{device}.router_solicitations", 0)
        lab.line([client], MEGABITS, ROUND_TRIP_MS)
        if not way:
            return traffic(Scene(lab, server.underlay, list(BATCHES.values())))
        way(lab)
        client.reach(server.overlay)
        time.sleep(PROBING_SECONDS)
        return traffic(Scene(lab, server.overlay, []))


def run(bench: Bench) -> None:
    ways = _ways(bench)
    rows = [row for row in TRAFFIC if row != KEYSTROKES or sshd.can_run()]
    cells = bench.side_by_side("messages", {(row, name): partial(_measure, TRAFFIC[row], way)
                                            for row in rows for name, way in ways.items()})

    def cost(row: str, name: str) -> str:
        plain = cells[row, NO_TUNNEL]["bytes"]
        share = cells[row, name]["bytes"] / plain
        return f"{plain:,.0f} B" if name == NO_TUNNEL else f"{share:.0%}"

    table(f"A message's bytes on a {MEGABITS} Mbit/s line with a round trip of {ROUND_TRIP_MS} ms",
          ["", *ways], ([row, *(cost(row, name) for name in ways)] for row in rows))
    table("What `analyze` makes of the traffic without a tunnel, against what retap sends",
          ["", *BATCHES],
          ([row, *(f"{cells[row, NO_TUNNEL][batch] / cells[row, name]['bytes'] - 1:+.0%}"
                   for name, batch in BATCHES.items())] for row in rows))
    table("The latency of pgbench on that line", ["", *ways],
          [["A transaction, ms", *(number(cells[PGBENCH, name]["latency"]) for name in ways)]])
