/* A peer's summary, as a sender keeps it: the filters, and the pieces they were wrong about. */
#ifndef LIBRE_SUMMARY_SUMMARY_H
#define LIBRE_SUMMARY_SUMMARY_H

#include "libre/cache/pool.h"
#include "libre/summary/bloom.h"
#include "libre/summary/pieces.h"

struct re_summary_filter {
    struct re_bloom bloom;
    uint64_t named;
    uint64_t missed;
};

/* Begin with zeros and a pool. */
struct re_summary {
    struct re_pool *pool;
    uint32_t pages;            /* taken from the pool */
    uint32_t filter_end;       /* no filter from here on is in use */
    uint64_t *false_positives; /* a page of locators */
    struct re_summary_filter filters[RE_FILTERS];
};

/* Returns false for a change that breaks the protocol. One that would exceed `limit` is ignored. */
bool re_summary_apply(struct re_summary *summary, const struct re_filter_change *change,
                      uint32_t limit);

/* Drops filters until at most `limit` pages are left. With 0, forgets everything. */
void re_summary_trim(struct re_summary *summary, uint32_t limit);

/* The first filter from `filter` on that claims the piece, or RE_FILTERS. */
uint32_t re_summary_find(const struct re_summary *summary, uint64_t locator, uint32_t filter);
bool re_summary_claims(const struct re_summary *summary, uint64_t locator, uint32_t filter);

/* The piece is not claimed again, and a filter that is wrong too often is no longer asked. */
void re_summary_refute(struct re_summary *summary, const struct re_piece *piece);

struct re_filter_totals re_summary_totals(const struct re_summary *summary);

#endif
