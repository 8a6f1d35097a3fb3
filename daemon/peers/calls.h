/*
 * Control connections through a relay. A call is a pair of sockets: a channel runs TLS on one, as
 * on any connection, and what comes out of the other travels in the relay's messages.
 */
#ifndef DAEMON_PEERS_CALLS_H
#define DAEMON_PEERS_CALLS_H

#include "daemon/control/channel.h"
#include "daemon/control/message.h"
#include "daemon/system/quota.h"

struct peer;
struct peers;

/* Gets each channel on which a peer has proved its key. */
typedef void calls_taker(struct peer *peer, struct channel *channel, const struct peer *relay);

/* Begin with zeros. */
struct peer_calls {
    re_time due; /* of our next call; 0 while it has a connection */
    re_time placed;
    unsigned tries;
    struct quota refusals; /* where the peer is the relay */
};

/* At each tick: calls a peer that has no connection. `sought` says that frames wait for it. */
void calls_place(struct peer *peer, bool sought, calls_taker *taker, re_time now);

/* At each tick: ends the calls whose relay is gone. */
void calls_review(struct peers *peers);

/* A relay has begun or ceased to see the peer. */
void calls_take_news(struct peer *peer, const struct peer *relay, bool ready);

void calls_take_relayed(struct peer *relay, const struct carry *carry, calls_taker *taker);
void calls_take_carried(struct peer *relay, const struct carry *carry);

/* Ends the calls to and through the peer, after sending what their channels have written. */
void calls_end(const struct peer *peer);

#endif
