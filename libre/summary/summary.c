#include "libre/summary/summary.h"

enum {
    WAYS = 8,
    SETS = RE_PAGE_SIZE / sizeof(uint64_t) / WAYS,
    MISSES_FORGIVEN = 256,
};

static void give_back(struct re_summary *summary, const void *page)
{
    if (page == NULL)
        return;
    re_pool_give(summary->pool, page);
    summary->pages--;
}

static void *take(struct re_summary *summary, uint32_t limit)
{
    void *page = summary->pages < limit ? re_pool_take(summary->pool) : NULL;

    summary->pages += page != NULL;
    return page;
}

static void drop_filter(struct re_summary *summary, uint32_t number)
{
    give_back(summary, summary->filters[number].bloom.bits);
    summary->filters[number] = (struct re_summary_filter){0};
    while (summary->filter_end > 0 && summary->filters[summary->filter_end - 1].bloom.bits == NULL)
        summary->filter_end--;
}

static bool open_filter(struct re_summary *summary, uint32_t number, uint32_t size, uint32_t limit)
{
    uint8_t *bits;

    if (summary->false_positives == NULL)
        summary->false_positives = take(summary, limit);
    bits = summary->false_positives != NULL ? take(summary, limit) : NULL;
    if (bits == NULL)
        return false;
    summary->filters[number].bloom =
        (struct re_bloom){.bits = bits, .size = size, .number = number};
    summary->filter_end = RE_MAX(summary->filter_end, number + 1);
    return true;
}

bool re_summary_apply(struct re_summary *summary, const struct re_filter_change *change,
                      uint32_t limit)
{
    struct re_summary_filter *filter;

    if (!re_filter_change_is_valid(change))
        return false;
    filter = &summary->filters[change->filter];
    if (change->clear || change->size != filter->bloom.size)
        drop_filter(summary, change->filter);
    if (change->size == 0 ||
        (filter->bloom.bits == NULL && !open_filter(summary, change->filter, change->size, limit)))
        return true;

    if (change->whole)
        re_bloom_load(&filter->bloom, change->data.data, change->pieces);
    for (size_t at = 0; !change->whole && at < change->data.length; at += RE_FILTER_KEY_SIZE)
        re_bloom_add(&filter->bloom, (uint32_t)re_get(change->data.data + at, RE_FILTER_KEY_SIZE));
    return true;
}

void re_summary_trim(struct re_summary *summary, uint32_t limit)
{
    while (summary->pages > limit && summary->filter_end > 0)
        drop_filter(summary, summary->filter_end - 1);
    if (summary->pages > limit) {
        give_back(summary, summary->false_positives);
        summary->false_positives = NULL;
    }
}

static uint64_t *set_of(const struct re_summary *summary, uint64_t locator)
{
    return summary->false_positives + locator % SETS * WAYS;
}

static bool is_refuted(const struct re_summary *summary, uint64_t locator)
{
    const uint64_t *set = set_of(summary, locator);

    for (size_t i = 0; i < WAYS; i++)
        if (set[i] == locator)
            return true;
    return false;
}

static bool is_trusted(const struct re_summary_filter *filter)
{
    return filter->bloom.bits != NULL && filter->missed <= filter->named / 2 + MISSES_FORGIVEN;
}

static uint32_t find_between(const struct re_summary *summary, uint64_t locator, uint32_t first,
                             uint32_t end)
{
    uint32_t key = re_piece_key(locator);
    uint64_t pattern = re_bloom_pattern(key);

    for (uint32_t number = first; number < end; number++) {
        const struct re_summary_filter *filter = &summary->filters[number];

        if (is_trusted(filter) && re_bloom_has(&filter->bloom, key, pattern))
            return is_refuted(summary, locator) ? RE_FILTERS : number;
    }
    return RE_FILTERS;
}

uint32_t re_summary_find(const struct re_summary *summary, uint64_t locator, uint32_t filter)
{
    return find_between(summary, locator, filter, summary->filter_end);
}

bool re_summary_claims(const struct re_summary *summary, uint64_t locator, uint32_t filter)
{
    return find_between(summary, locator, filter, filter + 1) == filter;
}

void re_summary_refute(struct re_summary *summary, const struct re_piece *piece)
{
    uint64_t *set;

    if (summary->filters[piece->filter].bloom.bits == NULL)
        return;
    summary->filters[piece->filter].missed++;
    if (is_refuted(summary, piece->locator))
        return;
    set = set_of(summary, piece->locator);
    memmove(set + 1, set, (WAYS - 1) * sizeof *set);
    set[0] = piece->locator;
}

struct re_filter_totals re_summary_totals(const struct re_summary *summary)
{
    struct re_filter_totals totals = {0};

    for (uint32_t number = 0; number < summary->filter_end; number++)
        re_bloom_count(&summary->filters[number].bloom, &totals);
    return totals;
}
