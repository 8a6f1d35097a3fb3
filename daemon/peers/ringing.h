/* When a peer that has no connection is called, and through which of its relays. */
#ifndef DAEMON_PEERS_RINGING_H
#define DAEMON_PEERS_RINGING_H

#include "daemon/peers/calls.h"

/* Begin with zeros. */
struct peer_ringing {
    re_time due; /* of our next call; 0 while it has a connection */
    re_time placed;
    unsigned tries;
    size_t turn; /* among its relays */
};

/* At each tick. `sought` says that frames wait for the peer. */
void ringing_tick(struct peer *peer, bool sought, calls_taker *taker, re_time now);

/* A relay has begun or ceased to see the peer. */
void ringing_take_news(struct peer *peer, const struct peer *relay, bool ready);

#endif
