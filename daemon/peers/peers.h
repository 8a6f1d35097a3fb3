/* All the peers of the configuration. */
#ifndef DAEMON_PEERS_PEERS_H
#define DAEMON_PEERS_PEERS_H

#include "daemon/control/listener.h"
#include "daemon/peers/state.h"

/* For the listener, with the peers as its context. */
extern const struct listener_handler peers_listener_handler;

/* For zeroed peers whose first five members are set. It has no peer until peers_configure(). */
void peers_open(struct peers *peers);

/* Says goodbye to all. The structure must last until the loop has run again. */
void peers_close(struct peers *peers);

/*
 * Brings the peers and the plane to `config`, which must last until the next. A peer whose key and
 * share group stay keeps its sessions and histories. Without memory it fails, and changes nothing.
 */
bool peers_configure(struct peers *peers, const struct config *config);

/* NULL if no peer has this name. */
struct peer *peers_find(const struct peers *peers, const char *name);

#endif
