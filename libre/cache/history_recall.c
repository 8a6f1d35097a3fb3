/* How stretches leave a history for the stores, and how pages come back into it. */
#include "libre/base/util.h"
#include "libre/cache/history_parts.h"

enum {
    PAGES_MIN = 16, /* in a smaller history, recalls would only evict each other */
    ADVANCE_CREDIT =
        RE_PAGE_SIZE / 4, /* what was read ahead is likelier to serve than what is new */
};

static struct re_page_note *first_unkept(const struct re_history *history)
{
    return re_list_is_empty(&history->unkept)
               ? NULL
               : RE_CONTAINER(history->unkept.next, struct re_page_note, unkept);
}

enum re_ripeness re_history_ripeness(const struct re_history *history)
{
    const struct re_page_note *note = first_unkept(history);

    if (note != NULL && note->settled == RE_PAGE_SIZE)
        return RE_PAGE_RIPE;
    return note != NULL && note->settled >= note->kept + RE_KEEP_MIN ? RE_PART_RIPE : RE_UNRIPE;
}

bool re_history_reap(struct re_history *history, enum re_ripeness least, struct re_holding *stretch)
{
    while (re_history_ripeness(history) >= least) {
        struct re_page_note *note = first_unkept(history);
        uint32_t position = re_position(note->rank.page, note->kept);
        struct re_span span = re_history_span(history, position);

        note->kept =
            span.after > 0 ? note->kept + span.after : (note->kept / RE_GRAIN + 1) * RE_GRAIN;
        if (note->kept == RE_PAGE_SIZE)
            re_list_remove(&note->unkept);
        if (span.after >= RE_KEEP_MIN ||
            (span.before >= RE_KEEP_MIN && note->kept == RE_PAGE_SIZE)) {
            *stretch = (struct re_holding){note->generation, position, span.after};
            return true;
        }
    }
    return false;
}

const uint8_t *re_history_read(const struct re_history *history, const struct re_holding *stretch)
{
    struct re_span span = re_history_span(history, stretch->position);
    const struct re_page_note *note;

    if (span.after == 0 || span.after < stretch->length)
        return NULL;
    note = re_note_of(history, re_page_of(stretch->position));
    return note->generation == stretch->generation && note->origin.serial == 0 ? span.at : NULL;
}

uint32_t re_history_room(const struct re_history *history)
{
    return RE_MIN(re_history_allowance(history),
                  re_history_used(history) + re_pool_available(history->pool));
}

bool re_history_claim(struct re_history *history, struct re_origin origin, uint32_t *page)
{
    struct re_page_note *note;

    if (re_history_allowance(history) < PAGES_MIN || !re_history_prepare(history))
        return false;
    *page = history->count;
    if (!re_history_add_page(history)) {
        if (history->count < PAGES_MIN / 2)
            return false;
        *page = re_history_choose_victim(history, true);
        if (re_history_is_busy(history, *page))
            return false;
        re_history_evict(history, *page);
    }
    history->recalled++;
    note = re_history_begin(history, *page);
    note->origin = origin;
    note->needed_at = re_history_opened(history);
    note->next = (uint16_t)*page;
    re_ranking_credit(&history->ranking, &note->rank, ADVANCE_CREDIT);
    return true;
}

void re_history_spare(struct re_history *history, uint32_t page)
{
    struct re_page_note *note = re_note_of(history, page);

    note->needed_at = re_history_opened(history);
    re_ranking_renew(&history->ranking, &note->rank);
}

struct re_origin *re_history_origin(const struct re_history *history, uint32_t page)
{
    return page < history->count ? &re_note_of(history, page)->origin : NULL;
}

void re_history_confirm(struct re_history *history, uint32_t page)
{
    struct re_page_note *note = re_note_of(history, page);

    note->settled = note->origin.length;
}

void re_history_discard(struct re_history *history, uint32_t page)
{
    struct re_page_note *note = re_note_of(history, page);

    note->origin = (struct re_origin){0};
    note->stamp = 0;
    re_ranking_condemn(&history->ranking, &note->rank);
}

void re_history_link(struct re_history *history, uint32_t page, uint32_t next)
{
    if (re_note_of(history, page)->origin.serial != 0)
        re_note_of(history, page)->next = (uint16_t)next;
}

uint32_t re_history_next(const struct re_history *history, uint32_t page)
{
    return re_note_of(history, page)->next;
}

uint32_t re_history_ticket(const struct re_history *history, uint32_t page)
{
    return re_position(re_note_of(history, page)->stamp, page);
}

bool re_history_redeem(const struct re_history *history, uint32_t ticket, uint32_t *page)
{
    *page = ticket % RE_HISTORY_PAGES;
    return *page < history->count && re_history_ticket(history, *page) == ticket &&
           re_note_of(history, *page)->stamp != 0;
}
