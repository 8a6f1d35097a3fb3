/* Which bytes of a history the peer holds, and what they have saved. */
#include "libre/base/util.h"
#include "libre/cache/history_parts.h"

static void mark_lost(struct re_page_note *note, uint32_t begin, uint32_t end)
{
    note->has_holes = true;
    for (uint32_t grain = begin / RE_GRAIN; grain * RE_GRAIN < end; grain++)
        note->holes[grain / RE_WORD_BITS] |= UINT64_C(1) << grain % RE_WORD_BITS;
}

static void settle_part(struct re_history *history, uint32_t position, uint32_t length,
                        uint64_t generation, bool stored)
{
    struct re_page_note *note;

    if (length == 0 || re_page_of(position) >= history->count)
        return;
    note = re_note_of(history, re_page_of(position));
    if (note->generation != generation)
        return;
    note->settled = re_offset_of(position) + length;
    if (stored)
        history->last_settled = position + length - 1;
    else
        mark_lost(note, re_offset_of(position), note->settled);
}

void re_history_settle(struct re_history *history, const struct re_extent *extent, bool stored)
{
    uint32_t first = re_extent_first(extent);

    settle_part(history, extent->position, first, extent->generation, stored);
    settle_part(history, re_position(extent->next_page, 0), extent->length - first,
                extent->generation + 1, stored);
}

/* The offset of the first hole at or after a grain. */
static uint32_t next_hole(const struct re_page_note *note, uint32_t grain)
{
    uint32_t word = grain / RE_WORD_BITS;
    uint64_t bits = note->holes[word] & UINT64_MAX << grain % RE_WORD_BITS;

    while (bits == 0 && ++word < RE_COUNT(note->holes))
        bits = note->holes[word];
    if (bits == 0)
        return RE_PAGE_SIZE;
    return (word * RE_WORD_BITS + (uint32_t)__builtin_ctzll(bits)) * RE_GRAIN;
}

/* The offset at which the last hole before a grain ends. */
static uint32_t previous_hole_end(const struct re_page_note *note, uint32_t grain)
{
    uint32_t word = grain / RE_WORD_BITS;
    uint64_t bits = note->holes[word] & ~(UINT64_MAX << grain % RE_WORD_BITS);

    while (bits == 0 && word > 0)
        bits = note->holes[--word];
    if (bits == 0)
        return 0;
    return ((word + 1) * RE_WORD_BITS - (uint32_t)__builtin_clzll(bits)) * RE_GRAIN;
}

struct re_span re_history_span(const struct re_history *history, uint32_t position)
{
    uint32_t offset = re_offset_of(position);
    const struct re_page_note *note;
    uint32_t begin = 0;
    uint32_t end;

    if (re_page_of(position) >= history->count)
        return (struct re_span){.lost = true};
    note = re_note_of(history, re_page_of(position));
    end = note->settled;
    if (note->has_holes) {
        uint32_t hole = next_hole(note, offset / RE_GRAIN);

        if (hole <= offset)
            return (struct re_span){.lost = true};
        end = RE_MIN(end, hole);
        begin = previous_hole_end(note, offset / RE_GRAIN);
    }
    if (offset >= end)
        return (struct re_span){0};
    return (struct re_span){
        .at = history->pages[re_page_of(position)] + offset,
        .before = offset - begin,
        .after = end - offset,
    };
}

uint32_t re_history_advance(const struct re_history *history, uint32_t position, uint32_t distance)
{
    uint32_t page = re_page_of(position);
    uint32_t offset = re_offset_of(position) + distance;

    if (offset >= RE_PAGE_SIZE && page < history->count)
        page = re_note_of(history, page)->next;
    return re_position(page, offset % RE_PAGE_SIZE);
}

/* A recalled page that has served once can be recalled again; any other has earned its place. */
static bool is_passing(const struct re_page_note *note)
{
    uint64_t length = note->origin.length;

    if (note->origin.serial == 0)
        return note->rank.passing && note->served < RE_PAGE_SIZE / 4;
    return note->served >= length * 3 / 4 && note->served < length * 3 / 2;
}

void re_history_credit(struct re_history *history, uint32_t page, uint32_t saved)
{
    struct re_page_note *note = re_note_of(history, page);

    note->used = (uint32_t)history->generation;
    note->served += saved;
    re_ranking_set_passing(&history->ranking, &note->rank, is_passing(note));
    /* The rest of a recalled page may never be needed, so only a second use earns it a place. */
    re_ranking_credit(&history->ranking, &note->rank,
                      note->served > note->origin.length ? saved : 0);
}

void re_history_forget(struct re_history *history, uint32_t page, uint64_t generation)
{
    struct re_page_note *note = page < history->count ? re_note_of(history, page) : NULL;

    if (note == NULL || note->generation > generation)
        return;
    mark_lost(note, 0, page == history->open ? history->filled : RE_PAGE_SIZE);
    if (note->origin.serial != 0) {
        re_history_discard(history, page);
    } else if (note->stamp != 0) { /* or it is discarded already */
        note->rank.saved = 0;
        re_ranking_renew(&history->ranking, &note->rank);
    }
}
