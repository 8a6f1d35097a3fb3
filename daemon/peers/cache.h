/* Shares the one cache among all peers and both directions. */
#ifndef DAEMON_PEERS_CACHE_H
#define DAEMON_PEERS_CACHE_H

#include "daemon/peers/state.h"

/* While paused: sets every link's limits by recent use and by the peers' grants. */
void cache_balance(struct peers *peers);

/* Tells the peer how many pages we now hold for it, if that has changed. Needs no pause. */
void cache_announce(struct peer *peer);

/* Does both, for a worker that finds the pool low: a burst can empty it long before the next tick.
 */
void cache_on_shortage(uv_async_t *shortage);

#endif
