"""TUN mode's routes and source checks, and site gateways in both modes."""
import pytest

from checks import SAVED, assert_carries, wait_counted, wait_dropped
from lab.content import noise
from lab.network import cable
from lab.overlay import DEVICE
from lab.traffic import measure, transfer


@pytest.mark.sanitized
def test_the_longest_prefix_wins(make_overlay):
    one, two, three = overlay = make_overlay(3, mode="tun")
    one.add_peer(two, allowed_ips="10.9.0.0/16, fd09::/32")
    one.add_peer(three, allowed_ips="10.9.1.0/24, fd09:0:1::/48")
    overlay.up()
    for daemon, addresses in ((two, ("10.9.2.1", "fd09:0:2::1")),
                              (three, ("10.9.1.1", "fd09:0:1::1"))):
        for address in addresses:
            daemon.host.run(f"ip address add {address} dev lo" + " nodad" * (":" in address))
            transfer(one.host, daemon.host, noise(0.1), address)


@pytest.mark.parametrize("install", ["yes", "no"])
def test_routes_are_installed_unless_refused(make_overlay, install):
    one, two = make_overlay(mode="tun", install_routes=install)
    one.add_peer(two, allowed_ips="10.9.0.0/16")
    one.start()
    assert ("10.9.0.0/16" in one.host.run(f"ip route show dev {DEVICE}")) == (install == "yes")


def test_a_packet_for_nobody_is_counted(make_overlay):
    one, _ = make_overlay(mode="tun").up()
    before = one.stats()["drops"]["unroutable_frames"]
    assert not one.host.answered_by("10.77.0.99")
    wait_dropped(one, "unroutable_frames", before + 1)


@pytest.mark.parametrize("source, echoes", [
    ("10.77.0.99", "IcmpInEchos"), ("10.77.0.3", "IcmpInEchos"), ("fd77::3", "Icmp6InEchos")])
def test_a_source_that_the_peer_may_not_use_is_dropped(make_overlay, source, echoes):
    one, two, _ = make_overlay(3, mode="tun").up()
    one.host.run(f"ip address add {source} dev {DEVICE}")
    assert not one.host.answered_by(two.host.overlay6 if ":" in source else two.host.overlay,
                                    f"-I {source}")
    wait_counted(two, one, "rx", "rejected_frames")
    assert two.host.kernel_counter(echoes) == 0


def test_peers_in_different_modes_say_so(make_overlay):
    one, two = make_overlay()
    two.interface["mode"] = "tun"
    one.start()
    two.start()
    one.wait_peer(two, state="down", reason="incompatible")


def add_site(overlay, daemon, network, numbers):
    """Hosts without a daemon, on a bridge `lan` of the daemon's host."""
    daemon.host.run(f"ip link add lan up type bridge && ip address add {network}.25"
                    f"{daemon.host.number}/24 dev lan")
    hosts = [overlay.lab.lone_host(number) for number in numbers]
    for host in hosts:
        cable(daemon.host, f"to{host.number}", host, "eth0")
        daemon.host.run(f"ip link set to{host.number} master lan")
        host.run(f"ip address add {network}.{host.number}/24 dev eth0 &&"
                 f"ip route add default via {network}.25{daemon.host.number}")
    return hosts


@pytest.mark.parametrize("offloads", ["on", "off"])
@pytest.mark.parametrize("mode", ["tap", "tun"])
def test_a_site_gateway_saves_for_every_host_behind_it(make_overlay, mode, offloads):
    """server --- [lan] h1 ~~~ h2 [lan] --- two clients; bridged in TAP mode, routed in TUN mode"""
    one, two = overlay = make_overlay(mode=mode)
    far_network = "10.1.0" if mode == "tap" else "10.2.0"
    [server] = add_site(overlay, one, "10.1.0", [10])
    clients = add_site(overlay, two, far_network, [21, 22])
    for daemon, other, network in ((one, two, far_network), (two, one, "10.1.0")):
        if mode == "tap":
            daemon.interface.update(bridge="lan", address=None, mtu=1500)
        else:
            daemon.peers[other.name]["allowed_ips"] += f", {network}.0/24"
            daemon.host.forward()
    server.run(f"ethtool -K eth0 tso {offloads} tx {offloads}")
    for host in clients:  # so that the last hop completes checksums, and the host verifies them
        two.host.run(f"ethtool -K to{host.number} tx off")
        host.run("ethtool -K eth0 rx off")
    overlay.up()
    overlay.lab.shape(100)

    data = noise(4)
    _, second = (measure(overlay.lab, server, host, data, f"{far_network}.{host.number}",
                         steady=True).percent for host in clients)
    assert second < SAVED
    assert [host.kernel_counter("TcpInCsumErrors") for host in clients] == [0, 0]


@pytest.mark.parametrize("mode", ["tap", "tun"])
def test_an_endpoint_routed_into_the_overlay_does_not_loop(make_overlay, mode):
    one, two = overlay = make_overlay(mode=mode, install_routes="no")
    if mode == "tun":
        one.peers[two.name]["allowed_ips"] += f", {two.host.underlay}/32"
    overlay.up()
    one.host.reach(two.host.overlay)
    before = one.peer(two)["tx"]["frames"]
    route = f"{two.host.underlay}/32 via {two.host.overlay} dev {DEVICE}"
    one.host.run(f"ip route add {route}")
    for _ in range(5):
        one.host.answered_by(two.host.overlay)
    wait_dropped(one, "looped_frames")
    assert one.peer(two)["tx"]["frames"] - before < 100
    assert len([line for line in one.log().splitlines() if "routed into" in line]) == 1
    one.host.run(f"ip route delete {route}")
    assert_carries(one, two)
