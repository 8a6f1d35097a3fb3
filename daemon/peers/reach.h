/*
 * The overlay addresses of this host and of each peer, and whether they let the two reach each
 * other. Each host judges its own side, and tells the other. None of it steers a frame.
 */
#ifndef DAEMON_PEERS_REACH_H
#define DAEMON_PEERS_REACH_H

#include "daemon/control/message.h"

struct peer;
struct peers;

/* Of the frames from a peer. */
struct reach_counts {
    uint64_t accepted;
    uint64_t rejected;
};

/* Both begin with zeros, and only reach.c writes them. */

struct host_reach {
    struct host_addresses addresses;
    re_time review_due;
};

struct peer_reach {
    struct host_addresses addresses; /* as the peer last told them */
    enum obstacle here;
    enum obstacle there;

    /* At the last review. */
    bool allowed; /* one of its addresses is in its allowed-ips */
    uint64_t allowed_ips_hash;
    struct reach_counts counts;
    struct reach_counts before; /* the counts when one of the two above last changed */
};

/* Looks at the host, judges each peer anew, and tells those for whom something has changed. */
void reach_review(struct peers *peers);

/* Reviews when that is due. */
void reach_tick(struct peers *peers, re_time now);

/* At the start of each session. */
void reach_greet(struct peer *peer);

void reach_take(struct peer *peer, const struct message *message);

/* An object with members for the peer's stats, or NULL without memory. */
json_t *reach_report(const struct peer *peer);

#endif
