/* How bytes enter a history, and which pages make room for them. */
#include <stdlib.h>

#include "libre/base/util.h"
#include "libre/cache/history_parts.h"

enum {
    INDEX_SHARE = 3,  /* the index has at most one page for so many of history */
    NEEDED_SHARE = 2, /* of the history may turn over while a page is awaited */
    PASSED_OVER_MAX = 256,
    STAMPS = (1 << 12) - 1,
    GHOST_SHIFT = 60, /* one anchor in 16 is looked for among the ghosts */
};

bool re_history_init(struct re_history *history, struct re_pool *pool, enum re_policy policy,
                     uint64_t seed)
{
    *history = (struct re_history){
        .pool = pool,
        .capacity = RE_MIN(pool->count, RE_HISTORY_PAGES),
        .filled = RE_PAGE_SIZE,
    };
    re_list_init(&history->unkept);
    re_ranking_init(&history->ranking, policy, seed);
    history->pages = calloc(history->capacity + 1, sizeof *history->pages);
    return re_index_init(&history->index, pool, history->capacity / INDEX_SHARE + 1,
                         history->capacity) &&
           history->pages != NULL;
}

void re_history_free(struct re_history *history)
{
    re_history_resize(history, 0, 0);
    re_index_free(&history->index);
    free(history->pages);
    history->pages = NULL;
}

uint32_t re_history_used(const struct re_history *history)
{
    return history->count + history->index.count;
}

uint64_t re_history_opened(const struct re_history *history)
{
    return history->generation + history->recalled;
}

bool re_history_is_busy(const struct re_history *history, uint32_t page)
{
    const struct re_page_note *note = re_note_of(history, page);

    if (page == history->open || (note->unkept.next != NULL && note->settled < RE_PAGE_SIZE))
        return true;
    return note->needed_at != 0 && !note->rank.passing &&
           re_history_opened(history) - note->needed_at < history->count / NEEDED_SHARE;
}

void re_history_evict(struct re_history *history, uint32_t page)
{
    struct re_page_note *note = re_note_of(history, page);

    re_index_retire(&history->index, page, note->entries);
    re_ranking_remove(&history->ranking, &note->rank);
    re_list_remove(&note->unkept);
    history->evicted_pages += note->origin.serial == 0 && note->stamp != 0;
    *note = (struct re_page_note){0};
}

static void release_last_page(struct re_history *history)
{
    uint32_t page = history->count - 1;

    re_history_evict(history, page);
    re_pool_give(history->pool, history->pages[page]);
    history->count = page;
    if (history->open == page)
        history->filled = RE_PAGE_SIZE;
}

static uint32_t index_limit(const struct re_history *history)
{
    return history->count / INDEX_SHARE + 1;
}

void re_history_resize(struct re_history *history, uint32_t limit, uint32_t grant)
{
    struct re_index *index = &history->index;

    history->limit = limit;
    history->grant = RE_MIN(grant, history->capacity);
    while (history->count > history->grant)
        release_last_page(history);
    while (re_history_used(history) > limit || index->count > index_limit(history)) {
        if (history->count == 0 || index->count > index_limit(history) || re_index_is_sparse(index))
            re_index_shrink(index);
        else
            release_last_page(history);
    }
}

/* The index follows what the history holds: text needs five times the entries that noise does. */
static void fit_index(struct re_history *history)
{
    struct re_index *index = &history->index;

    if (re_index_is_sparse(index)) {
        re_index_shrink(index);
    } else if (re_index_is_crowded(index) && index->count < index_limit(history)) {
        if (re_history_used(history) >= history->limit && history->count > INDEX_SHARE &&
            !re_history_is_busy(history, history->count - 1))
            release_last_page(history);
        if (re_history_used(history) < history->limit)
            re_index_grow(index);
    }
}

bool re_history_add_page(struct re_history *history)
{
    uint8_t *bytes;

    if (history->count >= history->grant || re_history_used(history) >= history->limit)
        return false;
    bytes = re_pool_take(history->pool);
    if (bytes != NULL)
        history->pages[history->count++] = bytes;
    return bytes != NULL;
}

struct re_page_note *re_history_begin(struct re_history *history, uint32_t page)
{
    struct re_page_note *note = re_note_of(history, page);

    note->generation = history->generation;
    note->used = (uint32_t)history->generation;
    note->stamp = (uint16_t)(re_history_opened(history) % STAMPS + 1);
    re_ranking_admit(&history->ranking, &note->rank, page);
    return note;
}

/* In a loop that is too large, a new page would evict one that is needed before it. */
static bool is_in_the_way(struct re_history *history)
{
    return history->ghosts != NULL && re_ghosts_see_loop(history->ghosts, history->generation) &&
           re_ghosts_shelter(history->ghosts,
                             re_note_of(history, re_ranking_weakest(&history->ranking))->used,
                             history->generation);
}

/* On a long line more new pages are in flight than may pass. Their list then has to grow. */
static uint32_t next_candidate(struct re_history *history, bool for_recall)
{
    uint32_t page = re_ranking_victim(&history->ranking, for_recall);

    return !for_recall && re_note_of(history, page)->rank.passing &&
                   re_history_is_busy(history, page)
               ? re_ranking_weakest(&history->ranking)
               : page;
}

uint32_t re_history_choose_victim(struct re_history *history, bool for_recall)
{
    uint32_t page = next_candidate(history, for_recall);

    for (uint32_t tries = RE_MIN(history->count, PASSED_OVER_MAX);
         tries > 0 && re_history_is_busy(history, page); tries--) {
        re_ranking_renew(&history->ranking, &re_note_of(history, page)->rank);
        page = next_candidate(history, for_recall);
    }
    return page;
}

/* Fails only if the history has no page and can get none. */
static bool open_page(struct re_history *history)
{
    uint32_t page = history->count;
    bool passing = false;
    struct re_page_note *note;

    if (!re_history_add_page(history)) {
        if (history->count == 0)
            return false;
        passing = is_in_the_way(history);
        page = re_history_choose_victim(history, false);
        re_history_evict(history, page);
    }
    if (history->open < history->count)
        re_note_of(history, history->open)->next = (uint16_t)page;
    history->generation++;
    note = re_history_begin(history, page);
    re_ranking_set_passing(&history->ranking, &note->rank, passing);
    re_list_append(&history->unkept, &note->unkept);
    history->open = page;
    history->filled = 0;
    return true;
}

bool re_history_prepare(struct re_history *history)
{
    if (history->grant == 0)
        return false;
    fit_index(history);
    return history->index.count > 0 && (history->filled < RE_PAGE_SIZE || open_page(history));
}

struct re_extent re_history_place(struct re_history *history, uint16_t length)
{
    struct re_extent extent = {
        .generation = history->generation,
        .position = re_position(history->open, history->filled),
        .length = length,
    };
    uint32_t rest = length - re_extent_first(&extent);

    history->filled += length;
    if (rest > 0) {
        open_page(history);
        history->filled = rest;
        extent.next_page = (uint16_t)history->open;
    }
    return extent;
}

void re_history_write(struct re_history *history, const struct re_extent *extent, uint32_t before,
                      const uint8_t *bytes, uint32_t length)
{
    while (length > 0) {
        uint32_t position = re_extent_at(extent, before);
        uint32_t part = RE_MIN(length, RE_PAGE_SIZE - re_offset_of(position));

        re_pool_write(history->pages[re_page_of(position)] + re_offset_of(position), bytes, part);
        before += part;
        bytes += part;
        length -= part;
    }
}

void re_history_index(struct re_history *history, uint64_t hash, uint32_t position)
{
    struct re_page_note *note = re_note_of(history, re_page_of(position));

    if (!re_index_insert(&history->index, hash, position))
        return;
    note->entries++;
    note->indexed |= UINT32_C(1) << re_offset_of(position) / RE_INDEX_GRAIN;
}

bool re_history_is_indexed(const struct re_history *history, uint32_t position, uint32_t length)
{
    uint32_t grains = re_note_of(history, re_page_of(position))->indexed >>
                      re_offset_of(position) / RE_INDEX_GRAIN;

    return grains != 0 && (uint32_t)__builtin_ctz(grains) < length / RE_INDEX_GRAIN;
}

void re_history_note_new(struct re_history *history, uint64_t hash)
{
    if (hash >> GHOST_SHIFT == 0 && history->ghosts != NULL)
        re_ghosts_note(history->ghosts, hash, history->generation, re_history_allowance(history));
}
