/* What the stats say of each peer. */
#ifndef DAEMON_PEERS_REPORT_H
#define DAEMON_PEERS_REPORT_H

#include "daemon/peers/state.h"

struct report_totals {
    size_t up;
    size_t unreachable; /* of those, for an obstacle on either host */
    uint64_t plain_bytes;
    uint64_t wire_bytes;
};

/* A JSON array, or NULL without memory. */
json_t *report_peers(const struct peers *peers);

/* Of both directions of all peers. */
struct report_totals report_totals(const struct peers *peers);

#endif
