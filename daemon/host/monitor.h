/*
 * Says when the host's interfaces, addresses, routes or rules may have changed. The kernel's
 * events can be lost or out of date, and some changes have none, so they only prompt a look at the
 * host as it is now.
 */
#ifndef DAEMON_HOST_MONITOR_H
#define DAEMON_HOST_MONITOR_H

#include <uv.h>

#include "daemon/host/route.h"

struct monitor;

struct monitor_handler {
    /* Whether it matters that this route came or went. */
    bool (*matters)(void *context, const struct host_route *route);

    /* Called once for a burst of events, and seldom enough to take a tenth of the thread. */
    void (*look)(void *context);
};

/* Returns NULL with errno set. */
struct monitor *monitor_open(uv_loop_t *loop, const struct monitor_handler *handler, void *context);

/* Leaves at least this long until the next look. */
void monitor_rest(struct monitor *monitor, uint64_t pause_ms);

/* Asks for a look, as an event does. */
void monitor_prompt(struct monitor *monitor);

/* Accepts NULL, and may be called from `look`. */
void monitor_close(struct monitor *monitor);

#endif
