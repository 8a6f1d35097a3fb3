"""What the recipes' benchmarks share: two nights, their data, and a table of ways to send it."""
import re
import subprocess
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path

from bench.backups import LINE, ROUND_TRIP_MS, stored_overlay
from bench.report import Bench, number, table
from lab import stores
from lab.overlay import Overlay
from lab.recipes import Scene, block
from lab.terminal import status

STORE_MEGABYTES = 2048
TREES = ("headers", "headers-patched")  # workloads


class Nights(Scene):
    def __init__(self, bench: Bench, overlay: Overlay) -> None:
        super().__init__(overlay)
        self.bench = bench
        self.size = 0  # of the second night's data, before any compression

    def nights(self) -> Iterator[int]:
        """In between both daemons restart, so only their stores remember the first."""
        yield 1
        stores.restart(self.overlay)
        yield 2

    def trees(self) -> Iterator[int]:
        """Nights with a tree in /srv/data. Only the files that change get new times."""
        for night in self.nights():
            self.run(self.client, "rsync --recursive --links --checksum --delete"
                                  f" {self._unpacked(TREES[night - 1])}/ /srv/data/")
            self.size = int(self.run(self.client, "tar -C /srv/data -c . | wc -c"))
            yield night

    def archives(self) -> Iterator[int]:
        """The same, with the tree in /srv/data.tar too."""
        for night in self.trees():
            self.run(self.client, "tar -C /srv/data -cf /srv/data.tar .")
            yield night

    def pages(self) -> list[bytes]:
        return re.split(rb"(?=<!DOCTYPE html>)", self.bench.workload("html"))[1:]

    def _unpacked(self, workload: str) -> Path:
        """Without the top folders, whose names hold the release."""
        folder = self.folder / workload
        folder.mkdir()
        with (self.bench.folder / "workloads" / workload).open("rb") as archive:
            subprocess.run(["tar", "-x", "--strip-components=4", "--no-same-owner", "./usr/src"],
                           stdin=archive, cwd=folder, check=True)
        return folder


Way = Callable[[Nights], None]  # measures two nights, and checks what has arrived


def _row(bench: Bench, label: str, way: Way) -> list[str]:
    status(f"recipes: {label}")
    with stored_overlay(bench, STORE_MEGABYTES) as overlay:
        stores.bring_up(overlay)
        scene = Nights(bench, overlay)
        for host in overlay.lab.hosts:
            host.run(f"nft -f {scene.write('/etc/nftables.conf', block('table inet'))}")
        way(scene)
    first, second = scene.costs
    return [label, *(number(size / 1e6) for size in (scene.size, first, second)),
            f"{second / scene.size:.1%}"]


def compare(bench: Bench, title: str, ways: Mapping[str, Way]) -> None:
    table(f"{title}, over a {LINE} Mbit/s line with a round trip of {ROUND_TRIP_MS} ms",
          ["", "Data, MB", "First, MB", "Second, MB", "Second's cost"],
          (_row(bench, label, way) for label, way in ways.items()))
