/*
 * The conduit is the TCP connection on which data crosses the overlay in the clear. These are its
 * socket, and the proof with which each end opens it.
 */
#ifndef SSH_CONDUIT_H
#define SSH_CONDUIT_H

#include "common/error.h"
#include "ssh/channel.h"
#include "ssh/route.h"

/*
 * A socket that sends and receives on the route's device alone, and whose packets no router
 * forwards. It shows as readable only once a whole proof is there. Returns -1 on failure.
 */
int conduit_socket(const struct route *route, struct error *error);

/* A proof names both ends of the connection, so it is worthless on any other. */
bool conduit_prove(struct channel *channel, int socket);

/* For a readable socket. After a failure, the channel is fit to check another socket. */
bool conduit_check_proof(struct channel *channel, int socket);

/* Drops what is unsent, which the stream still has. Sets the socket to -1. */
void conduit_close(int *socket);

#endif
