/*
 * Control connections through a relay. A call is a pair of sockets: a channel runs TLS on one, as
 * on any connection, and what comes out of the other travels in the relay's messages.
 */
#ifndef DAEMON_PEERS_CALLS_H
#define DAEMON_PEERS_CALLS_H

#include "daemon/control/channel.h"
#include "daemon/control/message.h"
#include "daemon/system/quota.h"

enum {
    CALLS_REMEMBERED = 32,
};

struct peer;
struct peers;

/* Gets each channel on which a peer has proved its key. */
typedef void calls_taker(struct peer *peer, struct channel *channel, const struct peer *relay);

struct calls_answer {
    re_time until; /* it counts against the caller */
    uint16_t caller;
};

/* Of a peer as the relay. Begin with zeros. */
struct peer_calls {
    struct quota refusals;
    size_t answer_count;
    struct calls_answer answers[CALLS_REMEMBERED]; /* the latest */
};

/* Returns false if the relay has no room for it, or this host has none. */
bool calls_place(struct peer *peer, struct peer *relay, calls_taker *taker);

/* Whether one of our calls to the peer has an answer, and is still in its TLS handshake. */
bool calls_is_answered(const struct peer *peer);

/* At each tick: ends the calls whose relay is gone, or of no use. */
void calls_review(struct peers *peers, re_time now);

void calls_take_relayed(struct peer *relay, const struct carry *carry, calls_taker *taker);
void calls_take_carried(struct peer *relay, const struct carry *carry);

/* Ends the calls to and through the peer, after sending what their channels have written. */
void calls_end(const struct peer *peer);
void calls_end_through(const struct peer *peer, const struct peer *relay);

#endif
