/* What the user asked for, and the real ssh that is to do it. */
#ifndef SSH_REQUEST_H
#define SSH_REQUEST_H

#include <limits.h>

#include "ssh/arguments.h"
#include "ssh/child.h"
#include "ssh/route.h"
#include "ssh/settings.h"
#include "ssh/terms.h"

enum {
    REQUEST_SETTINGS_MAX = 65536,
};

struct request {
    char ssh[PATH_MAX];
    struct arguments arguments;
    struct settings settings;
    char settings_text[REQUEST_SETTINGS_MAX];
    struct route route;
    struct ports ports;
    bool quiet; /* for say_plain() */
};

/* Looks through PATH, but passes over this program under that name. */
bool request_find_ssh(struct request *request);

/* Whether the overlay is worth a try, as far as can be told without a login. Says why not. */
bool request_examine(struct request *request, char *const *words);

/* Starts ssh. */
bool request_start(const struct request *request, const struct variation *variation,
                   const enum child_stream streams[CHILD_STREAMS], struct child *child,
                   struct error *error);

#endif
