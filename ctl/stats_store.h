/* The store, and a peer's recalls, in words. A phrase is empty where there is nothing to say. */
#ifndef CTL_STATS_STORE_H
#define CTL_STATS_STORE_H

#include <jansson.h>

#include "ctl/human.h"

enum stats_store {
    STATS_STORE_UNKNOWN, /* the daemon is of a release without stores, or has not met the peer */
    STATS_STORE_OFF,
    STATS_STORE_ON,
};

enum stats_store stats_store_here(const json_t *stats);
enum stats_store stats_store_there(const json_t *peer);

/* Whether this host's store is on, and takes new pages or soon will. */
bool stats_store_works(const json_t *stats);

struct phrase stats_store_usage(const json_t *stats);
struct phrase stats_store_contents(const json_t *stats);

/* Which ends of the link have a store. */
struct phrase stats_store_ends(const json_t *stats, const json_t *peer);

/* `counters` are those of one direction. */
struct phrase stats_store_recalls(const json_t *counters);

#endif
