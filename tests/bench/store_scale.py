"""The store on an unlimited link: large backups from a cold disk, and the price of storing."""
import shutil
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor

from bench.backups import BOTH, NEITHER, RECEIVER, SENDER, Backup, stored_overlay
from bench.report import Bench, Figures, live_table, number, table
from lab import stores
from lab.host import wait_until
from lab.overlay import Daemon, Overlay
from lab.terminal import status
from lab.traffic import MEGABYTE

STORE_MIN = 256  # MiB
DISK_SAMPLE = 2048 * MEGABYTE
DISK_MARGIN = 1.2
PING_SECONDS = 0.02
WARM_UP = 600  # MiB, more than the default cache
WAYS = {"No store": NEITHER, "At the sender": SENDER, "At the receiver": RECEIVER,
        "At both ends": BOTH}
RATE, SKIPPED = "Gbit/s", "Pages skipped"


def _store_size(megabytes: int) -> int:
    return max(STORE_MIN, 2 * megabytes)


def _skipped_share(overlay: Overlay) -> float:
    """At the end that skipped most."""
    return max((stats["skipped_pages"] / max(1, stats["skipped_pages"] + stats["written_pages"])
                for stats in map(stores.store_stats, stores.with_store(overlay))), default=0)


def _peak_megabytes(overlay: Overlay) -> float:
    return max(daemon.megabytes("VmHWM") for daemon in overlay)


def _disk_gigabits(daemon: Daemon) -> float:
    """Of reading the store's files in order, which are out of the page cache before and after."""
    paths, buffer, total = stores.store_files(daemon), bytearray(MEGABYTE), 0
    began = time.monotonic()
    for path in paths:
        with path.open("rb", buffering=0) as file:
            while total < DISK_SAMPLE and (size := file.readinto(buffer)):
                total += size
    seconds = time.monotonic() - began
    stores.drop_from_page_cache(paths)
    return 8e-9 * total / seconds


def _timed_start(overlay: Overlay) -> list[float]:
    """The seconds until a ping comes back, and until both stores are ready."""
    one, two = overlay.lab.hosts

    def traffic() -> None:
        wait_until(lambda: one.answered_by(two.overlay, seconds=PING_SECONDS), "a ping returns")

    def ready() -> None:
        for daemon in overlay:
            daemon.wait_ready()
        stores.wait_loaded(overlay)

    def seconds_until(wait: Callable[[], None]) -> float:
        wait()
        return time.monotonic() - began

    began = time.monotonic()
    for daemon in overlay:
        daemon.launch()
    with ThreadPoolExecutor() as pool:
        return list(pool.map(seconds_until, (traffic, ready)))


def _two_nights(bench: Bench, megabytes: int) -> list[str]:
    backup = Backup(megabytes)
    with stored_overlay(bench, _store_size(megabytes), slow_line=False) as overlay:
        stores.bring_up(overlay)
        status(f"store: {megabytes} MiB, the first night")
        first = backup.send(overlay.lab, 1)
        skipped, peak = _skipped_share(overlay), _peak_megabytes(overlay)
        stores.shut_down(overlay)
        disk = _disk_gigabits(overlay.daemons[1])
        start = _timed_start(overlay)
        status(f"store: {megabytes} MiB, the second night")
        second = backup.send(overlay.lab, 2)
        peak = max(peak, _peak_megabytes(overlay))
        index = max(stores.store_stats(daemon)["index_bytes"] for daemon in overlay)
        stores.shut_down(overlay)
        used = max(map(stores.disk_bytes, overlay))
    return [number(first.size / (1 << 30)), number(first.megabits / 1000), f"{skipped:.1%}",
            f"{second.changed / second.size:.2%}", f"{second.percent:.2f}%",
            number(second.megabits / 1000), number(disk), f"{used / first.size:.2f}",
            number(peak), number(index / MEGABYTE), *(f"{seconds:.2f}" for seconds in start)]


def _scale_rows(bench: Bench) -> Iterator[list[str]]:
    for megabytes in bench.sizes:
        needed = len(BOTH) * DISK_MARGIN * megabytes * MEGABYTE
        if shutil.disk_usage(bench.folder).free > needed:
            yield _two_nights(bench, megabytes)
        else:
            yield [number(megabytes / 1024), f"left out: needs {needed / 1e9:.0f} GB of disk"]


def scale(bench: Bench) -> None:
    live_table("Two nights on an unlimited link, with a restart and a cold disk between them",
               ["Size, GiB", "First night, Gbit/s", SKIPPED, "Changed", "Second night's cost",
                "Its Gbit/s", "The disk's Gbit/s", "Store / size", "Peak memory, MiB",
                "Index, MiB", "Traffic after, s", "Ready after, s"], _scale_rows(bench))


def new_data(bench: Bench) -> None:
    megabytes = min(bench.sizes)
    warm_up = min(WARM_UP, megabytes)

    def measure(way: str) -> Figures:
        with stored_overlay(bench, _store_size(megabytes + warm_up), WAYS[way],
                            slow_line=False) as overlay:
            stores.bring_up(overlay)
            Backup(warm_up, seed=2).send(overlay.lab, 1)  # so that caches have their memory
            rate = Backup(megabytes).send(overlay.lab, 1).megabits / 1000
            return {RATE: rate, SKIPPED: _skipped_share(overlay)}

    results = bench.in_turn("store", list(WAYS), measure)
    without, *_ = results.values()
    table(f"{megabytes} MiB of new data on an unlimited link, medians of {bench.runs}",
          ["", RATE, "Share of the speed", SKIPPED],
          ([way, number(figures[RATE]), f"{figures[RATE] / without[RATE]:.0%}",
            f"{figures[SKIPPED]:.1%}"] for way, figures in results.items()))
