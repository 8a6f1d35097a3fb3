"""The demo: the same four transfers by plain TCP and through retap, on a slow, long line."""
import sys
from pathlib import Path

from lab import stores
from lab.content import documents, edited
from lab.host import LabError
from lab.network import Lab
from lab.overlay import Overlay
from lab.terminal import run_command, status
from lab.traffic import MEGABYTE, Cost, measure

DEFAULT_FOLDERS = (Path("/usr/bin"), Path("/usr/include"))
DEFAULT_SHARE = 6 * MEGABYTE
LIMIT = 128 * MEGABYTE
PLAIN_SECONDS = 5  # the line is as fast as makes a plain transfer take this long
ROUND_TRIP_MS = 40
EDIT_DISTANCE = 128 << 10
STORE_MEGABYTES = 1024
BAR = 30


def read_data(arguments: list[str]) -> tuple[bytes, str]:
    """The data, and where it is from."""
    if not arguments:
        return (b"".join(data for top in DEFAULT_FOLDERS for data in documents(top, DEFAULT_SHARE)),
                " and ".join(map(str, DEFAULT_FOLDERS)))
    data = b"".join(documents(Path(arguments[0]), LIMIT))
    if not data:
        raise LabError(f"{arguments[0]} has nothing to read; name a file, or a folder of files")
    return data, f"the start of {arguments[0]}" if len(data) == LIMIT else arguments[0]


def size_text(size: int) -> str:
    return f"{size / 1e6:.1f} MB" if size >= 1e6 else f"{size / 1e3:.1f} kB"


def send(lab: Lab, data: bytes, address: str, label: str) -> Cost:
    def progress(share: float) -> None:
        status(f"{label:26} [{'#' * round(BAR * share):{BAR}}] {share:4.0%}")

    sender, receiver = lab.hosts
    cost = measure(lab, sender, receiver, data, address, progress)
    status()
    return cost


def compare(lab: Lab, label: str, data: bytes) -> None:
    receiver = lab.hosts[1]
    plain = send(lab, data, receiver.underlay, f"{label}, plain TCP")
    retap = send(lab, data, receiver.overlay, f"{label}, retap")
    cells = "".join(f"{size_text(cost.wire_bytes):>12}{cost.seconds:6.2f} s"
                    for cost in (plain, retap))
    print(f"{label:16}{cells}{1 - retap.wire_bytes / plain.wire_bytes:9.1%}", flush=True)


def main() -> None:
    data, origin = read_data(sys.argv[1:])
    megabits = max(1, round(8e-6 * len(data) / PLAIN_SECONDS))
    print(f"Sending {size_text(len(data))} from {origin} over a {megabits} Mbit/s line"
          f" with a round trip of {ROUND_TRIP_MS} ms.\n")
    print(f"{'':16}{'plain TCP':>20}{'retap':>20}{'saved':>9}", flush=True)
    with Lab() as lab:
        lab.packetise()
        lab.line(lab.hosts[1:], megabits, ROUND_TRIP_MS)
        overlay = Overlay(lab)
        stores.give_stores(overlay, lab.folder, STORE_MEGABYTES)
        stores.bring_up(overlay)
        compare(lab, "first time", data)
        compare(lab, "again", data)
        data = edited(data, 1 + len(data) // EDIT_DISTANCE)
        compare(lab, "slightly edited", data)
        status("restarting both daemons")
        stores.restart(overlay)
        compare(lab, "after a restart", data)
    print("\nEvery byte arrived intact. Sizes are bytes on the wire, with all headers and acks.")


if __name__ == "__main__":
    run_command("demo", main)
