/* What the daemon's own packets carry, for the host's rules and the network's queues. */
#ifndef DAEMON_NET_MARKING_H
#define DAEMON_NET_MARKING_H

#include "common/config.h"

struct marking {
    uint32_t fwmark; /* 0 for none */
    uint8_t dscp;
};

/* With `dscp = inherit` the class is 0, and datagrams set their own. */
struct marking marking_of(const struct config *config);

/* For a socket of either family. Returns false with errno. */
bool marking_apply(int descriptor, struct marking marking);

#endif
