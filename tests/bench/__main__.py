"""Runs the groups that scripts/bench was asked for."""
import sys
from pathlib import Path

from bench import savings, sharing, speed, wan, wan_cases
from bench.report import Bench, describe_machine
from lab.terminal import run_command

GROUPS = {"speed": speed.run, "savings": savings.run, "sharing": sharing.run,
          "wan-loss": wan.by_loss, "wan-delay": wan.by_round_trip, "wan-cases": wan_cases.run}


def main() -> None:
    folder, runs, rivals, labs, *groups = sys.argv[1:]
    bench = Bench(Path(folder), int(runs), rivals.split(","), int(labs))
    print(describe_machine())
    for group in groups:
        GROUPS[group](bench)


run_command("bench", main)
