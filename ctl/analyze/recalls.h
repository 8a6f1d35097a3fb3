/* What a store on each host would take off the cost of frames that were sent without one. */
#ifndef CTL_ANALYZE_RECALLS_H
#define CTL_ANALYZE_RECALLS_H

#include "ctl/analyze/carried.h"
#include "ctl/analyze/keeping.h"
#include "libre/base/counters.h"

/* Begin with zeros, and a model. */
struct recalls {
    struct keeping *keeping;
    uint64_t missed; /* bytes that the history has lately found and the model has not */
};

/* For each frame that the codec has seen, with what it cost. */
void recalls_apply(struct recalls *recalls, const struct carried *carried,
                   struct re_counters *cost);

#endif
