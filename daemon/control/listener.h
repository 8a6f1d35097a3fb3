/* Takes control connections, and hands over those that prove a known key. */
#ifndef DAEMON_CONTROL_LISTENER_H
#define DAEMON_CONTROL_LISTENER_H

#include "daemon/control/channel.h"

enum {
    /* Beyond this, the oldest handshake of the address that has the most makes way. */
    LISTENER_HANDSHAKES_MAX = 64,

    /* An address's only handshake is safe for this long, so that a crowd of peers gets through. */
    LISTENER_GRACE_MS = 500,
};

struct listener;

struct listener_handler {
    /* The caller has not yet proved that it holds `key`: answer, and do nothing else. */
    bool (*known)(void *context, const struct public_key *key);

    /*
     * The key is proved, and known at this moment. Either call channel_adopt() and send the first
     * message, or call channel_close().
     */
    void (*established)(void *context, struct channel *channel);
};

/* [::] stands for both families. `tls` and `handler` must outlive the listener. */
struct listener *listener_open(uv_loop_t *loop, struct tls *tls,
                               const struct sockaddr_storage *address, struct marking marking,
                               const struct listener_handler *handler, void *context,
                               struct error *error);

/* As bound: AF_INET where [::] was asked of a kernel without IPv6. */
const struct sockaddr_storage *listener_address(const struct listener *listener);

/* Connections that ended without being handed over. The listener logs a few of them itself. */
uint64_t listener_refused(const struct listener *listener);

/* Channels that were handed over live on. Not from inside the handler. Accepts NULL. */
void listener_close(struct listener *listener);

#endif
