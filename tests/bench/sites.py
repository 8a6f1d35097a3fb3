"""A branch behind one line: a roll-out, the speed of new data, and members that fail."""
import os
import signal
import subprocess
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

from bench.report import Bench, Figures, live_table, number, table
from lab.branch import Branch
from lab.host import cpu_seconds
from lab.network import Lab, port_of
from lab.overlay import Daemon
from lab.traffic import CONGESTION, MEGABYTE, midway, transfer

LINE = 50  # Mbit/s
ROUND_TRIP = 40  # ms
SIZES = (2, 4, 8, 16)
VERSIONS = ("headers", "headers-patched")
SECONDS = 5  # that a transfer of new data should take
NEAR_LINE = 100, 20


def _roll_out(bench: Bench, members: int, site: bool, at_once: bool) -> Iterator[str]:
    with Lab(1 + members) as lab:
        branch = Branch(lab, LINE, ROUND_TRIP, site).up()
        for version in VERSIONS:
            began = time.monotonic()
            cost = branch.send(bench.workload(version), branch.members, at_once)
            yield f"{cost / 1e6:.1f} MB, {time.monotonic() - began:.1f} s"


def _zstd(*arguments: object) -> float:
    return len(subprocess.run(["zstd", "-qc", *map(str, arguments)], check=True,
                              capture_output=True).stdout) / 1e6


def roll_out(bench: Bench) -> None:
    ways = {"no site": (False, True), "a site, in turn": (True, False),
            "a site, at once": (True, True)}
    live_table(f"Two versions over {LINE} Mbit/s and {ROUND_TRIP} ms: on the line, and the time",
               ["Hosts", "How            ", *(f"{version:>20}" for version in VERSIONS)],
               ([str(members), way, *_roll_out(bench, members, *settings)]
                for members in SIZES for way, settings in ways.items()))
    old, new = (bench.folder / "workloads" / version for version in VERSIONS)
    print(f"\nOne copy by zstd has {_zstd(old):.1f} MB, and its patch "
          f"{_zstd(f'--patch-from={old}', new):.1f} MB.")


class Case(NamedTuple):
    megabits: float
    round_trip: float
    congestion: str = CONGESTION
    loss: float = 0
    offloads: bool = True


def _new_data(case: Case, members: int, site: bool) -> Figures:
    data = os.urandom(int(case.megabits * SECONDS * 1e6 / 8))
    with Lab(1 + members) as lab:
        branch = Branch(lab, case.megabits, case.round_trip, site, case.loss).up()
        office, member = branch.office, branch.members[0]
        if not case.offloads:
            office.host.run("ethtool -K retap0 tso off gso off")
        began, busy = time.monotonic(), cpu_seconds(office.process)
        cost = branch.send(data, [member], congestion=case.congestion)
        return {"rate": 8e-6 * len(data) / (time.monotonic() - began),
                "cost": 100 * cost / len(data),
                "work": (cpu_seconds(office.process) - busy) * 1e9 / len(data),
                "reordered": office.host.kernel_counter("TcpExtTCPDSACKRecv")
                + office.host.kernel_counter("TcpExtTCPSACKReorder")}


def new_data(bench: Bench) -> None:
    cases = {
        "50 Mbit/s, 40 ms": Case(50, 40),
        "the same with BBR": Case(50, 40, congestion="bbr"),
        "the same in single packets": Case(50, 40, offloads=False),
        "the same with 1% loss": Case(50, 40, loss=1),
        "10 Mbit/s, 100 ms": Case(10, 100),
        "300 Mbit/s, 20 ms": Case(300, 20),
    }
    sites = {"no site": (4, False), "4 members": (4, True), "16 members": (16, True)}

    def row(case: str) -> list[str]:
        results = bench.in_turn(case, list(sites),
                                lambda name: _new_data(cases[case], *sites[name]))
        return [case, *(f"{number(result['rate'])}, {result['cost']:.1f}%, {result['work']:.1f},"
                        f" {result['reordered']:.0f}" for result in results.values())]

    live_table(f"New data to one host, medians of {bench.runs}: Mbit/s, the cost on the line, the"
               " sender's processor seconds for each GB, and reorderings that TCP has seen",
               [f"{'':26}", *(f"{name:>24}" for name in sites)], map(row, cases))


def _slow_down(branch: Branch, deputy: Daemon) -> None:
    branch.lab.switch.run(f"tc qdisc replace dev {port_of(deputy.host)} root"
                          " tbf rate 2mbit burst 8k latency 50ms")


def _slow_onward(_: Branch, deputy: Daemon) -> None:
    deputy.host.run("tc qdisc replace dev wan root tbf rate 2mbit burst 8k latency 50ms")


FAULTS: dict[str, Callable[[Branch, Daemon], object]] = {
    "Nothing fails": lambda *_: None,
    "It is killed": lambda _, deputy: deputy.kill(),
    "It restarts": lambda _, deputy: deputy.restart_hard(),
    "It freezes": lambda _, deputy: deputy.process.send_signal(signal.SIGSTOP),
    "It cannot reach the destination": lambda branch, deputy: branch.lab.separate(
        deputy.host, branch.members[0].host),
    "It receives at 2 Mbit/s": _slow_down,
    "It sends at 2 Mbit/s": _slow_onward,
}


def _with_fault(fault: str) -> Figures:
    with Lab(3) as lab:
        branch = Branch(lab, *NEAR_LINE).up()
        destination, deputy = branch.members
        strike = midway(partial(FAULTS[fault], branch, deputy))
        return {"seconds": transfer(branch.office.host, destination.host,
                                    os.urandom(64 * MEGABYTE), progress=strike)}


def faults(bench: Bench) -> None:
    results = bench.in_turn("faults", list(FAULTS), _with_fault)
    table("64 MiB over {} Mbit/s and {} ms, while the only deputy fails: medians of {}"
          .format(*NEAR_LINE, bench.runs), ["", "Seconds"],
          ([fault, number(result["seconds"])] for fault, result in results.items()))
