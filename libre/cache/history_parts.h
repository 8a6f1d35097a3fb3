/* What the history's files share. */
#ifndef LIBRE_CACHE_HISTORY_PARTS_H
#define LIBRE_CACHE_HISTORY_PARTS_H

#include <assert.h>

#include "libre/base/util.h"
#include "libre/cache/history.h"

enum {
    RE_GRAIN = 64, /* lost bytes are marked in units of this */
    RE_WORD_BITS = 64,
};

struct re_page_note {
    uint32_t settled; /* the fate of all bytes below this offset is known */
    uint32_t kept;    /* and they have been handed out for the stores */
    bool has_holes;
    uint16_t next;  /* the page that follows this one in the stream, as a guess */
    uint16_t stamp; /* of its content */
    uint32_t entries;
    uint32_t indexed; /* a bit for each RE_INDEX_GRAIN in which an entry begins */
    uint32_t used;    /* the generation at which it was begun, or last saved bytes */
    uint64_t served;  /* bytes that it has saved */
    uint64_t generation;
    uint64_t needed_at; /* by re_history_opened(), when it was last claimed or spared; or 0 */
    struct re_rank rank;
    struct re_link unkept;
    struct re_origin origin;
    uint64_t holes[RE_PAGE_SIZE / RE_GRAIN / RE_WORD_BITS];
};

static_assert(sizeof(struct re_page_note) <= RE_NOTE_SIZE, "the note must fit");
static_assert(RE_PAGE_SIZE / RE_INDEX_GRAIN == 32, "`indexed` has a bit for each grain");

static inline struct re_page_note *re_note_of(const struct re_history *history, uint32_t page)
{
    return re_pool_note(history->pool, history->pages[page]);
}

/* The pages that it may come to have. */
static inline uint32_t re_history_allowance(const struct re_history *history)
{
    return RE_MIN(history->limit, history->grant);
}

/* Both leave a page with an empty note, for re_history_begin(). */
bool re_history_add_page(struct re_history *history);
void re_history_evict(struct re_history *history, uint32_t page);

/* To evict it now would waste it: it could not be kept yet, or frames are about to refer to it. */
bool re_history_is_busy(const struct re_history *history, uint32_t page);

/* The policy's choice among the pages that are not busy, or a busy one if it finds no other. */
uint32_t re_history_choose_victim(struct re_history *history, bool for_recall);

/* Gives it the present generation, a stamp and a rank. */
struct re_page_note *re_history_begin(struct re_history *history, uint32_t page);

#endif
