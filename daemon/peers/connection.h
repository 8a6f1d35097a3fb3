/* A peer's control connections: saying things on them, and what follows when one ends. */
#ifndef DAEMON_PEERS_CONNECTION_H
#define DAEMON_PEERS_CONNECTION_H

#include "daemon/peers/state.h"

/* Takes the place of the oldest that is not current, if none is free. `relay` may be NULL. */
struct connection *connection_add(struct peer *peer, struct channel *channel,
                                  const struct peer *relay);

/* A message that cannot be queued closes the connection, from the loop. */
void connection_say(struct connection *connection, const struct message *message);

/* The current connection, if its handshake is over; or NULL. */
struct connection *connection_in_use(const struct peer *peer);

/* The same if it is direct, and the peer lists the feature "ways"; or NULL. */
struct connection *connection_for_ways(const struct peer *peer);

/* The one in use, if the peer lists the feature "detours"; or NULL. */
struct connection *connection_for_detours(const struct peer *peer);

bool connection_is_relayed(const struct connection *connection);

/* Whether some connection's handshake has begun, and is not over. */
bool connection_is_under_way(const struct peer *peer);

/* Whether this host is the one that chooses among them. */
bool connection_leads(const struct peer *peer);

/* Whether one is in use, and the other host acknowledges what is sent on it. */
bool connection_answers(const struct peer *peer);

/* Frees its place, and dials again if no direct one is left. Only close() closes the channel. */
void connection_forget(struct connection *connection);
void connection_close(struct connection *connection);

/* Says goodbye on the current one, and closes all. */
void connection_close_all(struct peer *peer, bool stopping);

/* Closes all but `kept`, which may be NULL, without a word. */
void connection_close_others(struct peer *peer, const struct connection *kept);

/* Notes why the peer cannot be reached. */
void connection_note_failure(struct peer *peer, const struct failure *failure);

/* Of all its connections, past and present. */
struct tcp_traffic connection_traffic(const struct peer *peer);

#endif
