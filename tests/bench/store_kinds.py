"""The store on a slow line: the second night of different backups, and with a slow disk."""
import re
import signal
import statistics
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from tempfile import NamedTemporaryFile

from bench.backups import BOTH, LINE, RECEIVER, ROUND_TRIP_MS, Backup, Night, stored_overlay
from bench.report import Bench, live_table, number
from bench.wan_cases import NO_OFFLOADS
from lab import stores
from lab.host import PATIENCE, LabError
from lab.overlay import Overlay
from lab.terminal import status

CACHE = "16M"
STORE_MIN = 16  # MiB, the least that the daemon accepts
AMPLE = 256  # MiB, at least
FOLDER = 50  # files
FAULTY_DISK = Path(__file__).parents[1] / "net" / "faulty_disk.c"
READ_DELAYS_MS = (0, 10)
PING_INTERVAL = 0.02
IDLE_SECONDS = 1
LABEL = f"{'':40}"
NIGHT = ["Changed", "Second night's cost", "Its Mbit/s"]


@dataclass(frozen=True)
class Kind:
    backup: Backup
    hosts: tuple[int, ...] = BOTH
    store_megabytes: int = 0  # if not ample
    interface: dict[str, str] = field(default_factory=dict)


def _kinds(megabytes: int, text: Path) -> dict[str, Kind]:
    noise = Backup(megabytes)
    return {
        "Noise": Kind(noise),
        "Text": Kind(replace(noise, text=text)),
        f"Folders of {FOLDER} files in another order": Kind(replace(noise, shuffled=FOLDER)),
        "Every file in another order": Kind(replace(noise, shuffled=1)),
        "Four backups at once": Kind(replace(noise, at_once=4)),
        "`mode = tun`": Kind(noise, interface={"mode": "tun"}),
        "Offloads off": Kind(noise, interface=NO_OFFLOADS),
        "BBR": Kind(replace(noise, congestion="bbr")),
        "Only the receiver has a store": Kind(noise, RECEIVER),
        "Stores of half the backup's size": Kind(noise, BOTH, max(STORE_MIN, megabytes // 2)),
    }


def _ample(backup: Backup) -> int:
    return max(AMPLE, 4 * backup.megabytes)


def _cells(night: Night) -> list[str]:
    return [f"{night.changed / night.size:.2%}", f"{night.percent:.2f}%", number(night.megabits)]


def _kind_rows(bench: Bench) -> Iterator[list[str]]:
    with NamedTemporaryFile() as text:
        text.write(bench.workload("headers") + bench.workload("html"))
        text.flush()
        for label, kind in _kinds(bench.line_size, Path(text.name)).items():
            status(f"store: {label}")
            with stored_overlay(bench, kind.store_megabytes or _ample(kind.backup), kind.hosts,
                                True, cache_size=CACHE, **kind.interface) as overlay:
                stores.bring_up(overlay)
                first = kind.backup.send(overlay.lab, 1)
                stores.restart(overlay)
                second = kind.backup.send(overlay.lab, 2)
            yield [label, f"{first.percent:.1f}%", *_cells(second)]


def _title(bench: Bench) -> str:
    return (f"{bench.line_size} MiB over a {LINE} Mbit/s line with a round trip of"
            f" {ROUND_TRIP_MS} ms and `cache-size = {CACHE}`")


def kinds(bench: Bench) -> None:
    live_table(_title(bench), [LABEL, "First night's cost", *NIGHT], _kind_rows(bench))


@contextmanager
def _pinging(overlay: Overlay) -> Iterator[list[float]]:
    """Pings for as long as the block lasts. The list has their milliseconds afterwards."""
    one, two = overlay.lab.hosts
    log, times = one.folder / "pings", list[float]()
    log.unlink(missing_ok=True)
    ping = one.start(["ping", "-n", f"-i{PING_INTERVAL}", two.overlay], log)
    yield times
    ping.send_signal(signal.SIGINT)
    ping.wait(PATIENCE)
    times.extend(map(float, re.findall(r"time=([\d.]+)", log.read_text())))
    if not times:
        raise LabError(f"no ping came back from {two.overlay}")


def _slow_disk_row(bench: Bench, delay_ms: int) -> list[str]:
    backup = Backup(bench.line_size)
    status(f"store: reads that take {delay_ms} ms longer")
    with stored_overlay(bench, _ample(backup), cache_size=CACHE) as overlay:
        stores.bring_up(overlay)
        backup.send(overlay.lab, 1)
        stores.shut_down(overlay)
        library = overlay.lab.folder / "faulty_disk.so"
        subprocess.run(["cc", "-shared", "-fPIC", "-D_GNU_SOURCE", "-o", library, FAULTY_DISK],
                       check=True)
        for daemon in overlay:
            daemon.launch(["env", f"LD_PRELOAD={library}", f"FAULTY_DISK_READ_MS={delay_ms}"])
        for daemon in overlay:
            daemon.wait_ready()
        stores.bring_up(overlay)
        with _pinging(overlay) as idle:
            time.sleep(IDLE_SECONDS)
        with _pinging(overlay) as busy:
            second = backup.send(overlay.lab, 2)
    return [f"{delay_ms} ms", *_cells(second),
            *map(number, (statistics.median(idle), statistics.median(busy), max(busy)))]


def slow_disk(bench: Bench) -> None:
    live_table(f"A slow disk: {_title(bench)}",
               ["Added to each read", *NIGHT, "Idle ping, ms", "Ping meanwhile, ms",
                "The slowest, ms"], (_slow_disk_row(bench, delay) for delay in READ_DELAYS_MS))
