"""What else happens on a long line, with retap and with plain TCP."""
import statistics
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from bench.crossing import (MEGABITS, PLAIN, RETAP, ROUND_TRIP_MS, SECONDS, Way, crossing,
                            rate_and_cost)
from bench.flows import blocks, call, ping_times, rates
from bench.report import Bench, Figures, number, table
from lab.content import noise
from lab.traffic import MEGABYTE, transfer

RELEASE = "fc50903"  # the last without pacing and repair; scripts/bench builds it
OLD_MEGABYTES = 7
STRETCHES = 8
REPEATS = 16
DEEP_QUEUE_MS = 200
SHARED_QUEUES_MS = (10, 40, DEEP_QUEUE_MS)
UPLINK_MEGABITS = 2.5
LOW_MEGABITS = 10
PHASE_SECONDS = 4
RAMP_SECONDS = 2
SHARING_SECONDS = 12
NO_OFFLOADS = dict.fromkeys(["checksum_offload", "tso", "udp_gso", "udp_gro"], "no")

Case = Callable[[Way], Figures]


def _old_and_new(way: Way) -> Figures:
    old = noise(OLD_MEGABYTES)
    mixed = b"".join(old + noise(1) for _ in range(STRETCHES))
    with crossing(way) as (line, [pair]):
        send = partial(transfer, pair.near, pair.far, address=pair.address(pair.far))
        send(old)
        before = line.wire_bytes()
        seconds = send(mixed)
        wire_bytes = line.wire_bytes() - before
    new_bytes = STRETCHES * MEGABYTE
    return {"wire bytes for each new byte": wire_bytes / new_bytes, "seconds": seconds,
            "time, against the new bytes at the line's rate":
                seconds / (8e-6 * new_bytes / MEGABITS)}


def _repeat(loss_percent: float, way: Way) -> Figures:
    old = noise(OLD_MEGABYTES)
    with crossing(way) as (line, [pair]):
        transfer(pair.near, pair.far, old, pair.address(pair.far))
        line.change(loss_percent=loss_percent)
        return rate_and_cost(line, pair, source=blocks(old * REPEATS))


def _beside_bulk(way: Way) -> Figures:
    with crossing(way, queue_ms=DEEP_QUEUE_MS) as (_, [pair]):
        address = pair.address(pair.far)
        bulk = pair.flow()
        time.sleep(RAMP_SECONDS)
        began, before = time.monotonic(), bulk.arrived
        with call(pair.near, pair.far, address) as voice:
            pings = ping_times(pair.near, address, SECONDS)
        megabits = 8e-6 * (bulk.arrived - before) / (time.monotonic() - began)
    return {"its Mbit/s": megabits,
            "ping, median ms": statistics.median(pings),
            "voice one way, median ms": statistics.median(voice.delays_ms),
            "voice one way, 99th percentile ms": statistics.quantiles(voice.delays_ms, n=100)[-1],
            "voice lost, %": 100 * (1 - len(voice.delays_ms) / voice.sent)}


def _share(ways: list[Way], queue_ms: int) -> list[float]:
    """They start together, since even plain CUBIC takes long to win a share of a full line."""
    with crossing(*ways, queue_ms=queue_ms) as (_, pairs):
        flows = [pair.flow() for pair in pairs]
        time.sleep(RAMP_SECONDS)
        return rates(flows, SHARING_SECONDS)


def _beside_cubic(queue_ms: int, way: Way) -> Figures:
    return dict(zip(("Mbit/s", "the neighbour's Mbit/s"), _share([way, PLAIN], queue_ms)))


def _two_alike(way: Way) -> Figures:
    shares = _share([way, way], ROUND_TRIP_MS)
    return {"the faster one's Mbit/s": max(shares), "the slower one's Mbit/s": min(shares)}


def _both_ways(way: Way) -> Figures:
    with crossing(way) as (line, [pair]):
        line.change("back", megabits=UPLINK_MEGABITS)
        flows = [pair.flow(), pair.flow(back=True)]
        time.sleep(RAMP_SECONDS)
        return dict(zip(("Mbit/s down", "Mbit/s up"), rates(flows, SECONDS)))


def _changing_rate(way: Way) -> Figures:
    figures = {}
    with crossing(way) as (line, [pair]):
        flow = pair.flow()
        for phase, megabits in (("before", MEGABITS), ("meanwhile", LOW_MEGABITS),
                                ("after", MEGABITS)):
            line.change(megabits=megabits)
            [figures[f"Mbit/s {phase}"]] = rates([flow], PHASE_SECONDS)
    return figures


def _new_data(retap: Way, loss_percent: float, way: Way) -> Figures:
    """`retap` stands in for the usual daemons."""
    with crossing(retap if way.tunnel else way) as (line, [pair]):
        line.change(loss_percent=loss_percent)
        return rate_and_cost(line, pair)


def _cases(bench: Bench) -> dict[str, Case]:
    cases: dict[str, Case] = {
        f"{OLD_MEGABYTES} MB old, then 1 MB new, {STRETCHES} times": _old_and_new,
        "A repeat": partial(_repeat, 0),
        "A repeat at 1% loss": partial(_repeat, 1),
        f"Beside a transfer, queue of {DEEP_QUEUE_MS} ms": _beside_bulk,
        **{f"Beside plain CUBIC, queue of {queue_ms} ms": partial(_beside_cubic, queue_ms)
           for queue_ms in SHARED_QUEUES_MS},
        "Two alike on one line": _two_alike,
        f"Both ways, {UPLINK_MEGABITS} Mbit/s up": _both_ways,
        f"Down to {LOW_MEGABITS} Mbit/s for {PHASE_SECONDS} s": _changing_rate,
    }
    variants = {"Offloads off": replace(RETAP, interface=NO_OFFLOADS)}
    release = bench.folder / "releases" / RELEASE / "bin"
    if release.is_dir():
        variants[f"Towards release {RELEASE}"] = replace(RETAP, far_programs=release)
    else:
        print(f"\nRelease {RELEASE} is left out: it needs the git history.")
    for title, variant in variants.items():
        cases[title] = partial(_new_data, variant, 0)
        cases[f"{title}, 1% loss"] = partial(_new_data, variant, 1)
    return cases


def run(bench: Bench) -> None:
    ways = {"retap": RETAP, "plain TCP": PLAIN}
    cases = _cases(bench)
    cells = bench.side_by_side("cases", {(title, name): partial(case, way)
                                         for title, case in cases.items()
                                         for name, way in ways.items()})
    table(f"A {MEGABITS} Mbit/s line with a round trip of {ROUND_TRIP_MS} ms, and a queue of as"
          " much unless a row says otherwise", ["", *ways],
          ([f"{title}: {figure}", *(number(cells[title, name][figure]) for name in ways)]
           for title in cases for figure in cells[title, "retap"]))
