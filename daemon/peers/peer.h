/* One peer: its life, and what it says on its control connections. */
#ifndef DAEMON_PEERS_PEER_H
#define DAEMON_PEERS_PEER_H

#include "daemon/peers/state.h"

/* It does nothing until it has a dialer or a channel. Returns NULL without memory. */
struct peer *peer_new(struct peers *peers, const struct config_peer *config);

/* Says goodbye, and closes its connections and the calls through it. */
void peer_part(struct peer *peer);

/* Parts first. Accepts NULL. */
void peer_free(struct peer *peer);

/* A stopped dialer for the peer, to the endpoint in `config`. Returns NULL without memory. */
struct dialer *peer_make_dialer(struct peer *peer, const struct config_peer *config);

/* Takes over a channel on which the peer has proved its key. `relay` is NULL for a direct one. */
void peer_take_channel(struct peer *peer, struct channel *channel, const struct peer *relay);

/* Empties the histories of both directions, at both ends. Fails only without random numbers. */
bool peer_flush(struct peer *peer);

#endif
