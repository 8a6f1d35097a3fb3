#include "libre/codec/namer.h"

enum {
    LONG_RUN = 2048, /* costs less than the names of its pieces and their two ragged ends */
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

/* Cuts from a run what a stretch covers. No run that is left can contain a whole stretch. */
static void yield(struct re_run *run, const struct re_run *stretch)
{
    uint32_t begin = run->offset;
    uint32_t end = re_run_end(run);

    if (end <= stretch->offset || begin >= re_run_end(stretch))
        return;
    if (begin < stretch->offset)
        end = stretch->offset;
    else
        begin = RE_MIN(end, re_run_end(stretch));
    if (run->kind == RE_RUN_REFERENCE)
        run->source += begin - run->offset;
    run->offset = begin;
    run->length = end - begin;
}

static void make_way(struct naming *naming)
{
    struct re_plan *plan = naming->plan;
    size_t kept = 0;
    size_t first = 0;

    for (size_t i = 0; i < plan->run_count; i++) {
        struct re_run run = plan->runs[i];

        while (first < naming->count && re_run_end(&naming->stretches[first]) <= run.offset)
            first++;
        for (size_t next = first;
             next < naming->count && naming->stretches[next].offset < re_run_end(&run); next++)
            yield(&run, &naming->stretches[next]);
        if (run.length >= RE_RUN_MIN)
            plan->runs[kept++] = run;
    }
    plan->run_count = kept;
}

/* From the back, so that it needs no second array. */
static void merge(struct naming *naming)
{
    struct re_plan *plan = naming->plan;
    size_t runs = plan->run_count;

    plan->run_count += naming->count;
    for (size_t stretches = naming->count; stretches > 0;) {
        struct re_run *place = &plan->runs[runs + stretches - 1];

        if (runs > 0 && plan->runs[runs - 1].offset > naming->stretches[stretches - 1].offset)
            *place = plan->runs[--runs];
        else
            *place = naming->stretches[--stretches];
    }
}

void re_name(const struct re_kernels *kernels, struct re_summary *summary, struct re_bytes payload,
             struct re_plan *plan)
{
    struct naming naming;
    struct re_piece pieces[RE_SLICE_PIECES];
    size_t begin = 0;

    naming.summary = summary;
    naming.plan = plan;
    naming.count = 0;
    for (size_t i = 0; i <= plan->run_count; i++) {
        const struct re_run *run = i < plan->run_count ? &plan->runs[i] : NULL;
        size_t end = run != NULL ? run->offset : payload.length;

        if (run != NULL && run->length < LONG_RUN)
            continue;
        if (end - begin > (size_t)RE_HITS_IN_A_ROW * RE_PIECE_MIN)
            name_pieces(&naming, pieces,
                        re_pieces_cut(kernels, payload.data, begin, end, pieces, RE_SLICE_PIECES));
        begin = run != NULL ? re_run_end(run) : end;
    }
    make_way(&naming);
    merge(&naming);
}
