"""retap and its rivals, each set up between a lab's two hosts with their overlay addresses."""
import json
import time
from collections.abc import Callable
from pathlib import Path

from lab import overlay
from lab.host import Host, Process, shell, wait_until
from lab.network import Lab

DEVICE = "rival0"
TINC_SETTLES = 4  # seconds until it knows the path's MTU; before that, data goes over TCP


def _both_ways(lab: Lab) -> list[tuple[Host, Host]]:
    one, two = lab.hosts
    return [(one, two), (two, one)]


def _file(host: Host, ending: str) -> Path:
    return host.folder / f"{host.name}.{ending}"


def _bring_up(host: Host) -> None:
    wait_until(lambda: host.has_device(DEVICE), f"{host.name} has the device {DEVICE}")
    host.run(f"ip address add {host.overlay}/24 dev {DEVICE} && ip link set {DEVICE} up")


def retap(lab: Lab) -> list[Process]:
    return [daemon.process for daemon in overlay.Overlay(lab).up()]


def fastd(lab: Lab) -> list[Process]:
    """With its fastest encrypting method."""
    keys = {host: shell("fastd --generate-key").split()[1::2] for host in lab.hosts}
    processes: list[Process] = []
    for host, other in _both_ways(lab):  # the second dials: a first try in vain costs 20 s
        remote = f"remote {other.underlay}:10000;" if processes else ""
        _file(host, "fastd").write_text(
            f'interface "{DEVICE}"; mode tap; mtu 1426; method "salsa2012+umac";'
            f'bind {host.underlay}:10000; secret "{keys[host][0]}";'
            f'peer "other" {{ key "{keys[other][1]}"; {remote} }}')
        processes.append(host.start(["fastd", "--config", _file(host, "fastd")]))
        _bring_up(host)
    return processes


def openvpn(lab: Lab, tcp: bool = False) -> list[Process]:
    """In user space, with AES-256-GCM and large socket buffers."""
    for host in lab.hosts:
        shell(f"openssl req -x509 -newkey ed25519 -nodes -subj /CN={host.name}"
              f" -keyout {_file(host, 'pem')} -out {_file(host, 'crt')}")
    processes = []
    roles = ["--tls-server --dh none", "--tls-client"]
    if tcp:
        roles = [f"{roles[0]} --proto tcp-server", f"{roles[1]} --proto tcp-client"]
    for (host, other), role in zip(_both_ways(lab), roles):
        fingerprint = shell(f"openssl x509 -in {_file(other, 'crt')} -noout -fingerprint -sha256")
        processes.append(host.start(
            f"openvpn --dev {DEVICE} --dev-type tap --remote {other.underlay} {role}"
            f" --cert {_file(host, 'crt')} --key {_file(host, 'pem')}"
            f" --peer-fingerprint {fingerprint.partition('=')[2]} --data-ciphers AES-256-GCM"
            f" --fast-io --sndbuf 4000000 --rcvbuf 4000000".split()))
        _bring_up(host)
    return processes


def tinc(lab: Lab) -> list[Process]:
    known = lab.folder / "tinc-hosts"
    known.mkdir()
    for host, other in _both_ways(lab):
        home = _file(host, "tinc")
        home.mkdir()
        (home / "hosts").symlink_to(known)
        (home / "tinc.conf").write_text(f"Name={host.name}\nMode=switch\nInterface={DEVICE}\n"
                                        + (f"ConnectTo={other.name}\n" if host.number == 2 else ""))
        (known / host.name).write_text(f"Address={host.underlay}\n")
        shell(f"tincd --config={home} --generate-keys=2048")
    processes = []
    for host in lab.hosts:
        processes.append(host.start(["tincd", "--no-detach", f"--config={_file(host, 'tinc')}",
                                     f"--pidfile={_file(host, 'pid')}"]))
        _bring_up(host)
    lab.hosts[0].reach(lab.hosts[1].overlay)
    time.sleep(TINC_SETTLES)
    return processes


def wireguard_go(lab: Lab) -> list[Process]:
    """A third host routes between the first two, and so reads their traffic."""
    keys = {host: shell("wg genkey") for host in lab.hosts}
    *spokes, hub = lab.hosts
    processes = []

    def section(peer: Host, allowed: str) -> str:
        return (f"[Peer]\nPublicKey={shell(f'echo {keys[peer]} | wg pubkey')}\n"
                f"Endpoint={peer.underlay}:51820\nAllowedIPs={allowed}\n")

    if len(spokes) > 1:
        hub.run("cd /proc/sys/net/ipv4 && echo 1 > ip_forward &&"
                " echo 0 | tee conf/all/send_redirects conf/default/send_redirects")
    for host in lab.hosts:
        peers = ("".join(section(spoke, spoke.overlay) for spoke in spokes) if host is hub
                 else section(hub, f"{hub.overlay}/24"))
        _file(host, "wg").write_text(
            f"[Interface]\nPrivateKey={keys[host]}\nListenPort=51820\n{peers}")
        # Its control socket has a fixed path, so each gets a /run of its own.
        processes.append(host.start([
            "unshare", "--mount", "sh", "-c",
            f"mount -t tmpfs none /run && exec wireguard-go --foreground {DEVICE}"]))
        configure = (f"nsenter --mount --target {processes[-1].pid}"
                     f" wg setconf {DEVICE} {_file(host, 'wg')} && echo done")
        _bring_up(host)
        wait_until(lambda: host.run(configure, check=False), "wireguard-go takes its keys")
    return processes


def nebula(lab: Lab) -> None:
    """Between the first two hosts. The third is their lighthouse and relay."""
    hub = lab.hosts[2]
    shell(f"cd {lab.folder} && nebula-cert ca -name lab")
    for host in reversed(lab.hosts):
        shell(f"cd {lab.folder} && nebula-cert sign -name {host.name}-nebula -ip {host.overlay}/24")
        hubs = [] if host is hub else [hub.overlay]
        everything = [{"port": "any", "proto": "any", "host": "any"}]
        _file(host, "yml").write_text(json.dumps({
            "pki": {"ca": f"{lab.folder}/ca.crt", "cert": f"{lab.folder}/{host.name}-nebula.crt",
                    "key": f"{lab.folder}/{host.name}-nebula.key"},
            "static_host_map": {address: [f"{hub.underlay}:4242"] for address in hubs},
            "lighthouse": {"am_lighthouse": host is hub, "hosts": hubs,
                           "local_allow_list": {"::/0": False}},
            "relay": {"am_relay": host is hub, "relays": hubs},
            "listen": {"port": 4242, "read_buffer": 4000000, "write_buffer": 4000000},
            "tun": {"dev": DEVICE},
            "firewall": {"inbound": everything, "outbound": everything},
        }))
        host.start(["nebula", "-config", _file(host, "yml")])
        wait_until(lambda: host.has_device(DEVICE), f"{host.name} has the device {DEVICE}")


TUNNELS: dict[str, Callable[[Lab], list[Process]]] = {
    "retap": retap,
    "fastd": fastd,
    "OpenVPN": openvpn,
    "tinc": tinc,
    "wireguard-go": wireguard_go,
}


def device_of(tunnel: str) -> str:
    return overlay.DEVICE if tunnel == "retap" else DEVICE


def connect(lab: Lab, tunnel: str) -> list[Process]:
    """Returns the tunnel's daemons, once it carries traffic."""
    processes = TUNNELS[tunnel](lab)
    lab.hosts[0].reach(lab.hosts[1].overlay)
    return processes
