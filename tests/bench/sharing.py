"""A mesh in which any host fetches any object from any other, popular objects more often."""
import random
import time
from typing import NamedTuple

from bench.report import Bench, number, table
from lab.network import Lab
from lab.overlay import Overlay
from lab.terminal import status
from lab.traffic import transfer

HOSTS = 16
OBJECTS = 200
OBJECT_SIZES = (32 << 10, 480 << 10)
ZIPF_EXPONENT = 1.0
FETCHES = 1600
FETCHES_A_SECOND = 64

SETTINGS: dict[str, dict[str, str]] = {
    "no deduplication": {"dedup": "no", "summary_interval": "off"},
    "own history only": {"summary_interval": "off"},
    **{f"summaries every {interval}": {"summary_interval": interval}
       for interval in ("10s", "1s", "100ms")},
}


class Fetch(NamedTuple):
    sender: int
    receiver: int
    data: bytes


def _fetches() -> list[Fetch]:
    chooser = random.Random(0)
    objects = [chooser.randbytes(chooser.randint(*OBJECT_SIZES)) for _ in range(OBJECTS)]
    weights = [rank ** -ZIPF_EXPONENT for rank in range(1, OBJECTS + 1)]
    fetches = []
    for data in chooser.choices(objects, weights, k=FETCHES):
        sender, receiver = chooser.sample(range(HOSTS), 2)
        fetches.append(Fetch(sender, receiver, data))
    return fetches


def _replay(name: str, fetches: list[Fetch]) -> tuple[int, int, float]:
    """All bytes on the wire, those of summaries among them, and the seconds that it took."""
    with Lab(HOSTS) as lab:
        lab.packetise()
        overlay = Overlay(lab, star=False, share_group="all", cache_size="128M",
                          **SETTINGS[name]).up()
        before, began = lab.wire_bytes(), time.monotonic()
        for done, fetch in enumerate(fetches):
            status(f"sharing: {name}, {done / len(fetches):.0%}")
            time.sleep(max(0, began + done / FETCHES_A_SECOND - time.monotonic()))
            transfer(lab.hosts[fetch.sender], lab.hosts[fetch.receiver], fetch.data)
        summaries = sum(peer["tx"]["summary_bytes"]
                        for daemon in overlay for peer in daemon.stats()["peers"])
        return lab.wire_bytes() - before, summaries, time.monotonic() - began


def run(_: Bench) -> None:
    fetches = _fetches()
    results = {name: _replay(name, fetches) for name in SETTINGS}
    plain = results["no deduplication"][0]
    table(f"{HOSTS} daemons in one share group; {FETCHES} fetches of {OBJECTS} incompressible"
          f" objects, Zipf exponent {ZIPF_EXPONENT:g}",
          ["", "on the wire, MB", "of that summaries, MB", "saved", "seconds"],
          ([name, number(wire / 1e6), f"{summaries / 1e6:.2f}", f"{1 - wire / plain:.1%}",
            f"{seconds:.0f}"] for name, (wire, summaries, seconds) in results.items()))
    total = sum(len(fetch.data) for fetch in fetches)
    new = sum(len(data) for _, data in {(fetch.receiver, fetch.data) for fetch in fetches})
    print(f"\nOf {total / 1e6:.0f} MB fetched, the receiver had {1 - new / total:.1%} already,"
          " which is the most that can be saved.")
