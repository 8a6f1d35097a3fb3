/* The way that a peer's data takes: shows libre's chooser what there is, and knocks for it. */
#ifndef DAEMON_PEERS_WAY_H
#define DAEMON_PEERS_WAY_H

#include "daemon/control/message.h"
#include "daemon/net/udp.h"

struct health;
struct peer;

/* Begin with zeros. */
struct peer_way {
    struct udp_route knocked_from;
    re_time probe_due; /* before which the peer's choice of a way prompts no probe */
    bool alarmed;      /* the first such probe for a long time is still out */
    bool has_address;
    size_t last;  /* the way that was last counted; for a relay, RE_WAY_RELAY + its owner */
    bool changed; /* and the log has not said so */
    uint64_t changes;

    /* What the peer has been told on this connection. */
    bool told;
    bool told_stream;
};

/* At each tick, while paused and after health_observe(). */
void way_observe(struct peer *peer, struct health *health, re_time now);

/* At each tick, afterwards. */
void way_act(struct peer *peer, const struct health *health, re_time now);

/* At the start of each session, and after each change of the configuration. */
void way_greet(struct peer *peer);

void way_take_wish(struct peer *peer, const struct ways_wish *wish);

#endif
