/*
 * Gives a device its MTU, bridge, addresses and routes, and puts back what someone else removes.
 * device.h has the contracts.
 */
#ifndef DAEMON_HOST_UPKEEP_H
#define DAEMON_HOST_UPKEEP_H

#include <uv.h>

#include "common/config.h"
#include "common/netlink.h"

struct upkeep;

/* Changes nothing yet. Keeps `netlink` and `name`. Returns NULL with errno set. */
struct upkeep *upkeep_open(uv_loop_t *loop, struct netlink *netlink, const char *name,
                           uint32_t device, void (*deleted)(void *context), void *context);

/* The first call also sets the device up. */
bool upkeep_apply(struct upkeep *upkeep, const struct config *config, struct error *error);
void upkeep_set_endpoints(struct upkeep *upkeep, const struct re_prefix *addresses, size_t count,
                          bool name_missing);

/* For any thread. */
uint32_t upkeep_mtu(const struct upkeep *upkeep);

/* Leaves the bridge, and removes what would outlive the device. Accepts NULL. */
void upkeep_close(struct upkeep *upkeep);

#endif
