"""The rate and the cost of new data on a long line, by loss and by round trip."""
from collections.abc import Mapping
from functools import cache, partial

from bench.chart import line_chart
from bench.crossing import (COST, MEGABITS, PLAIN, RATE, RETAP, ROUND_TRIP_MS, SECONDS, Way,
                            crossing, rate_and_cost)
from bench.report import Bench, Figures, number, table

WAYS = {
    "retap, CUBIC": RETAP,
    "retap, BBR": Way("retap", "bbr"),
    "plain, CUBIC": PLAIN,
    "plain, BBR": Way(None, "bbr"),
    "kcptun": Way("kcptun"),
}
LOSS_PERCENTS = (0, 0.1, 1, 3)
ROUND_TRIPS_MS = (10, ROUND_TRIP_MS, 150, 600)
LEAST_ROUND_TRIPS = 30  # in a transfer, or its start would be most of it
# Linux's default limit of 4 MB would not fill the line at the longest round trip.
TCP_BUFFER_MB = 32

Results = dict[str, dict[str, Figures]]  # by row, then by way


@cache  # the two groups have lines in common
def _measure(name: str, round_trip_ms: int, loss_percent: float) -> Figures:
    with crossing(WAYS[name], round_trip_ms=round_trip_ms) as (line, [pair]):
        for host in (pair.near, pair.far):
            for limits in ("tcp_rmem", "tcp_wmem"):
                host.sysctl(f"net.ipv4.{limits}", f"4096 131072 {TCP_BUFFER_MB << 20}")
        line.change(loss_percent=loss_percent)
        return rate_and_cost(line, pair, max(SECONDS, LEAST_ROUND_TRIPS * round_trip_ms / 1e3))


def _compare(bench: Bench, heading: str, lines: Mapping[str, tuple[int, float]]) -> Results:
    """`lines` has the round trip and the loss of each row."""
    cells = bench.side_by_side(heading, {(row, name): partial(_measure, name, *line)
                                         for row, line in lines.items() for name in WAYS})
    results = {row: {name: cells[row, name] for name in WAYS} for row in lines}
    for figure in (RATE, COST):
        table(f"New data on a {MEGABITS} Mbit/s line whose queue holds a round trip: {figure}",
              [heading, *WAYS],
              ([row, *(number(figures[figure]) for figures in ways.values())]
               for row, ways in results.items()))
    return results


def by_loss(bench: Bench) -> None:
    results = _compare(bench, f"Loss each way, at {ROUND_TRIP_MS} ms",
                       {f"{percent}%": (ROUND_TRIP_MS, percent) for percent in LOSS_PERCENTS})
    titles = {RATE: "Rate, Mbit/s", COST: "Wire bytes, in % of the data"}
    chart = bench.folder / "wan.svg"
    chart.write_text(line_chart(
        {title: {name: [ways[name][figure] for ways in results.values()] for name in WAYS}
         for figure, title in titles.items()},
        list(results), f"Loss each way, on a {MEGABITS} Mbit/s line with a round trip of"
                       f" {ROUND_TRIP_MS} ms"))
    print(f"\nThe chart is {chart}")


def by_round_trip(bench: Bench) -> None:
    _compare(bench, "Round trip, loss each way",
             {f"{round_trip_ms} ms, {percent}%": (round_trip_ms, percent)
              for percent in (0, 1) for round_trip_ms in ROUND_TRIPS_MS})
