"""Daemons with a store, and what happens to them between two nights."""
import os
import time
from collections.abc import Iterable
from pathlib import Path

from lab.host import LabError, wait_until
from lab.overlay import Daemon, Json, Overlay

LAST_PAGES_SECONDS = 1.5  # until the end of a transfer is acknowledged and handed to the stores


def give_stores(daemons: Iterable[Daemon], folder: Path, megabytes: int) -> None:
    """For daemons that do not run yet."""
    for daemon in daemons:
        daemon.interface |= {"store_size": f"{megabytes}M",
                             "store_directory": folder / f"{daemon.name}.store"}


def with_store(overlay: Overlay) -> list[Daemon]:
    return [daemon for daemon in overlay if daemon.interface.get("store_size")]


def store_stats(daemon: Daemon) -> Json:
    stats: Json = daemon.stats()["store"]
    return stats


def store_files(daemon: Daemon) -> list[Path]:
    folder = Path(str(daemon.interface["store_directory"]))
    return sorted(path for path in folder.rglob("*") if path.is_file())


def disk_bytes(daemon: Daemon) -> int:
    return sum(512 * path.stat().st_blocks for path in store_files(daemon))


def wait_loaded(overlay: Overlay) -> None:
    for daemon in with_store(overlay):
        wait_until(lambda: str(store_stats(daemon)["state"]) != "loading",
                   f"the store of {daemon.name} is loaded")
        if (stats := store_stats(daemon))["state"] != "ready":
            raise LabError(f"the store of {daemon.name} is {stats['state']}: {stats['trouble']}")


def drop_from_page_cache(paths: Iterable[Path]) -> None:
    for path in paths:
        with path.open("rb") as file:
            os.fsync(file)
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def shut_down(overlay: Overlay) -> None:
    """Stops the daemons, and leaves nothing of their stores in memory."""
    time.sleep(LAST_PAGES_SECONDS)
    for daemon in overlay:
        daemon.stop()
    for daemon in with_store(overlay):
        drop_from_page_cache(store_files(daemon))


def bring_up(overlay: Overlay) -> None:
    overlay.up()
    wait_loaded(overlay)
    one, two = overlay.lab.hosts[:2]
    one.run(f"ping -nc1 -w10 {two.overlay}")


def restart(overlay: Overlay) -> None:
    shut_down(overlay)
    bring_up(overlay)
