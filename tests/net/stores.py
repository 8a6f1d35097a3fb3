"""What the tests of the cache on disk share. Each host's store is a folder in the lab's."""
from checks import cost
from lab.content import noise
from lab.host import wait_until
from lab.traffic import MEGABYTE, transfer

# In percent. With a few megabytes, what is sent before the first page is found counts for much.
RECALLED = 15

FIRST_SEGMENT = 4  # files with lower numbers hold no pages


def give_stores(overlay, holders=None, size="64M"):
    for daemon in holders or overlay:
        daemon.interface |= {"store_size": size, "store_directory": folder(daemon)}
    return overlay


def folder(daemon):
    return daemon.host.folder / f"{daemon.name}-cache" / "store"


def segments(daemon):
    return sorted(path for path in folder(daemon).glob("*.segment")
                  if int(path.stem, 16) >= FIRST_SEGMENT)


def on_disk(daemon):
    return sum(path.stat().st_size for path in segments(daemon))


def store(daemon):
    return daemon.stats()["store"]


def wait_state(daemon, state):
    wait_until(lambda: store(daemon)["state"] == state, f"the store of {daemon.name} is {state}")


def wait_logged(daemon, words):
    wait_until(lambda: words in daemon.log(), f"{daemon.name} logs '{words}'")


def complaints(daemon):
    return [line for line in daemon.log().splitlines() if "warning" in line and "store: " in line]


def assert_one_complaint(daemon, words):
    wait_logged(daemon, words)
    assert [words in line for line in complaints(daemon)] == [True], complaints(daemon)
    assert words in store(daemon)["trouble"]


def ready(overlay):
    for daemon in overlay.up():
        if store(daemon):
            wait_state(daemon, "ready")
    return overlay


def stored(sender, receiver, megabytes=4):
    """Sends new data, and returns it once the stores of both hold nearly all of it."""
    data = noise(megabytes)
    before = {daemon: figures["plain_bytes"] for daemon in (sender, receiver)
              if (figures := store(daemon))}
    transfer(sender.host, receiver.host, data, steady=True)
    for daemon, held in before.items():
        wait_until(lambda: store(daemon)["plain_bytes"] - held > len(data) - MEGABYTE / 8,
                   f"{daemon.name} has stored the data")
    return data


def stop(overlay):
    for daemon in overlay:
        daemon.stop()


def assert_works(overlay, sender, receiver):
    """New data reaches the disks, and is recalled from there."""
    data = stored(sender, receiver)
    stop(overlay)
    assert cost(ready(overlay), sender, receiver, data) < RECALLED
