"""Measurements and assertions that several test files share."""
import os
import subprocess
import time
from contextlib import contextmanager
from pathlib import Path

import pytest

from lab.content import noise
from lab.host import shell, wait_until
from lab.overlay import PORT
from lab.traffic import measure, transfer

# Bounds on cost, in percent of the data. They tell saving from not saving on a loaded machine;
# the exact figures are the benchmarks' business.
SAVED = 10
NOT_SAVED = 100

NO_HISTORY = 77  # an exit status of scripts/build-release

both_offloads = pytest.mark.parametrize("batches", [False, True], ids=["packets", "batches"])


def cost(overlay, sender, receiver, data, **options):
    return measure(overlay.lab, sender.host, receiver.host, data, steady=True, **options).percent


def slice_datagrams(sender, receiver):
    """How many datagrams a slice of new data spans."""
    before = sender.peer(receiver)["tx"]
    transfer(sender.host, receiver.host, noise(2))
    after = sender.peer(receiver)["tx"]
    return (after["datagrams"] - before["datagrams"]) / (after["slices"] - before["slices"])


def assert_carries(one, other):
    transfer(one.host, other.host, noise(1))
    transfer(other.host, one.host, noise(1))


def use_ipv6(overlay):
    one, two = overlay
    one.add_peer(two, endpoint=f"[{two.host.underlay6}]:{PORT}")
    two.add_peer(one, endpoint=f"[{one.host.underlay6}]:{PORT}")


def built_release(commit):
    """The folder of its programs. Skips the test in a tree without that commit."""
    built = subprocess.run([Path(__file__).resolve().parents[2] / "scripts/build-release", commit],
                           capture_output=True, text=True, timeout=600)
    if built.returncode == NO_HISTORY:
        pytest.skip(built.stderr.strip())
    assert built.returncode == 0, built.stderr
    return Path(built.stdout.strip())


def start_release(daemon, release):
    daemon.start(["env", f"PATH={release}"])
    assert os.path.samefile(f"/proc/{daemon.process.pid}/exe", release / "retapd")


def preloading(name, lab):
    """Builds NAME.c of this folder, and returns a wrapper that loads it into a daemon."""
    library = lab.folder / f"{name}.so"
    shell(f"cc -D_GNU_SOURCE -shared -fPIC -o {library} '{Path(__file__).with_name(name)}.c'")
    return ["env", f"LD_PRELOAD={library}"]


def wait_counted(daemon, peer, direction, counter, least=1):
    wait_until(lambda: daemon.peer(peer)[direction][counter] >= least,
               f"{daemon.name} counts {least} {direction} {counter}")


def wait_dropped(daemon, counter, least=1):
    wait_until(lambda: daemon.stats()["drops"][counter] >= least,
               f"{daemon.name} counts {least} {counter}")


@contextmanager
def log_grows_by_at_most(daemon, lines, besides=None):
    """One more line may contain the words `besides`."""
    before = len(daemon.log().splitlines())
    yield
    added = daemon.log().splitlines()[before:]
    excused = besides is not None and any(besides in line for line in added)
    assert len(added) <= lines + excused, added


@contextmanager
def session_stays(daemon, peer):
    before = daemon.peer(peer)["sessions"]
    yield
    after = daemon.peer(peer)
    assert (after["state"], after["sessions"]) == ("up", before)


def send_paced(send, items, burst=10):
    """Slowly enough that no queue overflows."""
    for number, item in enumerate(items):
        send(item)
        if number % burst == burst - 1:
            time.sleep(0.005)
