/*
 * The sender's history: the bytes it has sent, which of them the peer holds, and an index of their
 * chunks. The sender alone places bytes and evicts pages; the peer's mirror follows.
 */
#ifndef LIBRE_CACHE_HISTORY_H
#define LIBRE_CACHE_HISTORY_H

#include "libre/cache/extent.h"
#include "libre/cache/ghosts.h"
#include "libre/cache/index.h"
#include "libre/cache/ranking.h"

enum {
    RE_INDEX_GRAIN = 2048,
};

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
    uint64_t recalled;     /* pages claimed so far, which take the generation of their time */
    uint64_t evicted_pages;
    struct re_link unkept; /* pages, in the order of opening */
    struct re_index index;
    struct re_ranking ranking;
    struct re_ghosts *ghosts; /* the owner may set it, to keep a part of a loop that is too large */
};

/* How a page came back into the history. The recaller keeps it true. */
struct re_origin {
    uint64_t serial; /* 0 if it was written here */
    uint64_t key;
    re_time led_until;
    uint32_t length;
    uint16_t run;  /* pages before it that a flow has been following */
    bool sketched; /* only the peer has its bytes */
};

enum re_ripeness {
    RE_UNRIPE,
    RE_PART_RIPE, /* enough of a page is settled to be worth keeping */
    RE_PAGE_RIPE,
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

/* Pages ever begun, for new bytes or for recalls. */
uint64_t re_history_opened(const struct re_history *history);

/* Readies a page and the index for one slice. False if there is no memory for them. */
bool re_history_prepare(struct re_history *history);

/* After re_history_prepare(): claims room, for re_history_write() to fill. May evict a page. */
struct re_extent re_history_place(struct re_history *history, uint16_t length);
void re_history_write(struct re_history *history, const struct re_extent *extent, uint32_t before,
                      const uint8_t *bytes, uint32_t length);
void re_history_index(struct re_history *history, uint64_t hash, uint32_t position);

/* Whether the index took any entry for these bytes: whole grains of one page. */
bool re_history_is_indexed(const struct re_history *history, uint32_t position, uint32_t length);

/* Records whether the peer stored an extent. Call it for each, in the order of placing. */
void re_history_settle(struct re_history *history, const struct re_extent *extent, bool stored);

/* Takes any position. */
struct re_span re_history_span(const struct re_history *history, uint32_t position);

/* The position of what was stored `distance` bytes later, as a guess. */
uint32_t re_history_advance(const struct re_history *history, uint32_t position, uint32_t distance);

void re_history_credit(struct re_history *history, uint32_t page, uint32_t saved);

/* Stops referring to a page, unless it was opened after `generation`. Takes any page number. */
void re_history_forget(struct re_history *history, uint32_t page, uint64_t generation);

/* For the anchors of bytes that are new to the history, so that it can tell a loop. */
void re_history_note_new(struct re_history *history, uint64_t hash);

/* The pages that it has or could take now. A limit alone promises none: others may hold them. */
uint32_t re_history_room(const struct re_history *history);

/* Hands out the next stretch for the stores, each once. `least` is not RE_UNRIPE. */
enum re_ripeness re_history_ripeness(const struct re_history *history);
bool re_history_reap(struct re_history *history, enum re_ripeness least,
                     struct re_holding *stretch);

/* NULL unless all of it was written here, and acknowledged. Takes any stretch. */
const uint8_t *re_history_read(const struct re_history *history, const struct re_holding *stretch);

/*
 * Takes a page for a recall, and may evict one. Its bytes are the caller's to fill. They are
 * referred to once it is confirmed, up to the origin's length.
 */
bool re_history_claim(struct re_history *history, struct re_origin origin, uint32_t *page);
void re_history_confirm(struct re_history *history, uint32_t page);
void re_history_discard(struct re_history *history, uint32_t page);

/* The page is about to be needed. Like a claimed one, it stays until it has served or is overdue.
 */
void re_history_spare(struct re_history *history, uint32_t page);

/* NULL for a number that is not in use. */
struct re_origin *re_history_origin(const struct re_history *history, uint32_t page);

/* Which page follows a recalled one in the store. Until that is known, it follows itself. */
void re_history_link(struct re_history *history, uint32_t page, uint32_t next);
uint32_t re_history_next(const struct re_history *history, uint32_t page);

/* A ticket has RE_ORDINAL_BITS. It names a page until that is reused, and very rarely afterwards.
 */
uint32_t re_history_ticket(const struct re_history *history, uint32_t page);
bool re_history_redeem(const struct re_history *history, uint32_t ticket, uint32_t *page);

#endif
