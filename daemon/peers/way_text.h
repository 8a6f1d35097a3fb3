/* The way to a peer, as the log and the stats tell it. */
#ifndef DAEMON_PEERS_WAY_TEXT_H
#define DAEMON_PEERS_WAY_TEXT_H

#include "daemon/peers/state.h"

enum {
    WAY_TEXT_SIZE = 96,
};

/* For the log: "at ADDRESS", "at ADDRESS over TCP" or "through NAME". */
void way_describe(const struct peer *peer, const struct udp_route *route, char text[WAY_TEXT_SIZE]);

/* An object for the peer's stats, or NULL without memory. */
json_t *way_report(const struct peer *peer, bool has_session);

#endif
