/* One reading of the input with one set of settings: packets go in, and sums come out. */
#ifndef CTL_ANALYZE_ANALYSIS_H
#define CTL_ANALYZE_ANALYSIS_H

#include "ctl/analyze/joiner.h"
#include "ctl/analyze/paths.h"
#include "ctl/analyze/progress.h"
#include "ctl/analyze/recalls.h"
#include "ctl/analyze/sizing.h"
#include "ctl/analyze/tally.h"

enum {
    ANALYSIS_BANDS = 5,
};

/* A range of textiness, from the end of the band before. */
struct band {
    unsigned below_percent;
    const char *name;
};

extern const struct band analysis_bands[ANALYSIS_BANDS];

struct analysis {
    const struct config *config;
    struct progress *progress;
    struct joiner *joiner;
    struct paths *paths;
    struct sizing *sizing;
    struct recalls recalls; /* without a model if there is no store */
    bool timed;             /* reading the processor's clock costs a system call */
    bool out_of_memory;

    uint64_t packets;
    uint64_t input_bytes;
    uint64_t uncaptured_bytes;
    uint64_t history_saved_bytes;
    uint64_t recall_saved_bytes;
    uint64_t compression_saved_bytes;
    uint64_t header_saved_bytes;
    uint64_t encrypted_bytes;
    uint64_t evicted_bytes;
    uint64_t codec_ns;
    struct amount total;
    struct amount bands[ANALYSIS_BANDS];
    struct amount without_payload;
    struct tally ports; /* keys have a protocol and a destination port, or are zero if not IP */
    struct tally hosts; /* keys have the two addresses, the lower first */
};

/* `config` and `progress` must outlive the result. Returns NULL without memory. */
struct analysis *analysis_new(const struct config *config, struct progress *progress, bool timed);
void analysis_free(struct analysis *analysis);

struct packet_sink analysis_sink(struct analysis *analysis);

/* Completes the sums. Fails if memory ran out on the way. */
bool analysis_finish(struct analysis *analysis);

#endif
