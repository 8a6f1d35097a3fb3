/* The kernel's routes. All give 0 or an errno value. */
#ifndef DAEMON_HOST_ROUTE_H
#define DAEMON_HOST_ROUTE_H

#include "common/netlink.h"

enum {
    ROUTE_PROTOCOL = 74, /* marks our routes and rules; the kernel assigns it to nobody */
    ROUTE_TABLE = 7470,  /* shared by the overlays of a host, so the longest prefix wins */
};

/*
 * In ROUTE_TABLE a route's metric is the index of the device that it belongs to. A throw route,
 * which hands a lookup on to the host's own tables, adds this, and so loses to an equal network.
 */
#define ROUTE_THROW_METRIC UINT32_C(0x80000000)

/* Without padding, so that memcmp() compares two. */
struct host_route {
    struct re_prefix network;
    struct re_prefix source; /* the preferred one; all zero for none */
    uint8_t type;            /* RTN_ */
    uint8_t protocol;        /* RTPROT_ */
    uint8_t scope;           /* RT_SCOPE_; IPv6 has only the universe */
    bool indirect;           /* through a gateway, or several */
    uint32_t table;
    uint32_t interface; /* 0 unless it is a unicast route over one interface */
    uint32_t metric;
};

typedef void route_visitor(const struct host_route *route, void *context);

/* Fails with EEXIST if the table has a route of that network and metric. */
int route_add(struct netlink *netlink, const struct host_route *route);
int route_remove(struct netlink *netlink, const struct host_route *route);

/* Every IP route of every table. The visitor must not make a request. */
int route_list(struct netlink *netlink, route_visitor *visit, void *context);

/* Reads an RTM_NEWROUTE or RTM_DELROUTE. Returns false for what is not a route of IP. */
bool route_parse(const struct nlmsghdr *message, struct host_route *route);

#endif
