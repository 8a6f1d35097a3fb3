"""The controls of a wide-area line. The program `line`, from line.c, is the one on PATH."""
import socket
from dataclasses import dataclass

from lab.host import PATIENCE, Host, LabError


@dataclass(frozen=True)
class Counts:
    """Of one direction, since the line was laid."""
    offered_bytes: int
    overflowed: int  # packets that the queue had no room for
    lost: int  # packets lost at random
    marked: int


class Line:
    """Joins two TAP devices of a host. `out` is the direction from the near one to the far one."""

    def __init__(self, host: Host, near: str, far: str) -> None:
        self._log = host.folder / f"line-{far}.log"
        self._socket, theirs = socket.socketpair()
        host.cleanup.enter_context(self._socket).settimeout(PATIENCE)
        self._answers = host.cleanup.enter_context(self._socket.makefile())
        with theirs:
            host.start(["line", near, far], self._log, theirs)

    def change(self, only: str = "", **settings: float) -> None:
        """Takes the settings that line.c names, for both directions or `only` "out" or "back"."""
        for direction in [only] if only else ["out", "back"]:
            self._ask(direction, *(f"{name}={value}" for name, value in settings.items()))

    def counts(self, direction: str = "out") -> Counts:
        return self._ask(direction)

    def wire_bytes(self) -> int:
        """All that was offered in both directions, also what was then dropped."""
        return self.counts("out").offered_bytes + self.counts("back").offered_bytes

    def _ask(self, *words: str) -> Counts:
        try:
            self._socket.sendall(f"{' '.join(words)}\n".encode())
            answer = self._answers.readline()
        except ConnectionError:
            answer = ""
        if not answer:
            raise LabError(f"the line has ended: {self._log.read_text().strip()}")
        return Counts(*map(int, answer.split()))
