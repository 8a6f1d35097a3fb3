"""The demo of a site: the same roll-out to four hosts behind one line, without and with `site`."""
import sys
import time
from collections.abc import Iterator

from lab.branch import Branch
from lab.content import edited
from lab.demo import EDIT_DISTANCE, ROUND_TRIP_MS, read_data, size_text
from lab.network import Lab
from lab.terminal import run_command, status

MEMBERS = 4
GROWTH = 10  # the second version is longer by one part in so many
COPY_SECONDS = 3  # the line is as fast as makes one plain copy take this long


def roll_out(versions: dict[str, bytes], megabits: int, site: bool) -> Iterator[tuple[int, float]]:
    """The bytes on the line and the seconds, for each version."""
    with Lab(1 + MEMBERS) as lab:
        branch = Branch(lab, megabits, ROUND_TRIP_MS, site).up()
        for label, data in versions.items():
            status(f"{label}, {'with' if site else 'without'} a site")
            began = time.monotonic()
            yield branch.send(data, branch.members, at_once=True), time.monotonic() - began
        status()
        if site:
            print(branch.office.ctl("stats", branch.members[0].name).stdout)


def main() -> None:
    data, origin = read_data(sys.argv[1:])
    versions = {"first version": data[:len(data) - len(data) // GROWTH],
                "edited and grown": edited(data, 1 + len(data) // EDIT_DISTANCE)}
    megabits = max(1, round(8e-6 * len(data) / COPY_SECONDS))
    print(f"Sending {size_text(len(data))} from {origin} to {MEMBERS} hosts at once, over one"
          f" {megabits} Mbit/s line with a round trip of {ROUND_TRIP_MS} ms.\n", flush=True)
    apart, together = (list(roll_out(versions, megabits, site)) for site in (False, True))
    print(f"{'':16}{'without a site':>20}{'with a site':>20}{'saved':>9}")
    for label, *costs in zip(versions, apart, together):
        cells = "".join(f"{size_text(size):>12}{seconds:6.2f} s" for size, seconds in costs)
        print(f"{label:16}{cells}{1 - costs[1][0] / costs[0][0]:9.1%}")
    print("\nEvery byte arrived intact. Sizes are bytes on the line, with all headers and acks.")


if __name__ == "__main__":
    run_command("demo", main)
