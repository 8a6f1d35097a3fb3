/*
 * One TLS connection that carries JSON objects, one a line. Owners get channels, established, from
 * the listener and from dialers.
 *
 * The side that accepted must send first: only that tells the side that dialled that its key was
 * taken, so its channel is not established before. Callbacks come from the loop, never from inside
 * a channel_ function, and may call any of them, channel_close() included.
 */
#ifndef DAEMON_CONTROL_CHANNEL_H
#define DAEMON_CONTROL_CHANNEL_H

#include <jansson.h>
#include <uv.h>

#include "daemon/control/failure.h"
#include "daemon/control/tls.h"
#include "daemon/net/tcp.h"
#include "libre/base/protocol.h"

enum {
    CHANNEL_LINE_MAX = 128 * 1024, /* with the newline */
    CHANNEL_QUEUE_MAX = 8 << 20,
    CHANNEL_QUEUE_SHORT = 128 * 1024,
    CHANNEL_CONNECT_MS = 12000,
    /* A handshake may take this long, and so many round trips more. */
    CHANNEL_PATIENCE_MS = 8000,
    CHANNEL_PATIENCE_ROUND_TRIPS = 6,
};

struct channel;

struct channel_handler {
    /* `message` is an object, borrowed for the call. */
    void (*message)(void *context, struct channel *channel, json_t *message);

    /* The last call. The channel still answers questions during it, and is gone afterwards. */
    void (*closed)(void *context, struct channel *channel, const struct failure *failure);

    /* The rest is for the listener and the dialer. `known` is asked on accepted channels only. */
    bool (*known)(void *context, const struct public_key *key);
    void (*connected)(void *context, struct channel *channel); /* dialled: TCP is up; may be NULL */
    void (*established)(void *context, struct channel *channel);
};

/* Directs all further calls to `handler`, which must outlive the channel. */
void channel_adopt(struct channel *channel, const struct channel_handler *handler, void *context);

/*
 * Queues a message, which stays the caller's. If it is NULL or too long, or the queue or memory is
 * full, this returns false and `closed` follows: no message is ever left out silently.
 */
bool channel_send(struct channel *channel, const json_t *message);

/* The bytes that wait for the kernel, which itself holds about 64 KiB that it has not sent. */
size_t channel_queued(const struct channel *channel);

/*
 * Whether the queue is below CHANNEL_QUEUE_SHORT and the other side's rate limit is far. Send bulk
 * only while this holds, and ask again on a timer: that allows 16 MiB at once, then 2 MiB or 1,000
 * messages a second. A sender that never asks is cut off at up to three times as much.
 */
bool channel_has_room(const struct channel *channel);

/* Writes what the kernel takes at once, up to 64 KiB, and closes. No call follows. Accepts NULL. */
void channel_close(struct channel *channel);

/*
 * Ends TLS without a word, and gives up the connection: returns its descriptor. That is -1 if
 * something is still to be written or read. Either way the channel is closed.
 */
int channel_detach(struct channel *channel);

/* The TLS exporter: both ends get the same bytes for the same label and context. */
bool channel_export(const struct channel *channel, const char *label, const void *context,
                    size_t context_size, uint8_t *material, size_t size);

bool channel_dialled(const struct channel *channel);
const struct public_key *channel_peer_key(const struct channel *channel);

/* An IPv4 address is AF_INET, also on a dual-stack listener. */
const struct sockaddr_storage *channel_local_address(const struct channel *channel);
const struct sockaddr_storage *channel_remote_address(const struct channel *channel);

/* Totals since the connection began, the handshake included. Costs a system call. */
struct tcp_traffic channel_traffic(struct channel *channel);

/* Whether the other host has stopped acknowledging. Costs a system call. */
bool channel_is_stalled(const struct channel *channel);

/* 0 until it is known. Both cost a system call. */
re_time channel_round_trip(const struct channel *channel);

/* How long a handshake may take on this path. */
uint64_t channel_patience_ms(const struct channel *channel);

/* Both return NULL with the reason in `failure`. */
struct channel *channel_dial(uv_loop_t *loop, struct tls *tls,
                             const struct sockaddr_storage *address,
                             const struct tcp_origin *origin, const struct public_key *key,
                             struct failure *failure);

/* Takes over `descriptor`, also on failure. Call channel_adopt() right after either. */
struct channel *channel_accept(uv_loop_t *loop, struct tls *tls, int descriptor,
                               struct failure *failure);

/* The same for the side that calls, over a socket that is connected already. */
struct channel *channel_call(uv_loop_t *loop, struct tls *tls, int descriptor,
                             const struct public_key *key, struct failure *failure);

#endif
