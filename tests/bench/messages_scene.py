"""Messages at a steady rate, and what each costs with all headers, acks and control traffic."""
import json
import signal
import socket
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import islice
from pathlib import Path

from bench.report import Figures
from lab.host import PATIENCE, Host, wait_until
from lab.network import Lab

SECONDS = 10
FEWEST_MESSAGES = 30
LAST_ACK_SECONDS = 0.3


class Client:
    """A program that takes its messages from standard input."""

    def __init__(self, host: Host, command: Sequence[str | Path]) -> None:
        self._socket, theirs = socket.socketpair()
        self._output = bytearray()
        host.cleanup.enter_context(self._socket)
        with theirs:
            host.start(command, channel=theirs)

    def send(self, message: bytes) -> None:
        self._listen()
        self._socket.sendall(message)

    def count(self, answer: bytes) -> int:
        """How often it has printed that."""
        self._listen()
        return self._output.count(answer)

    def _listen(self) -> None:
        with suppress(BlockingIOError):
            self._output += self._socket.recv(1 << 20, socket.MSG_DONTWAIT)


class Scene:
    """The lab's first host serves at `address`, and its second is the client.

    `retapctl analyze` watches the underlay with each of the values of `batch` in `estimates`.
    """

    def __init__(self, lab: Lab, address: str, estimates: Sequence[str]) -> None:
        self.lab = lab
        self.folder = lab.folder
        self.server, self.client = lab.hosts
        self.address = address
        self.estimates = estimates

    def serve(self, command: Sequence[str | Path], port: int) -> None:
        self.server.start(command)
        wait_until(lambda: self.server.run(f"ss -Hltun sport = {port}"), f"port {port} is open")

    @contextmanager
    def counting(self, messages: int) -> Iterator[Figures]:
        """The figures, in bytes a message, are there afterwards."""
        watchers = {batch: self.client.start(
            f"retapctl analyze --json --batch {batch} --live wan --duration 1h".split(),
            self.folder / f"{batch}.json") for batch in self.estimates}
        wait_until(lambda: self.client.run("ss -H --packet").count("*:wan") == len(watchers),
                   "analyze captures")
        figures: Figures = {}
        before = self.lab.wire_bytes()
        yield figures
        time.sleep(LAST_ACK_SECONDS)
        figures["bytes"] = (self.lab.wire_bytes() - before) / messages
        for batch, watcher in watchers.items():
            watcher.send_signal(signal.SIGINT)
            watcher.wait(PATIENCE)
            report = json.loads((self.folder / f"{batch}.json").read_text())
            figures[batch] = report["hosts"][0]["output_bytes"] / messages  # not the switch's own

    def play(self, source: Iterable[bytes], rate: int, send: Callable[[bytes], object],
             arrived: Callable[[], int]) -> Figures:
        """The first message opens the connection, and is not counted."""
        first, *messages = islice(source, 1 + max(rate * SECONDS, FEWEST_MESSAGES))
        send(first)
        wait_until(arrived, "the first message has arrived")
        time.sleep(LAST_ACK_SECONDS)
        with self.counting(len(messages)) as figures:
            began = time.monotonic()
            for number, message in enumerate(messages):
                time.sleep(max(0, began + number / rate - time.monotonic()))
                send(message)
            wait_until(lambda: arrived() == 1 + len(messages), "all messages have arrived")
        return figures
