/* Requests to the kernel about one link. Each waits, and returns 0 or an errno value. */
#ifndef DAEMON_HOST_NETLINK_H
#define DAEMON_HOST_NETLINK_H

#include "libre/base/settings.h"

struct netlink;

/* Returns NULL with errno set. */
struct netlink *netlink_open(const char *link_name);
void netlink_close(struct netlink *netlink);

/* ENODEV means that the link is gone. */
int netlink_is_up(struct netlink *netlink, bool *up);
int netlink_set_up(struct netlink *netlink);
int netlink_set_mtu(struct netlink *netlink, uint32_t mtu);
int netlink_set_mac(struct netlink *netlink, const uint8_t *mac, size_t size);
int netlink_set_master(struct netlink *netlink, uint32_t master_index);

/* Without this, removing a primary IPv4 address removes the others of its subnet. */
int netlink_promote_secondaries(struct netlink *netlink);

/* Adding never replaces: it gives EEXIST. Only a route that was added here can be removed. */
int netlink_add_address(struct netlink *netlink, const struct re_prefix *address);
int netlink_remove_address(struct netlink *netlink, const struct re_prefix *address);
int netlink_add_route(struct netlink *netlink, const struct re_prefix *network);
int netlink_remove_route(struct netlink *netlink, const struct re_prefix *network);

/* When this descriptor is readable or in error, ask whether the link may have changed. */
int netlink_event_descriptor(const struct netlink *netlink);
bool netlink_link_changed(struct netlink *netlink);

#endif
