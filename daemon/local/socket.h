/* The Unix socket for retapctl: a JSON object a line each way. server.h has its other limits. */
#ifndef DAEMON_LOCAL_SOCKET_H
#define DAEMON_LOCAL_SOCKET_H

#include <jansson.h>
#include <uv.h>

#include "daemon/system/service.h"

enum {
    LOCAL_SOCKET_LINE_MAX = 64 * 1024
}; /* of a request, with the newline */

struct local_socket;

/*
 * `request` is an object, borrowed for the call; other lines get {"error":TEXT} without a call.
 * Returns the reply, which the socket releases, or NULL if memory ran out. JSON's null asks for
 * another call in a moment, with a `waited_ms` that is no longer 0.
 */
typedef json_t *local_socket_handler(void *context, json_t *request, uint64_t waited_ms);

/*
 * Makes the missing directories and the socket, with mode 0600. Replaces a socket on which nobody
 * listens, and nothing else. `owner`, unless NULL, gets the socket, and its directory if that is
 * new.
 */
struct local_socket *local_socket_open(uv_loop_t *loop, const char *path,
                                       const struct service_user *owner,
                                       local_socket_handler *handler, void *context,
                                       struct error *error);

/* Removes the socket, and its directory if that was new. Not from the handler. Accepts NULL. */
void local_socket_close(struct local_socket *local);

/* {"error":TEXT}, for a handler to return. */
json_t *local_socket_refusal(const struct error *error);

#endif
