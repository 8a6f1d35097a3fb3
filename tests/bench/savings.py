"""What real files and real programs cost on the wire, with all headers, acks and control."""
import re
from collections.abc import Iterator

from bench.report import Bench, number, table
from lab.content import noise
from lab.network import Lab
from lab.overlay import Overlay
from lab.programs import PROGRAMS, Site
from lab.terminal import status
from lab.traffic import measure, transfer

LINE = 100  # Mbit/s
PAGES = 200  # that the programs serve

# The label; the workloads, of which the last is measured; the keys that differ from the defaults.
FILES: list[tuple[str, list[str], dict[str, str]]] = [
    ("mp3, first time", ["mp3"], {}),
    ("mp3 again", ["mp3", "mp3"], {}),
    ("html, first time", ["html"], {}),
    ("html, first time, `compress = always`", ["html"], {"compress": "always"}),
    ("html, first time, `compress = never`", ["html"], {"compress": "never"}),
    ("pdf, first time", ["pdf"], {}),
    ("headers, first time", ["headers"], {}),
    ("headers patched", ["headers", "headers-patched"], {}),
    ("headers upgraded", ["headers", "headers-upgraded"], {}),
]


def _slow_down(lab: Lab, megabits: float = LINE) -> None:
    lab.packetise()
    lab.shape(megabits)


def _files(bench: Bench) -> Iterator[list[str]]:
    for label, workloads, keys in FILES:
        status(f"savings: {label}")
        with Lab() as lab:
            _slow_down(lab)
            Overlay(lab, star=False, share_group=None, **keys).up()
            one, two = lab.hosts
            *_, cost = (measure(lab, one, two, bench.workload(name)) for name in workloads)
        yield [label, number(cost.size / 1e6), number(cost.wire_bytes / 1e6),
               f"{cost.percent:.2f}%"]
    with Lab() as lab:
        _slow_down(lab)
        one, two = lab.hosts
        cost = measure(lab, one, two, bench.workload("mp3"), two.underlay)
    yield ["mp3 by plain TCP, without a tunnel", number(cost.size / 1e6),
           number(cost.wire_bytes / 1e6), f"{cost.percent:.2f}%"]


def _full_cache() -> Iterator[list[str]]:
    status("savings: a full cache")
    with Lab() as lab:
        _slow_down(lab, 4 * LINE)
        overlay = Overlay(lab, cache_size="128M").up()
        one, two = lab.hosts
        reused, new = noise(16), noise(32)
        for data in (reused, reused, noise(256)):
            transfer(one, two, data)
        yield ["16 MB sent twice, again after 256 MB sent once",
               f"{measure(lab, one, two, reused).percent:.2f}%"]
        for ordinal in ("first", "second", "third"):
            yield [f"then 32 MB of new data, the {ordinal} time",
                   f"{measure(lab, one, two, new).percent:.2f}%"]
        yield ["a daemon's peak memory",
               f"{max(daemon.megabytes('VmHWM') for daemon in overlay):.0f} MB"]


def _program_costs(name: str, pages: list[bytes], through_retap: bool) -> dict[str, int]:
    status(f"savings: {name}")
    with Lab() as lab:
        _slow_down(lab)
        server = lab.hosts[0]
        if through_retap:
            Overlay(lab).up()
        site = Site(lab, server.overlay if through_retap else server.underlay, pages)
        PROGRAMS[name](site)
        return site.wire_bytes


def _programs(bench: Bench) -> Iterator[list[str]]:
    pages = re.split(rb"(?=<!DOCTYPE html>)", bench.workload("html"))[1:PAGES + 1]
    for name in PROGRAMS:
        plain, ours = (_program_costs(name, pages, choice) for choice in (False, True))
        for step in plain:
            yield [f"{name}: {step}", number(plain[step] / 1e3), number(ours[step] / 1e3),
                   f"{1 - ours[step] / plain[step]:.1%}"]


def run(bench: Bench) -> None:
    table(f"Files over a {LINE} Mbit/s line, through daemons that are started afresh for each row",
          ["", "size, MB", "on the wire, MB", "cost"], _files(bench))
    table("Incompressible data with `cache-size = 128M`", ["", "cost"], _full_cache())
    table(f"Real programs, with {PAGES} pages of the html workload as files",
          ["", "without a tunnel, kB", "retap, kB", "saved"], _programs(bench))
