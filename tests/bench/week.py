"""A week of nightly backups of real data, beside rsync and zstd."""
from collections.abc import Iterator

from bench.backups import LINE, stored_overlay
from bench.report import Bench, live_table, number
from bench.week_data import NIGHTS, Series, make_database, make_tree
from lab import stores
from lab.terminal import status
from lab.traffic import measure

CACHE = "16M"
STORE_MEGABYTES = 2048


def _prepared(bench: Bench) -> dict[str, Series]:
    dumps, base_backups, tree = (Series(bench.folder / "workloads" / "week" / name)
                                 for name in ("dump", "base-backup", "tree"))
    if not (dumps.complete and base_backups.complete):
        make_database(dumps, base_backups, bench.workload("html"))
    if bench.repository:
        make_tree(tree, bench.repository)
    prepared = {"`pg_dump`": dumps, "`pg_basebackup`": base_backups}
    if tree.complete:
        return prepared | {"A file tree": tree}
    print("\nThe file tree is left out: name a git repository with --repository.")
    return prepared


def _row(label: str, sizes: list[int], seconds: float) -> list[str]:
    return [label, *(number(size / 1e6) for size in sizes), f"{sizes[1] / sizes[0]:.2%}",
            number(seconds)]


def _nights(bench: Bench, series: Series) -> Iterator[list[str]]:
    sizes, seconds = [], []
    with stored_overlay(bench, STORE_MEGABYTES, cache_size=CACHE) as overlay:
        one, two = overlay.lab.hosts
        for night, rivals in zip(NIGHTS, series.rivals()):
            status(f"week: {series.folder.name}, night {night}")
            stores.bring_up(overlay)
            cost = measure(overlay.lab, one, two, series.night(night).read_bytes())
            sizes.append([cost.size, cost.wire_bytes, *rivals.values()])
            seconds.append(cost.seconds)
            yield _row(str(night), sizes[-1], seconds[-1])
            stores.shut_down(overlay)
        yield _row(f"2 to {NIGHTS[-1]}", [sum(column) for column in zip(*sizes[1:])],
                   sum(seconds[1:]))
        print(f"\nThe receiver's store takes {number(stores.disk_bytes(overlay.daemons[1]) / 1e6)}"
              " MB for the week.")


def run(bench: Bench) -> None:
    for title, series in _prepared(bench).items():
        live_table(f"{title}, over a {LINE} Mbit/s line with `cache-size = {CACHE}`",
                   ["Nights", "Size, MB", "retap, MB",
                    *(f"`{name}`, MB" for name in series.rivals()[0]), "retap's cost", "Seconds"],
                   _nights(bench, series))
