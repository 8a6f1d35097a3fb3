#include "daemon/local/server.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/queue.h>
#include <unistd.h>

#include "daemon/system/acceptor.h"
#include "daemon/system/watch.h"

enum {
    READ_SIZE = 4096,
    POSTPONEMENT_MS = 5,
};

struct client {
    struct watch watch;
    struct server *server;
    TAILQ_ENTRY(client) link;
    struct buffer input;
    struct buffer output;
    uint64_t waited_ms; /* while its request is postponed */
    bool ended;
    bool finished;
};

struct server {
    uv_loop_t *loop;
    struct acceptor *acceptor;
    uint64_t patience_ms;
    server_respond *respond;
    void *context;
    TAILQ_HEAD(client_list, client) clients; /* the one served longest ago first */
    size_t count;
};

static void drop(void *context)
{
    struct client *client = context;

    TAILQ_REMOVE(&client->server->clients, client, link);
    client->server->count--;
    buffer_clear(&client->input);
    buffer_clear(&client->output);
    watch_close(&client->watch);
}

/* Moves `client` to the end of the list, and drops those whose unread replies no longer fit. */
static void favour(struct client *client)
{
    struct client_list *clients = &client->server->clients;
    size_t unread = 0;

    TAILQ_REMOVE(clients, client, link);
    for (struct client *other = TAILQ_LAST(clients, client_list), *older; other; other = older) {
        older = TAILQ_PREV(other, client_list, link);
        unread += other->output.capacity;
        if (unread > SERVER_UNREAD_MAX && other->output.length > 0)
            drop(other);
    }
    TAILQ_INSERT_TAIL(clients, client, link);
}

/* Each of the next three returns false if the client is to be dropped. */
static bool receive(struct client *client)
{
    char bytes[READ_SIZE];
    ssize_t length = recv(client->watch.descriptor, bytes, sizeof bytes, 0);

    if (length < 0)
        return errno == EAGAIN;
    client->ended = length == 0;
    if (client->finished)
        return !client->ended;
    return buffer_append(&client->input, bytes, (size_t)length);
}

static bool transmit(struct client *client)
{
    int descriptor = client->watch.descriptor;
    ssize_t length = send(descriptor, client->output.data, client->output.length, MSG_NOSIGNAL);

    if (length < 0)
        return errno == EAGAIN;
    buffer_consume(&client->output, (size_t)length);
    if (client->finished && client->output.length == 0) {
        /* Closing with input unread would reset the connection, and could lose the reply. */
        shutdown(descriptor, SHUT_WR);
        watch_events(&client->watch, UV_READABLE);
    }
    return true;
}

static bool answer(struct client *client)
{
    const struct server *server = client->server;
    enum server_step step = server->respond(server->context, &client->input, client->ended,
                                            client->waited_ms, &client->output);

    client->waited_ms = step == SERVER_POSTPONED ? client->waited_ms + POSTPONEMENT_MS : 0;
    if (step == SERVER_POSTPONED) {
        watch_events(&client->watch, 0);
        watch_deadline(&client->watch, POSTPONEMENT_MS);
        return true;
    }
    if (step == SERVER_NEEDS_INPUT) {
        watch_events(&client->watch, UV_READABLE);
        return !client->ended;
    }
    if (step == SERVER_FINISHED) {
        client->finished = true;
        buffer_clear(&client->input);
        watch_deadline(&client->watch, SERVER_TIMEOUT_MS);
    }
    favour(client);
    watch_events(&client->watch, UV_WRITABLE);
    return !client->finished || client->output.length > 0;
}

/* Nothing is read while a reply or a whole request waits, and one request is answered a turn. */
static void on_ready(void *context)
{
    struct client *client = context;
    bool alive = true;

    if (client->watch.events == UV_READABLE)
        alive = receive(client);
    if (alive && !client->finished && client->output.length == 0)
        alive = answer(client);
    if (alive && client->output.length > 0)
        alive = transmit(client);
    if (!alive)
        drop(client);
}

static void on_deadline(void *context)
{
    const struct client *client = context;

    if (client->waited_ms > 0)
        on_ready(context);
    else
        drop(context);
}

static bool make_room(void *context)
{
    struct server *server = context;

    if (server->count == 0)
        return false;
    drop(TAILQ_FIRST(&server->clients));
    return true;
}

static void on_accepted(void *context, int descriptor)
{
    struct server *server = context;
    struct client *client = calloc(1, sizeof *client);

    if (!client ||
        !watch_open(&client->watch, server->loop, descriptor, on_ready, on_deadline, client)) {
        close(descriptor);
        free(client);
        return;
    }
    if (server->count == SERVER_CLIENTS_MAX)
        make_room(server);
    client->server = server;
    TAILQ_INSERT_TAIL(&server->clients, client, link);
    server->count++;
    watch_events(&client->watch, UV_READABLE);
    if (server->patience_ms > 0)
        watch_deadline(&client->watch, server->patience_ms);
}

struct server *server_open(uv_loop_t *loop, int descriptor, uint64_t patience_ms,
                           server_respond *respond, void *context)
{
    static const struct acceptor_handler accepting = {on_accepted, make_room};
    struct server *server = calloc(1, sizeof *server);

    if (!server) {
        close(descriptor);
        return NULL;
    }
    server->loop = loop;
    server->patience_ms = patience_ms;
    server->respond = respond;
    server->context = context;
    TAILQ_INIT(&server->clients);
    server->acceptor = acceptor_open(loop, descriptor, &accepting, server);
    if (server->acceptor)
        return server;
    free(server);
    return NULL;
}

void server_close(struct server *server)
{
    if (!server)
        return;
    acceptor_close(server->acceptor);
    while (make_room(server))
        continue;
    free(server);
}
