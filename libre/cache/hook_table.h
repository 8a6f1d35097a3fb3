/*
 * A lossy table of fixed size from an owner's hooks to addresses, eight bytes an entry. Any thread
 * may use it at any time, and what it finds is only a hint. A full bucket gives up its oldest
 * entry of the highest rank, so a crowded table has fewer hooks for each page, not fewer pages.
 */
#ifndef LIBRE_CACHE_HOOK_TABLE_H
#define LIBRE_CACHE_HOOK_TABLE_H

#include <stdatomic.h>
#include <stddef.h>

#include "libre/cache/address.h"

enum {
    RE_HOOK_RANKS = 8,
    RE_HOOK_WAYS = 16,
};

struct re_hook_table {
    _Atomic uint64_t *entries;
    uint32_t buckets;
    uint32_t swept; /* the bucket that is swept next */
    uint64_t seed;
};

/* Takes about `size` bytes, untouched until used. The seed is secret. Free it also on failure. */
bool re_hook_table_init(struct re_hook_table *table, uint64_t size, uint64_t seed);
void re_hook_table_free(struct re_hook_table *table);

/* Starts to fetch the hook's bucket, for a call that follows soon. */
void re_hook_table_prefetch(const struct re_hook_table *table, uint32_t owner, uint64_t hook);

/* Hides the owner's earlier entry for the same hook. `rank` is below RE_HOOK_RANKS. */
void re_hook_table_add(struct re_hook_table *table, uint64_t hook, unsigned rank,
                       re_address address);
bool re_hook_table_find(const struct re_hook_table *table, uint32_t owner, uint64_t hook,
                        re_address *address);

/* For one thread only: empties the entries of pages that are gone, in the next `buckets`. */
void re_hook_table_sweep(struct re_hook_table *table, uint32_t buckets,
                         bool (*is_gone)(void *context, re_address address), void *context);

#endif
