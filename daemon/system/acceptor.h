/* Accepts from a listening socket, a few connections a turn, and outlasts a lack of descriptors. */
#ifndef DAEMON_SYSTEM_ACCEPTOR_H
#define DAEMON_SYSTEM_ACCEPTOR_H

#include <stdbool.h>
#include <uv.h>

struct acceptor;

struct acceptor_handler {
    /* Takes over a non-blocking descriptor. */
    void (*accepted)(void *context, int descriptor);

    /* A connection waits and no descriptor is left: close one if you can, and say if you did. */
    bool (*make_room)(void *context);
};

/* Takes over `descriptor`, also when it returns NULL because memory ran out. */
struct acceptor *acceptor_open(uv_loop_t *loop, int descriptor,
                               const struct acceptor_handler *handler, void *context);

/* Not from inside the handler. Accepts NULL. */
void acceptor_close(struct acceptor *acceptor);

#endif
