/* Finds a peer by its key. */
#ifndef DAEMON_PEERS_DIRECTORY_H
#define DAEMON_PEERS_DIRECTORY_H

#include "daemon/peers/state.h"

/* After each change of the list. */
void directory_sort(struct peers *peers);

/* NULL if no peer has this key. */
struct peer *directory_find(const struct peers *peers, const struct public_key *key);

#endif
