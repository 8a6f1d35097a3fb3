/* Whether a peer is up, and the upkeep that keeps it so: keepalives, renewals and new calls. */
#ifndef DAEMON_PEERS_HEALTH_H
#define DAEMON_PEERS_HEALTH_H

#include "daemon/peers/state.h"

/* What a look at the link has shown. Each of the three kinds of silence includes those before. */
struct health {
    bool up;
    bool has_session;
    bool answered;   /* the last round of probes was, and no other is out */
    bool unanswered; /* a round of probes was */
    bool failing;    /* more than one */
    bool silent;     /* so many that the peer is down */
    bool active;     /* frames have moved, or its state may be about to change */
    bool sought;     /* the device has had frames for it */
    bool relayed;
    bool wants_session;
    bool too_large; /* the first link has refused a datagram */
    struct udp_route route;
};

/* While paused. Ends the sessions of a peer that has been silent on both ways for long. */
struct health health_observe(struct peer *peer, re_time now);

/* Not while paused: this logs, and talks to the peer and the kernel. */
void health_act(struct peer *peer, const struct health *health, re_time now);

/* Only a relay of its `via` could bring it up from this side, and none is ready. */
bool health_lacks_relay(const struct peer *peer);

/* While paused: why a peer is down, by the name that the stats use. */
const char *health_reason(const struct peer *peer);

#endif
