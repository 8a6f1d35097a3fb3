/* This host as a destination: which peers may decode for it what which others send. */
#ifndef DAEMON_PEERS_MANDATES_H
#define DAEMON_PEERS_MANDATES_H

#include "daemon/peers/state.h"

/* While paused, for an origin that has a link. */
void mandates_apply(struct peer *origin);

/* Tells the peer which deputies it may use, and whose frames it may pass on. */
void mandates_tell(struct peer *peer);

#endif
