/* Keeps the host's routes and rules as plan.h wants them for one device. */
#ifndef DAEMON_HOST_ROUTING_H
#define DAEMON_HOST_ROUTING_H

#include "common/config.h"
#include "daemon/host/route.h"

struct routing;

/* How many that someone had removed were put back. */
struct routing_repairs {
    size_t routes;
    size_t rules;
};

/* Changes nothing yet. Keeps `netlink`. Returns NULL without memory. */
struct routing *routing_new(struct netlink *netlink, uint32_t device);

/* Removes what would outlive the device. Accepts NULL. */
void routing_free(struct routing *routing);

/* Both do all that they can, log new conflicts, and report the first failure. */
bool routing_apply(struct routing *routing, const struct config *config, struct error *error);
bool routing_restore(struct routing *routing, struct routing_repairs *repairs, struct error *error);

/* Takes what device_set_endpoints() does. Returns whether routing_restore() is due. */
bool routing_set_endpoints(struct routing *routing, const struct re_prefix *addresses, size_t count,
                           bool name_missing);

/* Whether routing_restore() is due because this route came or went. */
bool routing_concerns(const struct routing *routing, const struct host_route *route);

/* Whether any allowed-ips are to be routed into the device. */
bool routing_has_networks(const struct routing *routing);

#endif
