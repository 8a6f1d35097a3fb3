/*
 * Keeps calling one endpoint until a channel stands. Each round looks the name up and tries every
 * address; while the lookup is slow or fails, the last answer serves. Addresses race for the TCP
 * connection, but only one at a time shakes hands, so the peer never sees two channels. Rounds
 * begin at most DIALER_PAUSE_MAX_MS apart, or as soon as a longer one has ended.
 */
#ifndef DAEMON_CONTROL_DIALER_H
#define DAEMON_CONTROL_DIALER_H

#include "common/config.h"
#include "daemon/control/channel.h"

enum {
    DIALER_PAUSE_MIN_MS = 125,
    DIALER_PAUSE_MAX_MS = 1000,
    DIALER_STAGGER_MS = 250, /* the head start of an address over the next */
    DIALER_LOOKUP_MS = 500,  /* the wait for a lookup when there is an earlier answer */
};

struct dialer;

/* Both come from the loop, and may start, stop or free the dialer. Neither is logged. */
struct dialer_handler {
    /*
     * The dialer has stopped. Call channel_adopt() or channel_close(); the other side's first
     * message follows.
     */
    void (*established)(void *context, struct channel *channel);

    /* A round has failed, and another follows. Of several failures this is the most telling. */
    void (*failed)(void *context, const struct failure *failure);
};

/*
 * Returns a stopped dialer, or NULL if memory runs out. It copies the peer's endpoint and key, and
 * `source`: the address that this host listens on, from which calls leave unless it is a wildcard.
 * `tls` and `handler` must outlive it.
 */
struct dialer *dialer_new(uv_loop_t *loop, struct tls *tls, const struct config_peer *peer,
                          const struct sockaddr_storage *source,
                          const struct dialer_handler *handler, void *context);

/*
 * Both may be repeated. Starting keeps the pause since the last round, so an owner that closes each
 * channel and starts again does not spin.
 */
void dialer_start(struct dialer *dialer);
void dialer_stop(struct dialer *dialer);

/* Stops it too. Accepts NULL. */
void dialer_free(struct dialer *dialer);

#endif
