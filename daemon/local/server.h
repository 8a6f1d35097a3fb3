/*
 * What the local socket and the metrics listener share: clients that each get one reply at a time.
 * Where clients or unread replies exceed their limit, the client served longest ago is dropped.
 */
#ifndef DAEMON_LOCAL_SERVER_H
#define DAEMON_LOCAL_SERVER_H

#include <uv.h>

#include "daemon/system/buffer.h"

enum {
    SERVER_CLIENTS_MAX = 64,
    SERVER_UNREAD_MAX = 8 << 20, /* of all clients together, beside the newest reply */
    SERVER_TIMEOUT_MS = 10000,   /* for taking a last reply and hanging up */
};

enum server_step {
    SERVER_NEEDS_INPUT,
    SERVER_POSTPONED, /* nothing is consumed or written: ask again in a moment */
    SERVER_REPLIED,
    SERVER_FINISHED, /* send what there is, and hang up */
};

/*
 * Consumes one request from `input` and writes its reply to the empty `output`. It must finish when
 * `input` grows too long. `ended` says that no more input will come. `waited_ms` is 0 unless
 * the request was postponed.
 */
typedef enum server_step server_respond(void *context, struct buffer *input, bool ended,
                                        uint64_t waited_ms, struct buffer *output);

struct server;

/*
 * Takes over the listening `descriptor`, also when it returns NULL because memory ran out. A client
 * has `patience_ms` from connecting to its last request; 0 is for ever, which postponing needs.
 */
struct server *server_open(uv_loop_t *loop, int descriptor, uint64_t patience_ms,
                           server_respond *respond, void *context);

/* Not from inside `respond`. Accepts NULL. */
void server_close(struct server *server);

#endif
