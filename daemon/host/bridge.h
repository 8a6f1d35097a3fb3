/*
 * Makes a TAP a port of a bridge without changing the bridge. Left to itself, a bridge takes the
 * smallest MTU and the lowest MAC address of its ports.
 */
#ifndef DAEMON_HOST_BRIDGE_H
#define DAEMON_HOST_BRIDGE_H

#include "daemon/host/interface.h"

/* Makes a MAC address higher than those that other ports are likely to have. */
void bridge_raise_mac(uint8_t mac[MAC_SIZE]);

/*
 * Gives `port` the MTU that the bridge would have without it, joins the bridge if the port is in
 * none, and updates `port`. Returns 0 or an errno value, which is ENODEV for a missing bridge.
 */
int bridge_follow(struct netlink *netlink, const char *name, struct interface *port);

/* Takes the device out of whatever bridge it is in. */
void bridge_leave(struct netlink *netlink, uint32_t device);

#endif
