"""The soak: mixed traffic through faults, with every byte compared and resources watched.

h1 and h2 run from start to end and exchange data all the time. Meanwhile one transfer after
another, to or from h3, meets a fault when it is a quarter done.
"""
import itertools
import random
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

from lab.content import edited, noise, text
from lab.host import LabError
from lab.network import Lab
from lab.overlay import Daemon, Overlay
from lab.terminal import run_command
from lab.traffic import midway, transfer

CACHE_MB = 32
WARM_UP = 0.4  # the share of the run in which caches fill and memory may grow
GROWTH_MB = 2
REPORTS = 20


class Sample(NamedTuple):
    megabytes: float
    descriptors: int


class Soak:
    def __init__(self, lab: Lab) -> None:
        lab.packetise()
        lab.shape(200)
        self.lab = lab
        self.overlay = Overlay(lab, share_group="all", cache_size=f"{CACHE_MB}M",
                               rekey_interval="5s").up()
        *self.steady, self.victim = self.overlay
        self.known = [text(4), *(noise(2) for _ in range(8))]
        self.sizes: list[int] = []  # of the transfers that have arrived
        self.samples: dict[Daemon, list[Sample]] = {daemon: [] for daemon in self.steady}
        self.over = threading.Event()

    def faults(self) -> list[Callable[[], object]]:
        return [
            lambda: None,
            lambda: self.lab.lose(1),
            self.victim.restart_hard,
            lambda: self.lab.lose(3),
            self.steady[0].reload,
            lambda: self.lab.drop("ip length gt 1280"),
            lambda: self.steady[1].request("flush"),
            self.partition,
        ]

    def partition(self) -> None:
        self.lab.drop("meta protocol ip", [self.victim.host])
        time.sleep(2)
        self.lab.heal()

    def exchange(self, pair: list[Daemon], fault: Callable[[], object] = lambda: None) -> None:
        """New, known, edited and tiny pieces of data, in either direction."""
        known = random.choice(self.known)
        data = b"".join(random.sample([noise(2), known, edited(known, 50), noise(0.001)], 2))
        sender, receiver = random.sample(pair, 2)
        transfer(sender.host, receiver.host, data, progress=midway(fault),
                 address=random.choice([receiver.host.overlay, receiver.host.overlay6]))
        self.sizes.append(len(data))

    def keep_busy(self) -> None:
        try:
            while not self.over.is_set():
                self.exchange(self.steady)
        finally:
            self.over.set()

    def disturb(self, seconds: float) -> None:
        began, reports = time.monotonic(), 0
        for fault in itertools.cycle(self.faults()):
            self.exchange([random.choice(self.steady), self.victim], fault)
            self.lab.heal()
            for daemon, samples in self.samples.items():
                samples.append(Sample(daemon.megabytes(), daemon.descriptors()))
            elapsed = time.monotonic() - began
            if elapsed >= reports * seconds / REPORTS:
                reports += 1
                self.report(elapsed)
            if elapsed >= seconds or self.over.is_set():
                return

    def report(self, elapsed: float) -> None:
        resources = "; ".join(f"{daemon.name} {last.megabytes:.1f} MB, {last.descriptors} open"
                              for daemon, (*_, last) in self.samples.items())
        print(f"{elapsed:5.0f} s {len(self.sizes):6} transfers {sum(self.sizes) / 1e9:6.2f} GB  "
              f"{resources}", flush=True)

    def run(self, seconds: float) -> None:
        with ThreadPoolExecutor() as pool:
            background = pool.submit(self.keep_busy)
            try:
                self.disturb(seconds)
            finally:
                self.over.set()
            background.result()
        for daemon in self.overlay:
            daemon.stop()


def check_flat(name: str, samples: list[Sample]) -> None:
    warm = int(WARM_UP * len(samples)) + 1
    early, late = samples[:warm], samples[-warm:]
    before, after = (max(sample.megabytes for sample in part) for part in (early, late))
    if after > before + GROWTH_MB:
        raise LabError(f"the memory of {name} grew from {before:.1f} to {after:.1f} MB")
    # The least, because a connection that is being made holds a descriptor for a moment.
    before, after = (min(sample.descriptors for sample in part) for part in (early, late))
    if after > before:
        raise LabError(f"the descriptors of {name} grew from {before} to {after}")


def main() -> None:
    with Lab(3) as lab:
        soak = Soak(lab)
        soak.run(60 * float(sys.argv[1]))
    for daemon, samples in soak.samples.items():
        check_flat(daemon.name, samples)
    print(f"All {len(soak.sizes)} transfers arrived intact; memory and descriptors stayed flat.")


if __name__ == "__main__":
    run_command("soak", main)
