/* The addresses that a device should have, and which of them we made. */
#ifndef DAEMON_HOST_ADDRESSING_H
#define DAEMON_HOST_ADDRESSING_H

#include "common/config.h"
#include "common/netlink.h"

struct addressing_entry {
    struct re_prefix address;
    bool ours;
};

/* Set the first two members, and leave the rest zero. */
struct addressing {
    struct netlink *netlink;
    uint32_t device;
    size_t count;
    struct addressing_entry entries[CONFIG_ADDRESSES_MAX]; /* the primary ones first, as given */
};

/* Both do all that they can, and report the first failure. `added` counts what was missing. */
bool addressing_apply(struct addressing *addressing, const struct config_prefixes *addresses,
                      struct error *error);
bool addressing_restore(struct addressing *addressing, size_t *added, struct error *error);

#endif
