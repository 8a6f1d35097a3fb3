#include "daemon/host/bridge.h"

#include <string.h>

#include "libre/base/util.h"

enum {
    TAP_MTU_MAX = 65521,
};

void bridge_raise_mac(uint8_t mac[MAC_SIZE])
{
    mac[0] = 0xfe; /* libvirt's ports begin so too, for the same reason */
    mac[1] = 0xff;
}

/* The bridge's own MTU cannot show that the other ports have grown, since ours holds it down. */
static int follow_mtu(struct netlink *netlink, const struct interface *bridge,
                      struct interface *port)
{
    uint32_t others;
    int cause = interface_least_port_mtu(netlink, bridge->index, port->index, &others);
    uint32_t mtu = RE_MIN(RE_MAX(bridge->mtu, others), (uint32_t)TAP_MTU_MAX);

    if (cause == 0 && mtu != port->mtu)
        cause = interface_set_mtu(netlink, port->index, mtu);
    if (cause == 0)
        port->mtu = mtu;
    return cause;
}

/* A bridge without other ports takes our address however high it is, and gets its own back. */
static int join(struct netlink *netlink, const struct interface *bridge, struct interface *port)
{
    struct interface after;
    int cause = interface_set_master(netlink, port->index, bridge->index);

    if (cause != 0)
        return cause;
    port->master = bridge->index;
    if (interface_get(netlink, bridge->index, &after) == 0 &&
        memcmp(after.mac, port->mac, MAC_SIZE) == 0)
        interface_set_mac(netlink, bridge->index, bridge->mac); /* refused if it had none */
    return 0;
}

int bridge_follow(struct netlink *netlink, const char *name, struct interface *port)
{
    struct interface bridge;
    int cause = port->master != 0 ? interface_get(netlink, port->master, &bridge)
                                  : interface_find(netlink, name, &bridge);

    if (cause == 0)
        cause = follow_mtu(netlink, &bridge, port);
    return cause == 0 && port->master == 0 ? join(netlink, &bridge, port) : cause;
}

/* A bridge that loses its last port falls back to an MTU of 1500. */
void bridge_leave(struct netlink *netlink, uint32_t device)
{
    struct interface port;
    struct interface bridge;
    uint32_t others;

    if (interface_get(netlink, device, &port) != 0 || port.master == 0 ||
        interface_get(netlink, port.master, &bridge) != 0 ||
        interface_least_port_mtu(netlink, bridge.index, device, &others) != 0)
        return;
    if (interface_set_master(netlink, device, 0) == 0 && others == 0)
        interface_set_mtu(netlink, bridge.index, bridge.mtu);
}
