"""Data to send."""
import os
import random
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from lab.traffic import MEGABYTE

# Real text that is there wherever retap can be built.
HEADERS = Path("/usr/include/linux")


def noise(megabytes: float) -> bytes:
    return os.urandom(int(megabytes * MEGABYTE))


def _paths(top: Path) -> Iterator[Path]:
    if not top.is_dir():
        yield top
    for folder, subfolders, names in os.walk(top):
        subfolders.sort()
        yield from (path for name in sorted(names) if not (path := Path(folder, name)).is_symlink())


def documents(top: Path, limit: int) -> Iterator[bytes]:
    """A file, or the readable regular files under a folder in order, up to `limit` bytes in all."""
    for path in _paths(top):
        if limit == 0:
            return
        with suppress(OSError):
            if path.is_file():
                with path.open("rb") as file:
                    data = file.read(limit)
                limit -= len(data)
                yield data


def text(megabytes: float) -> bytes:
    return b"".join(documents(HEADERS, int(megabytes * MEGABYTE)))


def edited(data: bytes, edits: int) -> bytes:
    """Replaces a few bytes with a line of another length, at `edits` places."""
    chooser = random.Random(edits)
    parts, start = [], 0
    for place in sorted(chooser.sample(range(len(data)), min(edits, len(data)))):
        parts += [data[start:place], b"an edit at byte %d\n" % place]
        start = place + chooser.randrange(40)
    return b"".join([*parts, data[start:]])
