/*
 * From an established channel to a session. Both sides say hello. The leader, whose key is the
 * lower, then chooses the connection by naming its session on it, and the other answers in kind.
 * Each accepts a session before it names it, so no datagram is lost in the change.
 */
#ifndef DAEMON_PEERS_HANDSHAKE_H
#define DAEMON_PEERS_HANDSHAKE_H

#include "daemon/peers/state.h"

/* Both ends reset the link at the next handshake. Fails only without random numbers. */
bool handshake_choose_instance(struct peer *peer);

void handshake_greet(struct connection *connection);

/* After a failure of either, close the connection. */
bool handshake_take_hello(struct connection *connection, const struct hello *hello,
                          struct failure *failure);
bool handshake_take_session(struct connection *connection, const struct message *message,
                            struct failure *failure);

#endif
