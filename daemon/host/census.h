/* The host's routes and rules as they are, as far as they concern one overlay. */
#ifndef DAEMON_HOST_CENSUS_H
#define DAEMON_HOST_CENSUS_H

#include "daemon/host/networks.h"
#include "daemon/host/route.h"

/* All sets are sorted, and none grows with the size of the host's table. */
struct census {
    const struct networks *allowed;
    uint32_t device;
    bool has_policy[2]; /* whether the kernel has rules for IPv4, and for IPv6 */

    struct set routes; /* of host_route: ours */
    struct set rules;  /* of rule: ours */

    struct networks connected; /* what other interfaces are plugged into */
    struct set on_device;      /* of host_route: through our device, but not made by us */
    struct set rivals;         /* of re_prefix: some other routes within `allowed` */
    struct set ceded;          /* of re_prefix: parts of `allowed` that another overlay decides */
    struct set preempted;      /* of re_prefix: destinations of the rules that come before ours */
};

/* An empty one. It keeps the pointer. */
struct census census_new(const struct networks *allowed, uint32_t device);

/*
 * Fills an empty census, and on the way removes the routes and rules of overlays whose device is
 * gone. Returns 0 or an errno value.
 */
int census_take(struct census *census, struct netlink *netlink);
void census_clear(struct census *census);

/* Whether a census can differ because this route came or went. */
bool census_concerns(const struct networks *allowed, uint32_t device,
                     const struct host_route *route);

#endif
