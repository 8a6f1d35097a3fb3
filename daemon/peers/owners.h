/* Each peer as an owner of cached pages: its number, and its part of the store if there is one. */
#ifndef DAEMON_PEERS_OWNERS_H
#define DAEMON_PEERS_OWNERS_H

#include "daemon/peers/state.h"

/* For a new peer, once those that have left are dismissed. */
void owners_admit(struct peer *peer);

/* Both remove the peer's pages from the disk, soon. Flush in the pause that flushes its link. */
void owners_flush(const struct peer *peer);
void owners_drop(const struct peer *peer); /* at its own word, so only what is surely its own */
void owners_dismiss(const struct peer *peer);

#endif
