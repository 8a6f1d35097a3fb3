#include "libre/codec/namer.h"

enum {
    STRETCHES_MAX = RE_SLICE_PIECES / RE_HITS_IN_A_ROW + 1,
};

struct naming {
    struct re_summary *summary;
    struct re_plan *plan;
    size_t count;
    struct re_run stretches[STRETCHES_MAX];
};

static void add_stretch(struct naming *naming, const struct re_piece *pieces, size_t count,
                        uint32_t filter)
{
    struct re_plan *plan = naming->plan;
    struct re_run *stretch = &naming->stretches[naming->count++];

    *stretch = (struct re_run){
        .offset = pieces[0].offset,
        .source = (uint32_t)plan->piece_count,
        .pieces = (uint16_t)count,
        .kind = RE_RUN_NAMED,
    };
    for (size_t i = 0; i < count; i++) {
        stretch->length += pieces[i].length;
        plan->pieces[plan->piece_count] = pieces[i];
        plan->pieces[plan->piece_count++].filter = (uint8_t)filter;
    }
    naming->summary->filters[filter].named += count;
}

/* Names the row of hits around `middle`, if it is long enough. Returns its end, or 0. */
static size_t name_row(struct naming *naming, const struct re_piece *pieces, size_t count,
                       size_t middle)
{
    const struct re_summary *summary = naming->summary;

    for (uint32_t filter = 0;
         (filter = re_summary_find(summary, pieces[middle].locator, filter)) < RE_FILTERS;
         filter++) {
        size_t first = middle;
        size_t end = middle + 1;

        while (first > 0 && re_summary_claims(summary, pieces[first - 1].locator, filter))
            first--;
        while (end < count && re_summary_claims(summary, pieces[end].locator, filter))
            end++;
        if (end - first >= RE_HITS_IN_A_ROW) {
            add_stretch(naming, pieces + first, end - first, filter);
            return end;
        }
    }
    return 0;
}

/* Any row that is long enough contains one of every so many pieces, so only those are tested. */
static void name_pieces(struct naming *naming, const struct re_piece *pieces, size_t count)
{
    for (size_t middle = RE_HITS_IN_A_ROW - 1; middle < count;) {
        size_t named = name_row(naming, pieces, count, middle);

        pieces += named;
        count -= named;
        middle = named > 0 ? RE_HITS_IN_A_ROW - 1 : middle + RE_HITS_IN_A_ROW;
    }
}

void re_name(const struct re_kernels *kernels, struct re_summary *summary, struct re_bytes payload,
             struct re_plan *plan)
{
    struct naming naming;
    struct re_piece pieces[RE_SLICE_PIECES];

    naming.summary = summary;
    naming.plan = plan;
    naming.count = 0;
    for (struct re_interval gap = {0}; re_plan_next_interval(plan, payload.length, &gap);)
        if (gap.end - gap.begin > (size_t)RE_HITS_IN_A_ROW * RE_PIECE_MIN)
            name_pieces(
                &naming, pieces,
                re_pieces_cut(kernels, payload.data, gap.begin, gap.end, pieces, RE_SLICE_PIECES));
    re_plan_overlay(plan, naming.stretches, naming.count);
}
