/*
 * Keeps calling one endpoint until a channel stands. A round looks the name up and tries every
 * address; while the lookup is slow or fails, the last answer serves. Addresses race for the TCP
 * connection, but only one at a time shakes hands, so the peer never sees two channels.
 *
 * A round soon gives up, so that the next finds a host that has just come back. Its calls may ring
 * on beside later rounds, so that a path with a round trip of seconds connects too.
 */
#ifndef DAEMON_CONTROL_DIALER_H
#define DAEMON_CONTROL_DIALER_H

#include "common/config.h"
#include "daemon/control/channel.h"

enum {
    DIALER_ANSWER_MS = 2000, /* the wait of a round for its last call */
    DIALER_STAGGER_MS = 250, /* the head start of an address over the next */
    DIALER_LOOKUP_MS = 500,  /* the wait for a lookup when there is an earlier answer */
};

struct dialer;

/* These come from the loop. The first two may start, stop or free the dialer. None is logged. */
struct dialer_handler {
    /*
     * The dialer has stopped. Call channel_adopt() or channel_close(); the other side's first
     * message follows.
     */
    void (*established)(void *context, struct channel *channel);

    /* A round has failed, and another follows. Of several failures this is the most telling. */
    void (*failed)(void *context, const struct failure *failure);

    /* The name has other addresses now, which are about to be called. May be NULL. */
    void (*resolved)(void *context);
};

/*
 * Returns a stopped dialer, or NULL if memory runs out. It keeps no pointer into `config` or
 * `peer`; `tls` and `handler` must outlive it.
 */
struct dialer *dialer_new(uv_loop_t *loop, struct tls *tls, const struct config *config,
                          const struct config_peer *peer, const struct dialer_handler *handler,
                          void *context);

/*
 * Both may be repeated. Starting keeps the pause since the last round, so an owner that closes each
 * channel and starts again does not spin.
 */
void dialer_start(struct dialer *dialer);
void dialer_stop(struct dialer *dialer);

/* There are frames for the peer: the next round comes soon. */
void dialer_hasten(struct dialer *dialer);

/* A channel counts as a refusal until this is called: for a session, or for new settings. */
void dialer_forgive(struct dialer *dialer, const struct config *config);

/* Whether a call has been taken, and TLS is under way. */
bool dialer_is_answered(const struct dialer *dialer);

/* The last answer for the name. Returns how many there are. */
size_t dialer_addresses(const struct dialer *dialer, const struct sockaddr_storage **addresses);

/* Stops it too. Accepts NULL. */
void dialer_free(struct dialer *dialer);

#endif
