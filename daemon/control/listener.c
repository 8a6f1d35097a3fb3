#include "daemon/control/listener.h"

#include <errno.h>
#include <netinet/in.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "common/address.h"
#include "daemon/system/acceptor.h"
#include "daemon/system/log.h"

enum {
    OUTCASTS = 32,
    OUTCAST_MEMORY_MS = 3600 * 1000,
};

/* A caller that the log has named for a wrong key. */
struct outcast {
    struct public_key key; /* all zero if it turned down ours first */
    uint64_t origin;
    uint64_t remembered_until_ms;
};

struct caller {
    struct channel *channel;
    uint64_t origin;
    uint64_t since_ms;
    size_t siblings; /* other callers of the same origin */
};

struct listener {
    uv_loop_t *loop;
    struct tls *tls;
    struct acceptor *acceptor;
    struct sockaddr_storage address;
    const struct listener_handler *handler;
    void *context;
    uint64_t refused;
    size_t count;
    struct caller callers[LISTENER_HANDSHAKES_MAX + 1]; /* the oldest first */
    struct outcast outcasts[OUTCASTS];
};

/* An IPv4 address or an IPv6 /64: what one stranger has at hand. */
static uint64_t origin_of(const struct sockaddr_storage *address)
{
    uint64_t origin = 0;

    if (address->ss_family == AF_INET)
        memcpy(&origin, &((const struct sockaddr_in *)address)->sin_addr, sizeof(struct in_addr));
    else
        memcpy(&origin, &((const struct sockaddr_in6 *)address)->sin6_addr, sizeof origin);
    return origin;
}

static void remember(struct listener *listener, struct channel *channel)
{
    struct caller caller = {
        .channel = channel,
        .origin = origin_of(channel_remote_address(channel)),
        .since_ms = uv_now(listener->loop),
    };

    for (size_t i = 0; i < listener->count; i++) {
        if (listener->callers[i].origin == caller.origin) {
            listener->callers[i].siblings++;
            caller.siblings++;
        }
    }
    listener->callers[listener->count++] = caller;
}

static void forget(struct listener *listener, const struct channel *channel)
{
    uint64_t origin = origin_of(channel_remote_address(channel));
    size_t kept = 0;

    for (size_t i = 0; i < listener->count; i++) {
        struct caller caller = listener->callers[i];

        if (caller.channel == channel)
            continue;
        if (caller.origin == origin)
            caller.siblings--;
        listener->callers[kept++] = caller;
    }
    listener->count = kept;
}

/* A host with a wrong key calls again and again. */
static bool is_news(struct listener *listener, const struct channel *channel)
{
    uint64_t now_ms = uv_now(listener->loop);
    struct outcast caller = {*channel_peer_key(channel), origin_of(channel_remote_address(channel)),
                             now_ms + OUTCAST_MEMORY_MS};
    struct outcast *oldest = listener->outcasts;

    for (struct outcast *outcast = oldest; outcast < listener->outcasts + OUTCASTS; outcast++) {
        if (now_ms < outcast->remembered_until_ms && outcast->origin == caller.origin &&
            memcmp(&outcast->key, &caller.key, sizeof caller.key) == 0) {
            *outcast = caller;
            return false;
        }
        if (outcast->remembered_until_ms < oldest->remembered_until_ms)
            oldest = outcast;
    }
    *oldest = caller;
    return true;
}

/* A wrong key has a rate limit of its own, so that port scans do not hide it. */
static void refuse(struct listener *listener, struct channel *channel, bool wrong_key,
                   const char *cause)
{
    char address[ADDRESS_TEXT_SIZE];

    address_format(channel_remote_address(channel), address);
    if (!wrong_key)
        log_rarely(CONFIG_LOG_INFO, "dropped a connection from %s: %s", address, cause);
    else if (is_news(listener, channel))
        log_rarely(CONFIG_LOG_WARNING, "no session with %s: %s", address, cause);
    listener->refused++;
    forget(listener, channel);
    channel_close(channel);
}

/* The caller that should make way, or NULL if each deserves more time. */
static struct channel *choose_victim(const struct listener *listener)
{
    const struct caller *victim = &listener->callers[0];

    if (listener->count == 0)
        return NULL;
    for (size_t i = 1; i < listener->count; i++) {
        if (listener->callers[i].siblings > victim->siblings)
            victim = &listener->callers[i];
    }
    if (victim->siblings == 0 && uv_now(listener->loop) - victim->since_ms < LISTENER_GRACE_MS)
        return NULL;
    return victim->channel;
}

static bool make_room(void *context)
{
    struct listener *listener = context;
    struct channel *victim = choose_victim(listener);

    if (victim)
        refuse(listener, victim, false, "too many handshakes at once");
    return victim != NULL;
}

static bool is_known(void *context, const struct public_key *key)
{
    const struct listener *listener = context;

    return listener->handler->known(listener->context, key);
}

static void on_established(void *context, struct channel *channel)
{
    struct listener *listener = context;

    if (!is_known(listener, channel_peer_key(channel))) {
        refuse(listener, channel, true, "its peer was removed during the handshake");
        return;
    }
    forget(listener, channel);
    listener->handler->established(listener->context, channel);
}

static void on_closed(void *context, struct channel *channel, const struct failure *failure)
{
    refuse(context, channel, failure->kind == FAILURE_WRONG_KEY, failure->cause.text);
}

static void on_accepted(void *context, int descriptor)
{
    static const struct channel_handler handler = {
        .known = is_known,
        .established = on_established,
        .closed = on_closed,
    };
    struct listener *listener = context;
    struct failure failure;
    struct channel *channel = channel_accept(listener->loop, listener->tls, descriptor, &failure);

    if (!channel) {
        listener->refused++;
        log_rarely(CONFIG_LOG_WARNING, "cannot take a connection: %s", failure.cause.text);
        return;
    }
    channel_adopt(channel, &handler, listener);
    remember(listener, channel);
    if (listener->count > LISTENER_HANDSHAKES_MAX && !make_room(listener))
        refuse(listener, channel, false, "too many handshakes at once");
}

struct listener *listener_open(uv_loop_t *loop, struct tls *tls,
                               const struct sockaddr_storage *address, struct marking marking,
                               const struct listener_handler *handler, void *context,
                               struct error *error)
{
    static const struct acceptor_handler accepting = {on_accepted, make_room};
    struct listener *listener = calloc(1, sizeof *listener);

    error_set(error, "out of memory for the TCP listener");

    int descriptor = listener ? tcp_listen(address, error) : -1;

    if (descriptor >= 0 && !tcp_tune(descriptor, marking)) {
        error_set(error, "cannot set fwmark: %s; it needs CAP_NET_ADMIN", strerror(errno));
        close(descriptor);
    } else if (descriptor >= 0) {
        listener->loop = loop;
        listener->tls = tls;
        listener->address = tcp_local_address(descriptor);
        listener->handler = handler;
        listener->context = context;
        listener->acceptor = acceptor_open(loop, descriptor, &accepting, listener);
        if (listener->acceptor)
            return listener;
    }
    free(listener);
    return NULL;
}

const struct sockaddr_storage *listener_address(const struct listener *listener)
{
    return &listener->address;
}

uint64_t listener_refused(const struct listener *listener)
{
    return listener->refused;
}

void listener_close(struct listener *listener)
{
    if (!listener)
        return;
    acceptor_close(listener->acceptor);
    for (size_t i = 0; i < listener->count; i++)
        channel_close(listener->callers[i].channel);
    free(listener);
}
