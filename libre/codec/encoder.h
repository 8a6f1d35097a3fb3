/* Turns a slice into its coded form, and stores what is new in it. */
#ifndef LIBRE_CODEC_ENCODER_H
#define LIBRE_CODEC_ENCODER_H

#include "libre/base/counters.h"
#include "libre/cache/history.h"
#include "libre/codec/brief.h"
#include "libre/codec/matcher.h"
#include "libre/codec/workspace.h"
#include "libre/summary/summary.h"

struct re_encoder {
    struct re_workspace *workspace;
    const struct re_settings *settings;
    struct re_counters *counters;
    uint64_t seed;
    struct re_effort effort;
    struct re_history history;
    struct re_summary summary;
};

enum {
    RE_SLICE_PARTS = 4,
};

/* The parts point into the slice and the workspace, whose plan lists the pieces that were named. */
struct re_encoded {
    struct re_marks marks;
    struct re_slice_head head;
    struct re_bytes changes; /* from the head's model */
    struct re_bytes parts[RE_SLICE_PARTS];
    bool may_miss; /* it needs bytes that the peer should hold */
};

/* What indexes a recalled page. */
struct re_matcher re_encoder_indexer(struct re_encoder *encoder);

/*
 * Each takes a slice of at most RE_SLICE_PLAIN_MAX bytes. The caller has set the head's number and
 * floor, and may have given it a model with its changes, or the mark that it poses as one.
 */
void re_encode_plain(struct re_encoder *encoder, const struct re_slice *slice,
                     struct re_encoded *encoded);

/* Without `hints`, the slice refers to nothing. One that is RE_FROM another is not stored. */
void re_encode(struct re_encoder *encoder, const struct re_slice *slice,
               struct re_flow_hints *hints, struct re_encoded *encoded);

#endif
