"""Runs the groups that scripts/bench was asked for."""
import sys
from pathlib import Path

from bench import (messages, recipe_postgresql, recipe_shares, recipe_ssh, recipe_web, savings,
                   sharing, sites, speed, ssh_speed, store_kinds, store_scale, wan, wan_cases,
                   ways, week)
from bench.report import Bench, describe_machine
from lab.terminal import run_command

GROUPS = {"speed-rivals": speed.rivals, "speed-line": speed.slow_line, "speed-growth": speed.growth,
          "speed-codec": speed.codec, "savings": savings.run, "sharing": sharing.run,
          "wan-loss": wan.by_loss, "wan-delay": wan.by_round_trip, "wan-cases": wan_cases.run,
          "store-scale": store_scale.scale, "store-new": store_scale.new_data,
          "store-slow": store_kinds.slow_disk, "store-kinds": store_kinds.kinds, "week": week.run,
          "recipes-ssh": recipe_ssh.run, "recipes-postgresql": recipe_postgresql.run,
          "recipes-http": recipe_web.http, "recipes-archives": recipe_web.archives,
          "recipes-shares": recipe_shares.run, "ssh": ssh_speed.run, "messages": messages.run,
          "ways": ways.run, "sites-rollout": sites.roll_out, "sites-new": sites.new_data,
          "sites-faults": sites.faults}


def main() -> None:
    folder, runs, rivals, labs, sizes, line_size, repository, *groups = sys.argv[1:]
    bench = Bench(Path(folder), int(runs), rivals.split(","), int(labs),
                  list(map(int, sizes.split(","))), int(line_size),
                  Path(repository) if repository else None)
    print(describe_machine(), flush=True)
    for group in groups:
        GROUPS[group](bench)


run_command("bench", main)
