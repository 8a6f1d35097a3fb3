"""Hosts behind real masquerading. The switch is the router between the NATs and the rest.

    h2 192.168.2.2 --- lan  NAT  wan 198.51.100.2 --- n2 \\
                                                          switch --- br0 --- h1 192.0.2.1
    h3 192.168.3.3 --- lan  NAT  wan 198.51.100.3 --- n3 /
"""
from collections.abc import Sequence

from lab.host import Host
from lab.network import Lab, cable, port_of

PUBLIC_ROUTER = "192.0.2.254"
OUTER_ROUTER = "198.51.100.254"
FIRST_BOX = 1000  # the number of a NAT's own host, less that of the first host behind it


class Nat:
    """Moves hosts of the lab behind one NAT, where they have IPv4 only.

    Linux keeps a host's port unless that is taken, or `random_ports` is set. Without a `firewall`,
    what a stranger sends reaches the NAT's own stack, and takes a port.
    """

    def __init__(self, lab: Lab, hosts: Sequence[Host], random_ports: bool = False,
                 firewall: bool = True) -> None:
        number = hosts[0].number
        self.address = f"198.51.100.{number}"
        self.box = lab.lone_host(FIRST_BOX + number)
        self.box.forward()
        self._connect(lab, f"n{number}")
        self._take_in(lab, hosts, f"192.168.{number}")
        self.box.run("nft 'add table nat;"
                     " add chain nat out { type nat hook postrouting priority srcnat; };"
                     f" add rule nat out oif wan masquerade {'fully-random' * random_ports}'")
        if firewall:
            self.box.run("nft 'add table firewall;"
                         " add chain firewall in { type filter hook input priority 0; };"
                         " add rule firewall in iif wan counter drop'")

    def _connect(self, lab: Lab, port: str) -> None:
        if PUBLIC_ROUTER not in lab.switch.run("ip address show dev br0"):
            lab.switch.forward()
            lab.switch.run(f"ip address add {PUBLIC_ROUTER}/24 dev br0")
            for host in lab.hosts:
                host.run(f"ip route add default via {PUBLIC_ROUTER}")
        cable(lab.switch, port, self.box, "wan")
        lab.switch.run(f"ip address add {OUTER_ROUTER} peer {self.address} dev {port}")
        self.box.run(f"ip address add {self.address} peer {OUTER_ROUTER} dev wan &&"
                     f"ip route add default via {OUTER_ROUTER}")

    def _take_in(self, lab: Lab, hosts: Sequence[Host], network: str) -> None:
        self.box.run(f"ip link add lan up type bridge && ip address add {network}.254/24 dev lan")
        for host in hosts:
            host.underlay = f"{network}.{host.number}"
            lab.switch.run(f"ip link set {port_of(host)} netns {self.box.path}")
            self.box.run(f"ip link set {port_of(host)} up master lan")
            host.run(f"ip address flush dev wan && ip address add {host.underlay}/24 dev wan &&"
                     f"ip route add default via {network}.254")

    def refused(self) -> int:
        """How many packets the firewall has dropped."""
        return int(self.box.run("nft list table firewall").partition("packets")[2].split()[0])

    def forget(self) -> None:
        """Drops all mappings, as a restart of the NAT does."""
        self.box.run("conntrack --flush")
