"""Lossy and long paths, beside a plain tunnel."""
from functools import partial

from bench.report import Bench, Figures, comparison
from bench.tunnels import connect
from lab.content import noise
from lab.network import Lab
from lab.traffic import measure

LOSSY_LINE = 50  # Mbit/s
LOSSY_MEGABYTES = 48  # a few retransmission timeouts would decide a shorter transfer
LONG_LINE = 100
ROUND_TRIP_MS = 40
JITTER_MS = 2  # each way
REPEATS = 16
# Linux's default limit of 4 MB would hold any TCP stream under 800 Mbit/s at this round trip.
TCP_BUFFER_MB = 32


def _lossy(percent: int, tunnel: str) -> Figures:
    with Lab() as lab:
        lab.packetise()
        connect(lab, tunnel)
        lab.shape(LOSSY_LINE)
        lab.lose(percent)
        one, two = lab.hosts
        data = noise(LOSSY_MEGABYTES)
        first, again = (measure(lab, one, two, data) for _ in range(2))
    return {"New data, Mbit/s": first.megabits, "New data, cost in %": first.percent,
            "The same again, Mbit/s": again.megabits, "The same again, cost in %": again.percent}


def _long(congestion: str, tunnel: str) -> Figures:
    with Lab() as lab:
        one, two = lab.hosts
        lab.packetise()
        lab.delay(two, ROUND_TRIP_MS / 2, JITTER_MS)
        for host in lab.hosts:
            for limits in ("tcp_rmem", "tcp_wmem"):
                host.sysctl(f"net.ipv4.{limits}", f"4096 131072 {TCP_BUFFER_MB << 20}")
        connect(lab, tunnel)
        lab.shape(LONG_LINE, ROUND_TRIP_MS)
        data = noise(32)
        first = measure(lab, one, two, data, congestion=congestion)
        # A plain tunnel does not know a repeat, and would only take a minute to show it.
        repeat = (measure(lab, one, two, data * REPEATS, congestion=congestion)
                  if tunnel == "retap" else first)
    return {"32 MB of new data, Mbit/s": first.megabits,
            f"{REPEATS} repeats of it, Mbit/s (plain: as new data)": repeat.megabits}


def run(bench: Bench) -> None:
    tunnels = ["retap", bench.rivals[0]]
    paths = {f"{percent}% loss each way on a {LOSSY_LINE} Mbit/s line": partial(_lossy, percent)
             for percent in (1, 3)}
    for congestion in ("cubic", "bbr"):
        paths[f"{ROUND_TRIP_MS} ms with jitter on a {LONG_LINE} Mbit/s line, {congestion.upper()},"
              f" TCP buffers up to {TCP_BUFFER_MB} MB"] = partial(_long, congestion)
    for title, measure_path in paths.items():
        comparison(f"{title}, medians of {bench.runs}",
                   bench.in_turn(title.partition(" on ")[0], tunnels, measure_path), *tunnels)
