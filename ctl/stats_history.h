/* How much history each direction of a peer holds, how much it may, and what decides that. */
#ifndef CTL_STATS_HISTORY_H
#define CTL_STATS_HISTORY_H

#include <jansson.h>
#include <stdbool.h>

#include "ctl/human.h"

struct stats_history {
    double used;         /* bytes, never above the limit */
    double limit;        /* bytes */
    bool is_largest;     /* the protocol allows no more */
    struct phrase hosts; /* whose cache-size sets the limit; empty if that is not known */
};

struct stats_history stats_history_sent(const json_t *peer);

/* The limit is what this host offers. The peer's own cache may be smaller. */
struct stats_history stats_history_received(const json_t *peer);

struct phrase stats_history_describe_sent(const json_t *peer);
struct phrase stats_history_describe_received(const json_t *peer);

#endif
