/* This host as a deputy: for whom it passes frames on, and whether it can at present. */
#ifndef DAEMON_PEERS_OFFERS_H
#define DAEMON_PEERS_OFFERS_H

#include "daemon/peers/state.h"

/* Both while paused. The first returns whether the offer for this destination has changed. */
bool offers_observe(struct peer *destination, re_time now);
void offers_apply(struct peer *destination);

/* Tells each origin of the destinations that have named this host for it. */
void offers_tell(struct peers *peers);

#endif
