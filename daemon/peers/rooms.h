/* What this host's cache publishes to the peers that choose among several. */
#ifndef DAEMON_PEERS_ROOMS_H
#define DAEMON_PEERS_ROOMS_H

#include "daemon/peers/state.h"

/* While paused, in each tick. */
void rooms_observe(struct peers *peers, re_time now);

/* Tells the peer if that has changed much, or if one of its slices has missed. */
void rooms_tell(struct peer *peer);

#endif
