"""The three ways to a peer, beside other tunnels' relays and TCP, and how soon they change."""
import os
import time
from collections.abc import Callable
from functools import partial

from bench import loads, tunnels
from bench.report import Bench, Figures, comparison, number, table
from lab.host import wait_until
from lab.network import Lab
from lab.overlay import Daemon, Overlay
from lab.traffic import measure

LINE = 50  # Mbit/s
ROUND_TRIP = 40  # ms
MEGABYTE = 1 << 20
SIZE = 32 * MEGABYTE
SMALL_SIZE = 6 * MEGABYTE  # where loss leaves a few Mbit/s
SETTLES = 4  # seconds in which the first eager knocks end
CHANGE_SECONDS = 30


def _wall(lab: Lab) -> None:
    one, two, *_ = lab.hosts
    lab.drop(f"ip saddr {two.underlay}", [one])
    lab.drop(f"ip saddr {one.underlay}", [two])


def _overlay(lab: Lab) -> Overlay:
    """All hosts after the first two are their relays."""
    one, two, *relays = overlay = Overlay(lab)
    for relay in relays:
        relay.interface["relay"] = "yes"
    one.peers[two.name]["via"] = two.peers[one.name]["via"] = ", ".join(r.name for r in relays)
    return overlay


def _relayed(lab: Lab) -> None:
    _wall(lab)
    _overlay(lab).up()


def _over_tcp(lab: Lab) -> None:
    lab.drop("meta l4proto udp")
    tunnels.retap(lab)


def _nebula(lab: Lab) -> None:
    _wall(lab)
    tunnels.nebula(lab)


# How each is set up, and the hops that a datagram takes.
WAYS: dict[str, tuple[Callable[[Lab], object], int]] = {
    "UDP": (tunnels.retap, 1),
    "relay": (_relayed, 2),
    "TCP": (_over_tcp, 1),
    "nebula, relay": (_nebula, 2),
    "wireguard-go, hub": (tunnels.wireguard_go, 2),
    "OpenVPN, TCP": (lambda lab: tunnels.openvpn(lab, tcp=True), 1),
}


def _connect(lab: Lab, way: str, congestion: str) -> None:
    """A tunnel's own TCP uses the same congestion control as the transfers in it."""
    one, two, *_ = lab.hosts
    for host in lab.hosts:
        host.run(f"ip route change $(ip -4 route show dev wan) dev wan congctl {congestion}")
    WAYS[way][0](lab)
    one.reach(two.overlay)


def _unlimited(way: str) -> Figures:
    figures = {}
    for congestion in ("cubic", "bbr"):
        with Lab(1 + WAYS[way][1]) as lab:
            one, two, *_ = lab.hosts
            _connect(lab, way, congestion)
            loads.stream(one, [two], congestion=congestion)
            figures[f"New data with {congestion.upper()}, Gbit/s"] = loads.stream(
                one, [two], congestion=congestion).gigabits
    return figures


def _on_line(way: str, congestion: str, loss: float, offloads: bool) -> Figures:
    hops = WAYS[way][1]
    data = os.urandom(SMALL_SIZE if loss and congestion == "cubic" else SIZE)
    with Lab(1 + hops) as lab:
        one, two, *_ = lab.hosts
        lab.packetise()
        lab.line([two], LINE, ROUND_TRIP, loss_percent=loss)
        _connect(lab, way, congestion)
        if not offloads:
            device = one.run(f"ip route get {two.overlay}").split()[2]
            one.run(f"ethtool -K {device} tso off gso off")
        new, again = (measure(lab, one, two, data, congestion=congestion) for _ in range(2))
        return {"rate": new.megabits, "cost": new.percent / hops, "again": again.percent / hops}


def _lines(bench: Bench) -> None:
    cases = {"CUBIC": ("cubic", 0, True), "BBR": ("bbr", 0, True),
             "CUBIC, single packets": ("cubic", 0, False),
             "CUBIC, 1% loss": ("cubic", 1, True), "BBR, 1% loss": ("bbr", 1, True)}
    results = bench.side_by_side("line", {(case, way): partial(_on_line, way, *settings)
                                          for case, settings in cases.items() for way in WAYS})
    rows = [[case, *(f"{results[case, way]['rate']:.1f}, {results[case, way]['cost']:.1f}%"
                     for way in WAYS)] for case in cases]
    rows.append(["The same data again",
                 *(f"{results['CUBIC', way]['again']:.1f}%" for way in WAYS)])
    table(f"A line of {LINE} Mbit/s and {ROUND_TRIP} ms: Mbit/s, and the cost on each hop",
          ["", *WAYS], rows)


def _time_until(event: Callable[[], object], ends: list[Daemon], **expected: object) -> float:
    """Seconds from the event until both ends use that way, while a ping runs."""
    one, two = ends
    time.sleep(SETTLES)
    event()
    began = time.monotonic()
    wait_until(lambda: all(expected.items() <= near.peer(far)["way"].items()
                           for near, far in ((one, two), (two, one))),
               f"the way is {expected}", CHANGE_SECONDS)
    return time.monotonic() - began


def _changes() -> Figures:
    with Lab(4) as lab:
        lab.line([lab.hosts[1]], LINE, ROUND_TRIP)
        *ends, first, second = _overlay(lab).up()
        ends[0].host.start(["ping", "-q", "-i0.1", ends[1].host.overlay])
        figures = {
            "The direct way fails: on the relay": _time_until(
                lambda: _wall(lab), ends, relay=first.name),
            "The relay falls silent: on the next": _time_until(
                lambda: lab.drop("meta protocol ip", [first.host]), ends, relay=second.name),
            "The direct way returns: on it": _time_until(lab.heal, ends, kind="udp"),
        }
    with Lab() as lab:
        lab.line([lab.hosts[1]], LINE, ROUND_TRIP)
        ends = list(Overlay(lab).up())
        ends[0].host.start(["ping", "-q", "-i0.1", ends[1].host.overlay])
        return figures | {
            "UDP is blocked: on TCP": _time_until(
                lambda: lab.drop("meta l4proto udp"), ends, kind="tcp"),
            "UDP returns: on it": _time_until(lab.heal, ends, kind="udp"),
        }


def run(bench: Bench) -> None:
    comparison(f"An unlimited link, medians of {bench.runs}",
               bench.in_turn("ways", list(WAYS), _unlimited), "relay", "UDP", "wireguard-go, hub")
    _lines(bench)
    runs = bench.side_by_side("changes", {run: _changes for run in range(bench.runs)}).values()
    table(f"Changes of way at a round trip of {ROUND_TRIP} ms: the longest of {bench.runs}",
          ["", "Seconds"],
          ([key, number(max(run[key] for run in runs))] for key in next(iter(runs))))
