/*
 * Estimates how much would repeat within caches of many sizes at once, larger ones than this
 * machine has too. It follows a sample of the chunks through a FIFO cache of each size, and thins
 * the sample as the traffic grows, so that its memory is constant.
 */
#ifndef CTL_ANALYZE_SIZING_H
#define CTL_ANALYZE_SIZING_H

#include "libre/base/wire.h"

enum {
    SIZING_STEPS = 15, /* 4M, the least cache-size, to 64G */
};

struct sizing;

/* Returns NULL without memory. */
struct sizing *sizing_new(void);
void sizing_free(struct sizing *sizing);

/* A payload repeats only what was added under the same `history`. */
void sizing_add(struct sizing *sizing, uint64_t history, struct re_bytes payload);

uint64_t sizing_cache_size(size_t step);
uint64_t sizing_repeated_bytes(const struct sizing *sizing, size_t step);

/* The first step beyond which a cache would save less than another 1% of `plain_bytes`. */
size_t sizing_worthwhile_step(const struct sizing *sizing, uint64_t plain_bytes);

#endif
