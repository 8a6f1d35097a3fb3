/*
 * The stream for a peer that UDP does not reach. Whoever has dialled the control connection dials a
 * second one, on which both sides say `stream` and then leave TLS.
 */
#ifndef DAEMON_PEERS_FALLBACK_H
#define DAEMON_PEERS_FALLBACK_H

#include "daemon/control/channel.h"
#include "daemon/control/message.h"

struct connection;
struct peer;

/* Begin with zeros. */
struct peer_fallback {
    struct channel *channel; /* while we dial */
    bool our_wish;
    bool their_wish; /* way.c sets it */
    re_time wished;  /* by either side, at the latest */
    re_time dial_due;
    unsigned tries;
    bool cautious; /* a stream has stalled, so the next has small segments */
};

/* At each tick, while paused: gives up a stream that is broken or needless. */
void fallback_observe(struct peer *peer, bool wish, bool silent, re_time now);

/* At each tick, afterwards. */
void fallback_act(struct peer *peer, re_time now);

/* Turns an accepted connection into the stream. After a failure, close it. */
bool fallback_take(struct connection *connection, const struct message *message,
                   struct failure *failure);

void fallback_stop(struct peer *peer);

#endif
