/* The daemon's link between each two hosts, all within one cache. */
#ifndef CTL_ANALYZE_PATHS_H
#define CTL_ANALYZE_PATHS_H

#include "common/config.h"
#include "ctl/analyze/carried.h"
#include "ctl/analyze/tally.h"
#include "libre/link/rehearsal.h"

enum {
    PATHS_MAX = 256, /* at a time; one that is idle and holds little gives way */
};

/* Where a frame is counted. */
struct payer {
    struct re_flow_key flow;
    struct amount *band;
};

/* Takes the cost of batches and reports that leave by a timer. The path's last frame pays. */
struct cost_sink {
    void (*charge)(void *context, const struct payer *payer, const struct re_counters *cost);
    void *context;
};

struct passage {
    struct re_treatment treatment;
    struct re_counters cost; /* of all that leaves with the frame */
};

struct paths;

/* `config` must outlive the result. Returns NULL without memory. */
struct paths *paths_new(const struct config *config, struct cost_sink sink);
void paths_free(struct paths *paths);

/* Names the direction that a frame takes. All frames but IP's share one. */
uint64_t paths_name(const struct re_flow_key *flow);

/* Fails only without memory. */
bool paths_send(struct paths *paths, const struct carried *carried, const struct payer *payer,
                struct passage *passage);

/* Sends all that still waits. */
void paths_finish(struct paths *paths);

uint64_t paths_peak_cache_bytes(const struct paths *paths);

#endif
