/* One request to a daemon's control socket, and its answer. */
#ifndef CTL_CLIENT_H
#define CTL_CLIENT_H

#include <jansson.h>

#include "common/error.h"
#include "ctl/command.h"

enum {
    CLIENT_ANSWER_MAX = 64 << 20,
    CLIENT_TIMEOUT_MS = 30 * 1000,
};

/* Each returns the answer for the caller to release, or NULL if there is none or it refuses. */
json_t *client_stats(const struct target *target, struct error *error);

/* Asks for a change, which the answer must confirm. `peer` may be NULL. */
json_t *client_change(const struct target *target, const char *command, const char *peer,
                      struct error *error);

/* Reads one answer, waiting at most `timeout_ms` for each part of it. */
json_t *client_receive(int fd, int timeout_ms, struct error *error);

#endif
