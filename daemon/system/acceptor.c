#include "daemon/system/acceptor.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "daemon/system/log.h"
#include "daemon/system/watch.h"

enum {
    ACCEPTS_PER_TURN = 4,
    REST_MS = 100,
};

struct acceptor {
    struct watch watch;
    const struct acceptor_handler *handler;
    void *context;
};

static bool is_shortage(int cause)
{
    return cause == EMFILE || cause == ENFILE || cause == ENOBUFS || cause == ENOMEM;
}

/* The socket stays readable, so without a rest the loop would spin. */
static void handle_shortage(struct acceptor *acceptor)
{
    log_rarely(CONFIG_LOG_WARNING, "cannot accept a connection: %s", strerror(errno));
    if (acceptor->handler->make_room(acceptor->context))
        return;
    watch_events(&acceptor->watch, 0);
    watch_deadline(&acceptor->watch, REST_MS);
}

static void on_ready(void *context)
{
    struct acceptor *acceptor = context;

    for (int i = 0; i < ACCEPTS_PER_TURN; i++) {
        int descriptor =
            accept4(acceptor->watch.descriptor, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);

        if (descriptor < 0) {
            /* A shortage is reported on an empty queue too; only the first try has a caller. */
            if (i == 0 && is_shortage(errno))
                handle_shortage(acceptor);
            return;
        }
        acceptor->handler->accepted(acceptor->context, descriptor);
    }
}

static void on_rested(void *context)
{
    struct acceptor *acceptor = context;

    watch_events(&acceptor->watch, UV_READABLE);
}

struct acceptor *acceptor_open(uv_loop_t *loop, int descriptor,
                               const struct acceptor_handler *handler, void *context)
{
    struct acceptor *acceptor = calloc(1, sizeof *acceptor);

    if (!acceptor ||
        !watch_open(&acceptor->watch, loop, descriptor, on_ready, on_rested, acceptor)) {
        close(descriptor);
        free(acceptor);
        return NULL;
    }
    acceptor->handler = handler;
    acceptor->context = context;
    watch_events(&acceptor->watch, UV_READABLE);
    return acceptor;
}

void acceptor_close(struct acceptor *acceptor)
{
    if (acceptor)
        watch_close(&acceptor->watch);
}
