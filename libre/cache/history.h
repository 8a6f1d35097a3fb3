/*
 * The sender's history: the bytes it has sent, which of them the peer holds, and an index of their
 * chunks. The sender alone places bytes and evicts pages; the peer's mirror follows.
 */
#ifndef LIBRE_CACHE_HISTORY_H
#define LIBRE_CACHE_HISTORY_H

#include "libre/cache/extent.h"
#include "libre/cache/index.h"
#include "libre/cache/ranking.h"

/* Must not move once initialised. */
struct re_history {
    struct re_pool *pool;
    uint8_t **pages;
    uint32_t count;
    uint32_t capacity;
    uint32_t limit; /* pages that we may use, those of the index included */
    uint32_t grant; /* pages that the peer will hold */
    uint32_t open;  /* the page being filled */
    uint32_t filled;
    uint64_t generation;   /* pages opened so far, and so the open page's */
    uint32_t last_settled; /* the position of the byte most recently acknowledged */
    uint64_t evicted_pages;
    struct re_index index;
    struct re_ranking ranking;
};

/* The acknowledged bytes around a position, within its page. */
struct re_span {
    const uint8_t *at;
    uint32_t before;
    uint32_t after; /* 0 if the byte at the position itself is not acknowledged */
    bool lost;      /* and never will be */
};

/* Begins with a limit and a grant of nothing. Free it also if this fails. */
bool re_history_init(struct re_history *history, struct re_pool *pool, enum re_policy policy,
                     uint64_t seed);
void re_history_free(struct re_history *history);

/* Gives back what exceeds either figure, the highest page numbers first, as the mirror does. */
void re_history_resize(struct re_history *history, uint32_t limit, uint32_t grant);
uint32_t re_history_used(const struct re_history *history);

/* Readies a page and the index for one slice. False if there is no memory for them. */
bool re_history_prepare(struct re_history *history);

/* After re_history_prepare(): claims room, for re_history_write() to fill. May evict a page. */
struct re_extent re_history_place(struct re_history *history, uint16_t length);
void re_history_write(struct re_history *history, const struct re_extent *extent, uint32_t before,
                      const uint8_t *bytes, uint32_t length);
void re_history_index(struct re_history *history, uint64_t hash, uint32_t position);

/* Records whether the peer stored an extent. Call it for each, in the order of placing. */
void re_history_settle(struct re_history *history, const struct re_extent *extent, bool stored);

/* Takes any position. */
struct re_span re_history_span(const struct re_history *history, uint32_t position);

/* The position of what was stored `distance` bytes later, as a guess. */
uint32_t re_history_advance(const struct re_history *history, uint32_t position, uint32_t distance);

void re_history_credit(struct re_history *history, uint32_t page, uint32_t saved);

/* Stops referring to a page, unless it was opened after `generation`. Takes any page number. */
void re_history_forget(struct re_history *history, uint32_t page, uint64_t generation);

#endif
