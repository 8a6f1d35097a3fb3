/* The exchange of summaries. Its work is cut into steps, so that no pause of the plane is long. */
#ifndef DAEMON_PEERS_SUMMARIES_H
#define DAEMON_PEERS_SUMMARIES_H

#include "daemon/peers/state.h"

/* While paused, at each tick: applies what peers have said, and begins a round if one is due. */
void summaries_tick(struct peers *peers, re_time now);

/* While paused: for a peer that begins anew, and so knows nothing and has said nothing. */
void summaries_reset(struct peer *peer);

/* On a new connection: starts over if the peer has not read all that we sent on the old one. */
void summaries_resume(struct peer *peer, uint64_t read_by_peer);

/* Charges the message to a rate limit that, unlike a channel's, outlasts the connection. */
bool summaries_flood(struct peer *peer, const struct message *message);

/* Takes a summary or forget message. Returns false without memory. */
bool summaries_take(struct peer *peer, const struct message *message);

#endif
