/*
 * The pieces that one trust domain may be told of and may name: a share group's, or one peer's
 * own. Pages are cut into pieces off the packet path, and listed in a series of Bloom filters.
 * A filter cannot lose a key, so one with many evicted pages is emptied and the rest listed anew.
 */
#ifndef LIBRE_SUMMARY_CATALOG_H
#define LIBRE_SUMMARY_CATALOG_H

#include "libre/base/list.h"
#include "libre/cache/index.h"
#include "libre/summary/bloom.h"
#include "libre/summary/pieces.h"

enum {
    RE_FILTER_PAGES = 1024,
    RE_BYTES_PER_KEY = 520, /* at least, so that a page's keys never cost more than their share */
};

/* The note of a page that a receiver holds. */
struct re_held {
    uint8_t *bytes;
    const void *writer; /* the mirror that it is part of; NULL once its sender is gone */
    uint64_t generation;
    uint32_t written;
    uint32_t saved;
    uint64_t read_at; /* the pages that its mirror had begun when it was last read; or 0 */
    struct re_link retired;
    uint32_t kept;    /* the end of the last stretch that was */
    uint32_t whole;   /* the same, but only while they leave no gap */
    uint64_t serial;  /* of the recall that brought it, or 0. Such a page is never listed */
    uint32_t foreign; /* its length, if it is another peer's */

    struct re_link waiting;
    uint32_t listed; /* how much was written when it was listed; 0 if it is not */
    uint16_t slot;
    uint8_t key_count;
    uint8_t keys[RE_PAGE_SIZE / RE_BYTES_PER_KEY * RE_FILTER_KEY_SIZE];
};

struct re_listing {
    struct re_bloom bloom;
    struct re_held **pages; /* in the order of listing; NULL where one was withdrawn */
    uint32_t page_count;
    uint32_t withdrawn;
    uint32_t quiet_rounds; /* since the last withdrawal */
    uint64_t edition;      /* new each time the filter is begun; 0 if it is not in use */
    uint64_t saved;
};

/* Must not move once initialised. */
struct re_catalog {
    struct re_pool *pool;
    const struct re_kernels *kernels;
    uint32_t filter_size;
    uint32_t filter_count;
    uint32_t filling; /* the filter that takes new pages */
    uint64_t editions;
    struct re_link waiting;
    struct re_index index;
    struct re_listing listings[RE_FILTERS];
};

/* `size` is the bytes for all filters. Free it also if this fails, and only after its mirrors. */
bool re_catalog_init(struct re_catalog *catalog, struct re_pool *pool, uint64_t size);
void re_catalog_free(struct re_catalog *catalog);
uint32_t re_catalog_used(const struct re_catalog *catalog);

/* For the packet path: all are quick. Withdraw a page before its bytes change or go. */
void re_catalog_offer(struct re_catalog *catalog, struct re_held *page);
void re_catalog_withdraw(struct re_catalog *catalog, struct re_held *page);
void re_catalog_credit(struct re_catalog *catalog, struct re_held *page, uint32_t saved);

/* The bytes of a listed piece with this locator and length, or NULL. Credits their page. */
const uint8_t *re_catalog_find(struct re_catalog *catalog, const struct re_piece *piece);

/* Once in each summary interval: empties the filters that have gone stale. */
void re_catalog_begin_round(struct re_catalog *catalog);

/* Lists up to so many of the offered pages. Returns whether another call would list more. */
bool re_catalog_work(struct re_catalog *catalog, size_t pages);

/* Whether filter `left` is worth more to a peer than `right`. */
bool re_listing_outranks(const struct re_listing *left, const struct re_listing *right);

#endif
