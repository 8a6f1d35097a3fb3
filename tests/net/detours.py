"""The second implementation's share of docs/sites.md: an origin, a deputy and a destination.

It pins the feature "detours". A test says the lists by hand, so that it can also lie.
"""
import base64
from dataclasses import dataclass, replace

import brief
import wire
from ways import DirectLink, Station
from wire import fixed

FOR, FROM, TURNS = 0x2C, 0x1C, 0x0E
MESSAGES = "deputies", "origins", "offers", "room"
LIST_MAX = 1024
AMOUNT_MAX = 2**53
COST_MAX = 1_000_000


def name_of(host):
    return base64.b64decode(host.public_key)[:8].hex()


def offer(destination, state="ready", rate=0):
    return {"host": name_of(destination), "state": state, "rate": rate}


@dataclass(frozen=True)
class Waybill:
    mark: int | None = None  # FOR or FROM
    host: str | None = None
    after: int | None = None

    def write(self):
        return ((bytes([self.mark]) + bytes.fromhex(self.host) if self.mark else b"")
                + (bytes([TURNS]) + fixed(self.after, 4) if self.after is not None else b""))

    @classmethod
    def read(cls, data):
        """Also returns the rest of the slice."""
        waybill = cls()
        if data[0] in (FOR, FROM):
            waybill, data = cls(data[0], data[1:9].hex()), data[9:]
        if data[0] == TURNS:
            waybill, data = replace(waybill, after=int.from_bytes(data[1:5], "big")), data[5:]
        assert data[0] not in (FOR, FROM, TURNS)
        assert data[0] != brief.BUNDLED or waybill == cls()
        return waybill, data


def bound_for(destination, after=None):
    return Waybill(FOR, name_of(destination), after)


def passed_from(origin, after=None):
    return Waybill(FROM, name_of(origin), after)


def uncoded(frame):
    return b"\0" + frame


class DetourLink(DirectLink):
    """Keeps the last message of each type, and each frame with its waybill."""

    def __init__(self, station, daemon, **keys):
        self.mode = daemon.interface.get("mode", "tap")
        super().__init__(station, daemon, **keys)

    def begin_anew(self):
        super().begin_anew()
        self.decoder = brief.Decoder(self.mode == "tap")
        self.told, self.arrivals = {}, []

    def shake_hands(self, channel, cipher="aes-256-gcm", **members):
        super().shake_hands(channel, cipher,
                            **{"features": ["brief", "detours"], "mode": self.mode, **members})

    def wish(self, relays=(), stream=False):
        """It does not list "ways"."""

    def connect(self, **members):
        """The station's other links keep moving."""
        self.hang_up()
        return super().connect(**members)

    def hang_up(self):
        if self in self.station.links:
            self.station.links.remove(self)

    def name_deputies(self, *hosts):
        self.channel.say(type="deputies", hosts=[*map(name_of, hosts)])

    def name_origins(self, *hosts):
        self.channel.say(type="origins", hosts=[*map(name_of, hosts)])

    def make_offers(self, *offers):
        self.channel.say(type="offers", offers=offers)

    def tell_room(self, size, **members):
        self.channel.say(**{"type": "room", "size": size, "turnover": 0, "cost": 0, **members})

    def take_message(self, message):
        super().take_message(message)
        if message["type"] in MESSAGES:
            self.told[message["type"]] = message

    def wait_hosts(self, kind, *hosts):
        names = sorted(map(name_of, hosts))
        self.run_until(lambda: kind in self.told and sorted(self.told[kind]["hosts"]) == names)

    def wait_offers(self, *offers):
        self.run_until(lambda: self.told.get("offers", {}).get("offers") == [*offers])

    def send_frame(self, waybill, frame):
        self.send_slice(waybill.write() + uncoded(frame))

    def send_packet(self, waybill, packet):
        """With the work that is still to be done on it."""
        flags, fields = packet.long_offload()
        self.send_slice(b"".join([waybill.write(), bytes([flags]), *map(wire.varint, fields),
                                  packet.frame]))

    def take_slice(self, data):
        waybill, rest = Waybill.read(data)
        super().take_slice(rest)
        while self.decoder.packets:
            packet = self.decoder.packets.pop(0)
            self.arrivals.append((waybill, packet.frame))
            self.station.take_packet(self, waybill, packet)

    def waybills(self, frame):
        """One for each time that it has come."""
        return [waybill for waybill, arrived in self.arrivals if arrived == frame]

    def with_waybills(self):
        return [(waybill, frame) for waybill, frame in self.arrivals if waybill != Waybill()]


class Member(Station):
    """A host with a link to each of these daemons. As a deputy, it is always willing.

    All members that have the same `company` move while a test waits on any of them.
    """

    def __init__(self, host, *daemons, company=None):
        super().__init__(host)
        self.links = self.links if company is None else company
        self.own = [DetourLink(self, daemon) for daemon in daemons]
        self.public_key = self.own[0].public_key

    def take_packet(self, link, waybill, packet):
        for onward in self.own if waybill.mark == FOR else ():
            origins = onward.told.get("origins", {"hosts": []})["hosts"]
            if name_of(onward.daemon) == waybill.host and name_of(link.daemon) in origins:
                onward.send_packet(passed_from(link.daemon, waybill.after), packet)


def links_to(daemon, lab, count):
    """Each from a member of its own, on a new host."""
    company = []
    return [Member(lab.add_host(), daemon, company=company).own[0] for _ in range(count)]
