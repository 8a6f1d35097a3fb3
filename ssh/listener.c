#include "ssh/listener.h"

#include <errno.h>
#include <openssl/rand.h>
#include <stdlib.h>
#include <string.h>

#include "common/address.h"
#include "ssh/conduit.h"
#include "ssh/terms.h"

enum {
    LISTENING_TIME = 2 * CONDUIT_DIAL_TIME, /* so that the client is the one to give up */
};

void listener_close(struct listener *listener)
{
    conduit_close(&listener->socket);
    for (size_t i = 0; i < LISTENER_CALLERS; i++)
        conduit_close(&listener->callers[i]);
}

/* Returns 0 or an errno value. */
static int try_port(struct listener *listener, const struct re_prefix *address, uint16_t *port)
{
    struct sockaddr_storage storage;
    struct sockaddr *name = (struct sockaddr *)&storage;
    socklen_t length = prefix_to_address(address, *port, &storage);

    if (bind(listener->socket, name, length) != 0 || listen(listener->socket, SOMAXCONN) != 0 ||
        getsockname(listener->socket, name, &length) != 0)
        return errno;
    *port = address_port(&storage);
    return 0;
}

static bool take_port(struct listener *listener, const struct route *route, const struct ask *ask,
                      uint16_t *port, struct error *error)
{
    int cause = EADDRINUSE;

    for (uint32_t next = ask->ports.first;
         next <= ask->ports.last && (cause == EADDRINUSE || cause == EACCES); next++) {
        conduit_close(&listener->socket);
        listener->socket = conduit_socket(route, error);
        if (listener->socket < 0)
            return false;
        *port = (uint16_t)next;
        cause = try_port(listener, &ask->server, port);
    }
    return cause == 0 || error_set(error, "no data port can be opened: %s", strerror(cause));
}

/* This host's own range of ports comes first, since it is its firewall that needs one. */
static bool prepare_offer(struct listener *listener, struct ask *ask, struct offer *offer,
                          struct error *error)
{
    struct route route;

    if (!route_to_address(&ask->client, &route))
        return error_set(error, "no retap device leads back here");
    if (RAND_priv_bytes(offer->key, sizeof offer->key) != 1 ||
        !channel_set_key(&listener->ferry->conduit, offer->key))
        return error_set(error, "OpenSSL cannot make a key for GMAC");
    listener->device = route.device;
    listener->deadline = listener->ferry->waiter->now + LISTENING_TIME;
    return terms_parse_ports(getenv(PORTS_VARIABLE), &ask->ports, error) &&
           take_port(listener, &route, ask, &offer->port, error);
}

/* If the attempt itself has failed, no other follows soon. */
static void detach(struct listener *listener)
{
    if (listener->socket >= 0)
        ferry_release(listener->ferry);
    listener_close(listener);
    ferry_detach(listener->ferry);
}

static bool hear_ask(struct listener *listener, const struct message *message)
{
    struct ferry *ferry = listener->ferry;
    struct offer offer;
    struct error reason;
    struct ask ask;

    if (!terms_read_ask(message, &ask))
        return false;
    detach(listener);
    if (prepare_offer(listener, &ask, &offer, &reason)) {
        terms_put_offer(&ferry->ssh, &offer);
    } else {
        listener_close(listener);
        ferry_release(ferry);
        terms_put_refusal(&ferry->ssh, &reason);
    }
    OPENSSL_cleanse(&offer, sizeof offer);
    return true;
}

static bool hear(void *context, const struct message *message)
{
    if (message->type == MESSAGE_DETACH)
        detach(context);
    return message->type != MESSAGE_ASK || hear_ask(context, message);
}

static void lost(void *context, bool forged)
{
    struct listener *listener = context;

    terms_put_detach(&listener->ferry->ssh, forged);
}

void listener_open(struct listener *listener, struct ferry *ferry)
{
    *listener = (struct listener){.ferry = ferry, .socket = -1};
    for (size_t i = 0; i < LISTENER_CALLERS; i++)
        listener->callers[i] = -1;
    ferry->provider = (struct ferry_provider){hear, lost, listener};
}

void listener_watch(const struct listener *listener)
{
    struct waiter *waiter = listener->ferry->waiter;

    if (listener->socket < 0)
        return;
    waiter_wake_at(waiter, listener->deadline);
    waiter_watch(waiter, listener->socket, POLLIN);
    for (size_t i = 0; i < LISTENER_CALLERS; i++)
        waiter_watch(waiter, listener->callers[i], POLLIN);
}

static void examine(struct listener *listener, int *caller)
{
    struct ferry *ferry = listener->ferry;

    if (!conduit_check_proof(&ferry->conduit, *caller)) {
        conduit_close(caller);
        return;
    }
    if (conduit_prove(&ferry->conduit, *caller)) {
        ferry_attach(ferry, *caller, listener->device);
        *caller = -1;
    }
    listener_close(listener);
}

static void admit(struct listener *listener)
{
    int caller = accept4(listener->socket, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);

    if (caller < 0)
        return;
    conduit_close(&listener->callers[listener->next]);
    listener->callers[listener->next] = caller;
    listener->next = (listener->next + 1) % LISTENER_CALLERS;
}

void listener_work(struct listener *listener)
{
    const struct waiter *waiter = listener->ferry->waiter;

    for (size_t i = 0; i < LISTENER_CALLERS; i++) {
        if (waiter_found(waiter, listener->callers[i], POLLIN))
            examine(listener, &listener->callers[i]);
    }
    if (waiter_found(waiter, listener->socket, POLLIN))
        admit(listener);
    if (waiter->now >= listener->deadline)
        listener_close(listener);
}
