/*
 * Decides which routes and rules an overlay should have. It asks the kernel nothing.
 *
 * allowed-ips go into ROUTE_TABLE, which a rule tries before the main table, so no route there can
 * win by its metric or length, not even for a moment. Throw routes cut out the networks that the
 * host is plugged into, and the configured endpoints.
 *
 * Most allowed-ips are also put into the main table, where people and routing daemons look for
 * them. Wide networks and those around an endpoint are not: there they would catch the daemon's own
 * packets, which get to the main table through throw routes, or by a rule on their source port.
 */
#ifndef DAEMON_HOST_PLAN_H
#define DAEMON_HOST_PLAN_H

#include "daemon/host/census.h"
#include "daemon/host/intent.h"

/* Sorted sets. */
struct plan {
    struct set routes;    /* of host_route */
    struct set rules;     /* of rule */
    struct set conflicts; /* of conflict */
    bool bypasses;        /* the daemon's packets skip ROUTE_TABLE, wherever they go */
};

/* What has become of the endpoints' names. */
struct plan_names {
    struct set addresses; /* of re_prefix; may repeat the intent's literals */
    bool exits_found;
};

/* Returns false without memory; clear the plan anyway. */
bool plan_make(struct plan *plan, const struct intent *intent, const struct plan_names *names,
               const struct census *census);
void plan_clear(struct plan *plan);

#endif
