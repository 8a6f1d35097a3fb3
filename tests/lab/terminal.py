"""What the demo, the benchmarks and the soak share as commands."""
import signal
import sys
from collections.abc import Callable
from types import FrameType

from lab.host import LabError


def status(text: str = "") -> None:
    """Shows a line of progress in place of the last, on a terminal only."""
    if sys.stderr.isatty():
        print(f"\r\033[K{text}", end="", file=sys.stderr, flush=True)


def _stop(number: int, _: FrameType | None) -> None:
    for repeated in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(repeated, signal.SIG_IGN)  # so that the cleaning up is not cut short
    sys.exit(128 + number)


def run_command(name: str, main: Callable[[], None]) -> None:
    """Runs `main` so that signals unwind it, and a failure is one message."""
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, _stop)
    try:
        main()
    except (LabError, OSError) as error:
        sys.exit(f"{name}: {error}")
    finally:
        status()
