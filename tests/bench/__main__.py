"""Runs the groups that scripts/bench was asked for."""
import sys
from pathlib import Path

from bench import loss, savings, sharing, speed
from bench.report import Bench, describe_machine
from lab.terminal import run_command

GROUPS = {"speed": speed.run, "savings": savings.run, "sharing": sharing.run, "loss": loss.run}


def main() -> None:
    folder, runs, rivals, *groups = sys.argv[1:]
    bench = Bench(Path(folder), int(runs), rivals.split(","))
    print(describe_machine())
    for group in groups:
        GROUPS[group](bench)


run_command("bench", main)
