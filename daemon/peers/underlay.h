/* How this host's routing tables reach the peers: from which address, and with which MTU. */
#ifndef DAEMON_PEERS_UNDERLAY_H
#define DAEMON_PEERS_UNDERLAY_H

#include "daemon/net/udp.h"
#include "libre/base/protocol.h"

struct health;
struct peer;
struct peers;

/* What the tables last said. Begin with zeros. */
struct underlay {
    size_t ceiling; /* the largest datagram; 0 if unknown */
    struct in6_addr source;
    re_time due;
    struct in6_addr abandoned; /* the source before that */
    re_time leave_due;         /* before which that is not left again */
};

/* For a new session. Returns the ceiling. */
size_t underlay_begin(struct peer *peer, const struct udp_route *route);

/* At each tick, not while paused. Moves the link and its connection when the tables change. */
void underlay_review(struct peer *peer, const struct health *health, re_time now);

/* Keeps the addresses of all endpoints' names out of the overlay. */
void underlay_exempt_endpoints(const struct peers *peers);

#endif
