/* What is known about one payload: its runs and, to the encoder, the anchors worth indexing. */
#ifndef LIBRE_CODEC_PLAN_H
#define LIBRE_CODEC_PLAN_H

#include "libre/base/counters.h"
#include "libre/summary/pieces.h"

enum {
    RE_PLAN_RUNS = RE_SLICE_MAX / RE_RUN_MIN + 1,
    RE_PLAN_ANCHORS = RE_SLICE_MAX + 1,
};

/* The values are those on the wire. */
enum re_run_kind {
    RE_RUN_REFERENCE,
    RE_RUN_FILL,
    RE_RUN_NAMED,
    RE_RUN_SKETCHED, /* a reference to bytes that the sender has not seen, with their digest */
};

struct re_run {
    uint32_t offset; /* in the payload */
    uint32_t length;
    uint32_t source; /* a position, a byte's value, or the first of the plan's pieces */
    uint16_t pieces;
    uint8_t kind;
    bool stored : 1;   /* it enters the history again, with the literals around it */
    bool recalled : 1; /* its page was; for the counters */
};

/* Runs and anchors ascend. Runs do not overlap, and what they leave is literals. */
struct re_plan {
    size_t run_count;
    size_t anchor_count;
    size_t piece_count;
    struct re_run runs[RE_PLAN_RUNS];
    uint32_t anchors[RE_PLAN_ANCHORS];
    uint64_t hashes[RE_PLAN_ANCHORS];
    struct re_piece pieces[RE_SLICE_PIECES];
};

static inline uint32_t re_run_end(const struct re_run *run)
{
    return run->offset + run->length;
}

/* What lies between two long runs. Begin with zeros. */
struct re_interval {
    size_t begin;
    size_t end;
    size_t passed; /* runs, with the one after it */
};

/* For finding runs that cost more than references, and so replace only short ones. */
bool re_plan_next_interval(const struct re_plan *plan, size_t payload_length,
                           struct re_interval *gap);

/* Adds ascending runs that lie in gaps, and cuts the others back to make way. */
void re_plan_overlay(struct re_plan *plan, const struct re_run *stretches, size_t count);

/* The literals, and the runs that are stored with them. */
uint32_t re_plan_stored_length(const struct re_plan *plan, uint32_t payload_length);
void re_plan_count_savings(const struct re_plan *plan, struct re_counters *counters);

#endif
