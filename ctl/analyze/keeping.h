/*
 * A model of the store: estimates how much of a payload it would hold, without keeping any. It
 * remembers the hashes of a sample of the traffic, and the segment that each went to. The sample is
 * thinned as the traffic grows, so that its memory is constant.
 */
#ifndef CTL_ANALYZE_KEEPING_H
#define CTL_ANALYZE_KEEPING_H

#include "libre/base/frame.h"
#include "libre/base/wire.h"

enum {
    KEEPING_SLOTS = 1 << 21, /* take 32 MiB */
};

struct keeping;

/* `slots` is a power of two. Returns NULL without memory. */
struct keeping *keeping_new(uint64_t store_size, size_t slots);
void keeping_free(struct keeping *keeping);

/*
 * Returns how many bytes of the flow's next payload, of at most RE_SLICE_PLAIN_MAX, its two hosts
 * have exchanged before and still store. The others count as stored from now on.
 */
size_t keeping_pass(struct keeping *keeping, const struct re_flow_key *flow,
                    struct re_bytes payload);

/* Says how much disk the new bytes of the last payload take. */
void keeping_charge(struct keeping *keeping, uint64_t bytes);

/* The mean distance between samples, in bytes. */
uint64_t keeping_period(const struct keeping *keeping);

uint64_t keeping_used_bytes(const struct keeping *keeping);
uint64_t keeping_evicted_bytes(const struct keeping *keeping);

#endif
