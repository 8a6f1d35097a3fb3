/* This host as a destination: which peers may decode for it what which others send. */
#ifndef DAEMON_PEERS_MANDATES_H
#define DAEMON_PEERS_MANDATES_H

#include "daemon/peers/state.h"

/* While paused, for an origin that has a link. */
void mandates_apply(struct peer *origin);

/* Tells each origin its deputies, and each deputy its origins. */
void mandates_tell(struct peers *peers);

#endif
