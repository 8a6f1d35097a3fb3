"""retap-ssh's speed beside ssh's, through the overlay and without a tunnel."""
import time
from pathlib import Path

from bench.report import Bench, Figures, comparison
from lab.content import noise
from lab.host import Host
from lab.network import Lab
from lab.overlay import Overlay
from lab.sshd import Sshd

MEGABYTES = 1024
WARM_UP = 600  # MiB, so that the caches have their memory
GCM = "ssh -c aes128-gcm@openssh.com"
WAYS = {"retap-ssh": ("retap-ssh", True), "ssh": ("ssh", True), "ssh, AES-GCM": (GCM, True),
        "ssh, no tunnel": ("ssh", False), "ssh, AES-GCM, no tunnel": (GCM, False)}


def _seconds(host: Host, command: str) -> float:
    began = time.monotonic()
    host.run(command)
    return time.monotonic() - began


def _measure(way: str, data: Path) -> Figures:
    program, tunnelled = WAYS[way]
    with Lab() as lab:
        client, server = lab.hosts
        overlay = Overlay(lab).up()
        ssh = f"{program} {Sshd(server).options} {server.overlay if tunnelled else server.underlay}"

        def gigabits(command: str) -> float:
            for daemon in overlay:
                daemon.ctl("flush").check_returncode()
            return 8e-9 * data.stat().st_size / _seconds(client, command)

        client.run(f"head -c {WARM_UP}M {data} | {ssh} cat > /dev/null")
        figures = {"To the host, Gbit/s": gigabits(f"cat {data} | {ssh} 'cat > /dev/null'"),
                   "From the host, Gbit/s": gigabits(f"{ssh} cat {data} | cat > /dev/null")}
        lab.line([server], 100, 40)
        _seconds(client, f"{ssh} true")
        return {**figures, "`echo` at 40 ms, seconds": _seconds(client, f"{ssh} echo")}


def run(bench: Bench) -> None:
    data = bench.folder / "ssh-data"
    try:
        with data.open("wb") as file:
            for _ in range(MEGABYTES):
                file.write(noise(1))
        results = bench.in_turn("ssh", list(WAYS), lambda way: _measure(way, data))
    finally:
        data.unlink(missing_ok=True)
    comparison(f"{MEGABYTES} MiB of new data through a pipe, medians of {bench.runs}", results,
               "retap-ssh", "ssh")
