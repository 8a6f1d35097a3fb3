"""Throughput and latency beside the rivals, and as the cache and the number of peers grow."""
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor

from bench import loads
from bench.chart import bar_chart
from bench.report import Bench, Figures, comparison, memory_gigabytes, number, table
from bench.tunnels import connect, device_of
from lab.host import Host, Process, cpu_seconds, shell
from lab.network import Lab
from lab.overlay import Overlay
from lab.traffic import MEGABYTE, measure, transfer

NEW_DATA = "New incompressible data, Gbit/s"
NEW_TEXT = "New text, Gbit/s"
FIRST_DATA = f"New data in the first {loads.SECONDS:.0f} s after the start, Gbit/s"
CPU = "CPU seconds per GB of new data, both daemons"
SLOW_LINE = 20  # Mbit/s
CACHES = {"400 MB": 400, "4 GB": 4096}
DEFAULT_CACHE = 512  # MB
PEERS = {"2 peers": 2, "100 peers": 100}
GIGABYTES_FOR_CACHES = 10
RAMP_SECONDS = 0.3
RATIOS = 2  # to the rivals that are named first


def _ping_beside_bulk(sender: Host, bulk_receiver: Host, pinged: Host) -> float:
    with ThreadPoolExecutor() as pool:
        bulk = pool.submit(loads.stream, sender, [bulk_receiver])
        time.sleep(RAMP_SECONDS)
        milliseconds = loads.ping_ms(sender, pinged)
        bulk.result()
    return milliseconds


def _bulk(lab: Lab, daemons: list[Process], congestion: str, text: bytes) -> Figures:
    """For daemons that have carried nothing yet."""
    one, two = lab.hosts
    start = loads.stream(one, [two], congestion=congestion)
    before = sum(map(cpu_seconds, daemons))
    new_data = loads.stream(one, [two], congestion=congestion)
    busy = sum(map(cpu_seconds, daemons)) - before
    return {
        NEW_DATA: new_data.gigabits,
        NEW_TEXT: measure(lab, one, two, text, congestion=congestion).megabits / 1000,
        FIRST_DATA: start.gigabits,
        CPU: 1e9 * busy / new_data.count,
    }


def _single_packets(sender: Host, receiver: Host, device: str) -> float:
    """As at a gateway whose network card joins nothing."""
    sender.run(f"ethtool -K {device} tso off gso off")
    return loads.stream(sender, [receiver]).gigabits


def _measure_tunnel(tunnel: str, text: bytes) -> Figures:
    with Lab() as lab:
        bbr = _bulk(lab, connect(lab, tunnel), "bbr", text)
    with Lab() as lab:
        cubic = _bulk(lab, connect(lab, tunnel), "cubic", text)
        one, two = lab.hosts
        return {
            **cubic,
            "New data with BBR, Gbit/s": bbr[NEW_DATA],
            "New text with BBR, Gbit/s": bbr[NEW_TEXT],
            "Idle ping, ms": loads.ping_ms(one, two),
            "Ping beside a bulk transfer, ms": _ping_beside_bulk(one, two, two),
            "Requests a second, one at a time": loads.requests(one, two).rate,
            "64-byte UDP packets a second": loads.packets(one, two).rate,
            "New data in single packets, Gbit/s": _single_packets(one, two, device_of(tunnel)),
        }


def rivals(bench: Bench) -> None:
    text = bench.workload("headers")
    results = bench.in_turn("speed", ["retap", *bench.rivals],
                            lambda tunnel: _measure_tunnel(tunnel, text))
    comparison(f"An unlimited link, default settings, medians of {bench.runs}",
               results, "retap", *bench.rivals[:RATIOS])
    if "wireguard-go" in results:
        print(f"\n{shell('wireguard-go --version').splitlines()[0]}; releases before 2023, such as"
              " Debian 12's, have no offloads. --wireguard-go takes a later one.")
    chart = bench.folder / "speed.svg"
    chart.write_text(bar_chart({key: {name: figures[key] for name, figures in results.items()}
                                for key in (NEW_DATA, NEW_TEXT, CPU)}, "retap"))
    print(f"\nThe chart is {chart}")


def slow_line(bench: Bench) -> None:
    def patched(tunnel: str) -> Figures:
        with Lab() as lab:
            lab.packetise()
            connect(lab, tunnel)
            lab.shape(SLOW_LINE)
            one, two = lab.hosts
            transfer(one, two, bench.workload("headers"))
            return {"rate": measure(lab, one, two, bench.workload("headers-patched")).megabits}

    rate = bench.in_turn("slow line", ["retap"], patched)["retap"]["rate"]
    table(f"A {SLOW_LINE} Mbit/s line", ["", "Mbit/s", "times the line's rate"],
          [["headers patched", number(rate), number(rate / SLOW_LINE)]])


def _fill_cache(sender: Host, receivers: list[Host], megabytes: int = DEFAULT_CACHE) -> None:
    """Memory costs more when it is first touched."""
    sent = 0
    while sent < megabytes * MEGABYTE:
        sent += loads.stream(sender, receivers).count


def _measure_cache(name: str) -> Figures:
    with Lab() as lab:
        Overlay(lab, cache_size=f"{CACHES[name]}M").up()
        one, two = lab.hosts
        _fill_cache(one, [two], CACHES[name])
        return {NEW_DATA: loads.stream(one, [two]).gigabits}


def _measure_peers(name: str) -> Figures:
    with Lab(1 + PEERS[name]) as lab:
        daemon, *_ = Overlay(lab, star=True).up()
        hub, *others = lab.hosts
        _fill_cache(hub, others[:1])
        figures = {
            "New data to one peer, Gbit/s": loads.stream(hub, others[:1]).gigabits,
            "Ping to another peer meanwhile, ms": _ping_beside_bulk(hub, others[0], others[1]),
        }
        _fill_cache(hub, others, 2 * DEFAULT_CACHE)  # the first peer has to give up its pages too
        before = cpu_seconds(daemon.process)
        to_all = loads.stream(hub, others)
        busy = cpu_seconds(daemon.process) - before
        return {**figures, "New data to all at once, Gbit/s": to_all.gigabits,
                "The sender's CPU seconds per GB of that": 1e9 * busy / to_all.count}


def growth(bench: Bench) -> None:
    if memory_gigabytes("MemAvailable") < GIGABYTES_FOR_CACHES:
        print(f"\nThe large cache is left out: it needs {GIGABYTES_FOR_CACHES} GB of free memory.")
    else:
        comparison("A full cache", bench.in_turn("cache", list(CACHES), _measure_cache),
                   *reversed(CACHES))
    comparison("One daemon with many peers, all on this machine",
               bench.in_turn("peers", list(PEERS), _measure_peers), *reversed(PEERS))


def codec(bench: Bench) -> None:
    print(flush=True)
    subprocess.run(["codec", bench.folder / "workloads" / "html"], check=True)
