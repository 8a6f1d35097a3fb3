"""What the tests of sites and caches on the way share.

Keys and data are the same in every run, since together they decide where each stretch goes.
"""
import base64
import hashlib
import random
import socket

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from lab.host import wait_until
from lab.traffic import MEGABYTE, transfer
from packets import ethernet, ipv4, mac, tcp
from second_peer import raw

SITE = "branch"
SMALL, LARGE = "4M", "1G"  # caches: by hash, the large one gets every stretch of these tests


def seeded(megabytes, seed=1):
    return random.Random(seed).randbytes(int(megabytes * MEGABYTE))


def fix_keys(overlay):
    for daemon in overlay:
        secret = hashlib.sha256(daemon.name.encode()).digest()
        daemon.key_file.write_bytes(base64.b64encode(secret))
        daemon.public_key = base64.b64encode(
            raw(Ed25519PrivateKey.from_private_bytes(secret).public_key())).decode()
        for other in overlay:
            if daemon.name in other.peers:
                other.peers[daemon.name]["public_key"] = daemon.public_key
    return overlay


def form_site(overlay, members):
    """In every daemon's configuration. The other hosts have no site."""
    sites = dict.fromkeys((member.name for member in members), SITE)
    for daemon in overlay:
        daemon.interface["site"] = sites.get(daemon.name)
        for name, section in daemon.peers.items():
            section["site"] = sites.get(name)


def branch(make_overlay, senders=1, members=3, **options):
    """Returns the overlay, whose last daemons are a site. None is started."""
    overlay = fix_keys(make_overlay(senders + members, **options))
    form_site(overlay, overlay.daemons[senders:])
    return overlay


def lopsided(make_overlay, **options):
    """An origin, a destination, and the neighbour that gets all its bulk."""
    overlay = branch(make_overlay, members=2, cache_size=LARGE, **options)
    overlay.daemons[1].interface["cache_size"] = SMALL
    return overlay


def name_caches(origin, destination, *caches):
    """At both ends, in order from the origin."""
    names = [cache.name for cache in caches]
    origin.peers[destination.name]["through"] = ", ".join(names)
    destination.peers[origin.name]["through"] = ", ".join(reversed(names))
    for cache in caches:
        cache.interface["relay"] = "yes"


def states(origin, destination):
    return {deputy["name"]: deputy["state"] for deputy in origin.peer(destination)["deputies"]}


def carried(origin, destination):
    """The bytes that went by each deputy."""
    return {deputy["name"]: deputy["plain_bytes"]
            for deputy in origin.peer(destination)["deputies"]}


def wait_deputy(origin, destination, deputy, *wanted):
    wait_until(lambda: states(origin, destination).get(deputy.name) in wanted,
               f"{origin.name} shows {deputy.name} for {destination.name} as one of {wanted}")


def wait_ready(origin, *destinations):
    for destination in destinations:
        wait_until(lambda: {*states(origin, destination).values()} == {"ready"},
                   f"all deputies of {origin.name} for {destination.name} are ready")


def send(origin, destination, data, **options):
    """Returns what the origin has put on its line, in percent of the data."""
    before = origin.host.sent_bytes("wan")
    transfer(origin.host, destination.host, data, steady=True, **options)
    return 100 * (origin.host.sent_bytes("wan") - before) / len(data)


def segment(source, destination, payload, sequence=0, mode="tap", to=None):
    """TCP between the overlay addresses of two hosts. No kernel has its MAC addresses."""
    packet = ipv4(source.overlay, destination.overlay, socket.IPPROTO_TCP,
                  tcp(source.overlay, destination.overlay, sequence, payload))
    return framed(source, destination, packet, mode, to)


def datagram(source, destination, payload, mode="tap"):
    header = bytes([0, 9, 0, 9, 0, 8 + len(payload), 0, 0])
    packet = ipv4(source.overlay, destination.overlay, socket.IPPROTO_UDP, header + payload)
    return framed(source, destination, packet, mode)


def framed(source, destination, packet, mode, to=None):
    if mode == "tun":
        return packet
    return ethernet(to or mac(destination.number), mac(source.number), packet, kind=0x0800)
