"""What the daemon's own packets carry: `fwmark` and `dscp`."""
import os
import socket

import pytest

from checks import assert_carries, use_ipv6
from lab.host import wait_until
from lab.traffic import udp_pair
from packets import traffic_class, wiretap


@pytest.mark.parametrize("family, dialling", [("ip", 0), ("ip", 1), ("ip6", 0), ("ip6", 1)])
def test_every_packet_has_the_mark_and_the_class(make_overlay, family, dialling):
    one, two = overlay = make_overlay()
    if family == "ip6":
        use_ipv6(overlay)
    callee, caller = overlay.daemons[1 - dialling], overlay.daemons[dialling]
    callee.add_peer(caller, endpoint=None)
    one.interface.update(fwmark="0x7470", dscp=46)
    one.host.run("nft 'add table inet guard;"
                 " add chain inet guard out { type filter hook output priority 0; };"
                 f" add rule inet guard out meta mark 0x7470 {family} dscp 46 accept;"
                 " add rule inet guard out oif wan meta l4proto { tcp, udp } drop'")
    overlay.up()
    assert_carries(one, two)


@pytest.mark.parametrize("family", ["ip", "ip6"])
@pytest.mark.parametrize("dscp", ["inherit", None])
def test_datagrams_inherit_the_class_of_their_packets_if_asked(make_overlay, family, dscp):
    one, two = overlay = make_overlay(dscp=dscp)
    if family == "ip6":
        use_ipv6(overlay)
    overlay.up()
    tap = wiretap(overlay.lab, one.host)
    for address, level, option, inner in (
            (two.host.overlay, socket.IPPROTO_IP, socket.IP_TOS, 46),
            (two.host.overlay6, socket.IPPROTO_IPV6, socket.IPV6_TCLASS, 10),
            (two.host.overlay, socket.IPPROTO_IP, socket.IP_TOS, 0)):
        one.host.reach(address)
        with udp_pair(one.host, two.host, address) as (near, far):
            near.setsockopt(level, option, inner << 2)
            near.send(os.urandom(1000))
            far.recv(1000)

    def seen():
        return [traffic_class(frame) >> 2 for frame in tap.frames if 1000 < len(frame) < 1300]

    wait_until(lambda: len(seen()) >= 3, "the tap has the datagrams")
    assert seen() == ([46, 10, 0] if dscp else [0, 0, 0])
