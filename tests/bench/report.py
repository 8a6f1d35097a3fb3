"""What a group is given, and how it reports: Markdown tables of medians."""
import os
import platform
import re
import statistics
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from lab.terminal import status
from lab.traffic import CONGESTION

Figures = dict[str, float]
Key = TypeVar("Key")


@dataclass(frozen=True)
class Bench:
    folder: Path  # holds workloads/, and takes the charts
    runs: int
    rivals: list[str]
    labs: int  # at a time, where a slow line leaves the processors mostly idle
    sizes: list[int]  # MiB of the backups on an unlimited link
    line_size: int  # MiB of those on a slow line
    repository: Path | None  # whose history is to become the week's file tree

    def workload(self, name: str) -> bytes:
        return (self.folder / "workloads" / name).read_bytes()

    def in_turn(self, title: str, names: Sequence[str],
                measure: Callable[[str], Figures]) -> dict[str, Figures]:
        """Medians by name. Turns are taken so that a machine's slow minute hits all alike."""
        runs: dict[str, list[Figures]] = {name: [] for name in names}
        for run in range(self.runs):
            for name in names:
                status(f"{title}: {name}, run {run + 1} of {self.runs}")
                runs[name].append(measure(name))
        return {name: {key: statistics.median(run[key] for run in figures) for key in figures[0]}
                for name, figures in runs.items()}

    def side_by_side(self, title: str,
                     measures: Mapping[Key, Callable[[], Figures]]) -> dict[Key, Figures]:
        """Runs each once, several at a time."""
        pool = ThreadPoolExecutor(self.labs)
        results: dict[Key, Figures] = {}
        try:
            futures = {key: pool.submit(measure) for key, measure in measures.items()}
            for key, future in futures.items():
                status(f"{title}: {len(results)} of {len(futures)}")
                results[key] = future.result()
        finally:
            pool.shutdown(cancel_futures=True)
        return results


def memory_gigabytes(field: str) -> float:
    [kilobytes] = re.findall(rf"^{field}: *(\d+)", Path("/proc/meminfo").read_text(), re.MULTILINE)
    return int(kilobytes) / (1 << 20)


def describe_machine() -> str:
    models = re.findall(r"^model name\s*: (.*)", Path("/proc/cpuinfo").read_text(), re.MULTILINE)
    return (f"{models[0] if models else platform.machine()}, {len(os.sched_getaffinity(0))} cores, "
            f"{memory_gigabytes('MemTotal'):.0f} GB, Linux {platform.release()}. "
            f"Transfers use {CONGESTION.upper()} unless a table says otherwise.")


def _print_row(row: Sequence[str], widths: Sequence[int]) -> None:
    cells = [row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]
    status()
    print(f"| {' | '.join(cells)} |", flush=True)


def _begin_table(title: str, headings: Sequence[str], widths: Sequence[int]) -> None:
    status()
    print(f"\n{title}\n")
    _print_row(headings, widths)
    _print_row(["-" * widths[0], *("-" * (width - 1) + ":" for width in widths[1:])], widths)


def table(title: str, headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    lines = list(rows)
    widths = [max(3, *map(len, column)) for column in zip(headings, *lines)]
    _begin_table(title, headings, widths)
    for line in lines:
        _print_row(line, widths)


def live_table(title: str, headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Prints each row as soon as it is there, in columns as wide as their headings."""
    widths = [max(3, len(heading)) for heading in headings]
    _begin_table(title, headings, widths)
    for row in rows:
        _print_row(row, widths)


def comparison(title: str, results: Mapping[str, Figures], ours: str, *theirs: str) -> None:
    """A column for each name, a row for each figure, and the ratios of one column to others."""
    table(title, ["", *results, *(f"{ours} / {name}" for name in theirs)],
          ([key, *(number(figures[key]) for figures in results.values()),
            *(f"{value / results[name][key]:.2f}" for name in theirs)]
           for key, value in results[ours].items()))


def number(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:#.3g}"
