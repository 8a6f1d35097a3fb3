/*
 * How long a dialer pauses between two rounds. A call that finds nobody costs two small packets;
 * one that is turned down costs a TLS handshake, and backs off much further. Times are in
 * milliseconds.
 */
#ifndef DAEMON_CONTROL_BACKOFF_H
#define DAEMON_CONTROL_BACKOFF_H

#include <stdbool.h>
#include <stdint.h>

enum {
    BACKOFF_MIN_MS = 125,

    /* The longest pauses while nobody answers. */
    BACKOFF_WANTED_MS = 1000,
    BACKOFF_IDLE_MS = 2800,

    /* The same while we are turned down. `keepalive` may ask for a longer idle one. */
    BACKOFF_REFUSED_WANTED_MS = 2000,
    BACKOFF_REFUSED_IDLE_MS = 30000,
};

/* Begin with zeros and a keepalive. */
struct backoff {
    uint64_t keepalive_ms;
    unsigned rounds;   /* since calling began */
    unsigned refusals; /* rounds in a row that were answered, and brought no session */
    bool wanted;       /* frames have come for the peer since the last round began */
    uint64_t round_began_ms;
    uint64_t looked_up_ms;
    uint32_t chance;
};

/* Calling begins, or goes on after a connection. A short-lived one does not end the back-off. */
void backoff_resume(struct backoff *backoff, uint64_t now_ms);

/* `chance` is any random number. Returns whether this round should look the name up. */
bool backoff_begin_round(struct backoff *backoff, uint64_t now_ms, uint32_t chance);

uint64_t backoff_next_round_ms(const struct backoff *backoff);

#endif
