/* Finds the runs of a payload: bytes that the peer holds already, and bytes of one value. */
#ifndef LIBRE_CODEC_MATCHER_H
#define LIBRE_CODEC_MATCHER_H

#include "libre/cache/history.h"
#include "libre/codec/flows.h"
#include "libre/codec/plan.h"
#include "libre/sample/sampler.h"

struct re_matcher {
    struct re_sampling sampling;
    struct re_history *history; /* prepared; NULL to find runs of one value only */
    uint64_t seed;
    bool may_refer; /* false: only choose anchors for the index */
};

/* Fills in the plan's runs and anchors, and leaves in `hints` where the last run would go on. */
void re_match(const struct re_matcher *matcher, struct re_bytes payload,
              struct re_flow_hints *hints, struct re_plan *plan);

/* Once an extent is written and its anchors are indexed: adds landmarks where those are missing. */
void re_match_complete(const struct re_matcher *matcher, const struct re_extent *extent);

/* Indexes a recalled page. The plan serves as scratch. */
void re_match_learn(const struct re_matcher *matcher, uint32_t page, struct re_plan *plan);

#endif
