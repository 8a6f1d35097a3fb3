/* The addresses and routes that a link should have, and which of them we made. */
#ifndef DAEMON_HOST_ADDRESSING_H
#define DAEMON_HOST_ADDRESSING_H

#include "common/config.h"
#include "daemon/host/netlink.h"

struct addressing_set {
    struct addressing_entry *entries;
    size_t count;
};

/* All zero is a link on which we have made nothing. */
struct addressing {
    uint32_t interface;
    struct addressing_set addresses;
    struct addressing_set routes;
};

/* Both do all that they can, and report the first failure. */
bool addressing_apply(struct addressing *addressing, struct netlink *netlink,
                      const struct config *config, struct error *error);
bool addressing_restore(struct addressing *addressing, struct netlink *netlink,
                        struct error *error);

/* Frees the memory, and leaves the link as it is. */
void addressing_clear(struct addressing *addressing);

#endif
