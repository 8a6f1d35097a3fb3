/* The daemon's sender for each direction between two hosts, all within one cache. */
#ifndef CTL_ANALYZE_PATHS_H
#define CTL_ANALYZE_PATHS_H

#include "common/config.h"
#include "ctl/analyze/carried.h"
#include "libre/base/counters.h"

enum {
    PATHS_MAX = 256, /* at a time; one that is idle and holds little gives way */
};

struct paths;

/* `config` must outlive the result. Returns NULL without memory. */
struct paths *paths_new(const struct config *config);
void paths_free(struct paths *paths);

/* Names the direction that a frame takes. All frames but IP's share one. */
uint64_t paths_name(const struct re_flow_key *flow);

/* Sets `cost` to what this one frame adds to the counters. Fails only without memory. */
bool paths_send(struct paths *paths, const struct carried *carried, struct re_counters *cost);

uint64_t paths_peak_cache_bytes(const struct paths *paths);

#endif
