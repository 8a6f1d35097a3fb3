/*
 * A lossy hash table from a hash to positions, made of pool pages. It grows and shrinks a page at
 * a time (Litwin's linear hashing), so it never stops to rebuild. What it finds is only a hint.
 *
 * An entry carries the stamp that its position's page had. The owner changes a page's stamp when
 * the content goes, and so retires all its entries at once.
 */
#ifndef LIBRE_CACHE_INDEX_H
#define LIBRE_CACHE_INDEX_H

#include <stdbool.h>

#include "libre/cache/pool.h"

enum {
    RE_INDEX_COPIES = 2, /* positions kept for one hash */
    RE_BUCKET_ENTRIES = 8,
    RE_BUCKET_BITS = 10, /* of the hash, that choose a bucket within a page */
};

struct re_index {
    struct re_pool *pool;
    uint64_t **pages;
    uint32_t count;
    uint32_t capacity;
    uint32_t mask; /* the smallest run of one bits that covers count - 1 */
    uint8_t *stamps;
    uint64_t live; /* entries inserted and not retired */
};

/* It may grow to `most` pages, for positions in pages numbered below `page_numbers`. */
bool re_index_init(struct re_index *index, struct re_pool *pool, uint32_t most,
                   uint32_t page_numbers);
void re_index_free(struct re_index *index);

bool re_index_is_crowded(const struct re_index *index);
bool re_index_is_sparse(const struct re_index *index);
bool re_index_grow(struct re_index *index);
void re_index_shrink(struct re_index *index);

/* Voids the entries that point into a page; `entries` is how many were inserted for it. */
void re_index_retire(struct re_index *index, uint32_t page, uint32_t entries);

/* The rest needs an index of at least one page. */

static inline uint64_t *re_index_bucket(const struct re_index *index, uint64_t hash)
{
    uint32_t page = (uint32_t)(hash >> RE_BUCKET_BITS) & index->mask;

    page &= index->mask >> (page >= index->count); /* a branch here could not be predicted */
    return index->pages[page] + hash % (1 << RE_BUCKET_BITS) * RE_BUCKET_ENTRIES;
}

size_t re_index_find(const struct re_index *index, uint64_t hash,
                     uint32_t positions[RE_INDEX_COPIES]);

/* How many more entries the hash's bucket takes before an insertion displaces one. */
size_t re_index_room(const struct re_index *index, uint64_t hash);

/* Never displaces another copy: returns false if the hash has all that it may have. */
bool re_index_insert(struct re_index *index, uint64_t hash, uint32_t position);
void re_index_erase(struct re_index *index, uint64_t hash, uint32_t position);

#endif
