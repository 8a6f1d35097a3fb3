/* The host's network interfaces, each named by its index. All give 0 or an errno value. */
#ifndef DAEMON_HOST_INTERFACE_H
#define DAEMON_HOST_INTERFACE_H

#include "common/netlink.h"
#include "daemon/net/macs.h"

struct interface {
    uint32_t index;
    uint32_t master; /* the bridge that it is a port of, or 0 */
    uint32_t mtu;
    uint8_t mac[MAC_SIZE]; /* all zero if it has none */
    bool up;
};

/* ENODEV means that there is no such interface. */
int interface_get(struct netlink *netlink, uint32_t index, struct interface *interface);
int interface_find(struct netlink *netlink, const char *name, struct interface *interface);

/* The smallest MTU among the other ports of `bridge` than `except`, or 0 if there are none. */
int interface_least_port_mtu(struct netlink *netlink, uint32_t bridge, uint32_t except,
                             uint32_t *mtu);

int interface_set_up(struct netlink *netlink, uint32_t index);
int interface_set_mtu(struct netlink *netlink, uint32_t index, uint32_t mtu);
int interface_set_mac(struct netlink *netlink, uint32_t index, const uint8_t mac[MAC_SIZE]);
int interface_set_alias(struct netlink *netlink, uint32_t index, const char *alias);

/* A `master` of 0 takes the interface out of its bridge. */
int interface_set_master(struct netlink *netlink, uint32_t index, uint32_t master);

/* Without this, removing a primary IPv4 address removes the others of its subnet. */
int interface_promote_secondaries(struct netlink *netlink, uint32_t index);

/* Adding never replaces: it gives EEXIST. */
int interface_add_address(struct netlink *netlink, uint32_t index, const struct re_prefix *address);
int interface_remove_address(struct netlink *netlink, uint32_t index,
                             const struct re_prefix *address);

#endif
