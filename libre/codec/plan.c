#include "libre/codec/plan.h"

#include "libre/base/util.h"

enum {
    LONG_RUN = 2048, /* costs less than the names of its pieces and their two ragged ends */
};

bool re_plan_next_interval(const struct re_plan *plan, size_t payload_length,
                           struct re_interval *gap)
{
    size_t next = gap->passed;

    if (next > plan->run_count)
        return false;
    gap->begin = next > 0 ? re_run_end(&plan->runs[next - 1]) : 0;
    while (next < plan->run_count && plan->runs[next].length < LONG_RUN)
        next++;
    gap->end = next < plan->run_count ? plan->runs[next].offset : payload_length;
    gap->passed = next + 1;
    return true;
}

/* Cuts from a run what a stretch covers. Of a run around a whole stretch, the front stays. */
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

static void make_way(struct re_plan *plan, const struct re_run *stretches, size_t count)
{
    size_t kept = 0;
    size_t first = 0;

    for (size_t i = 0; i < plan->run_count; i++) {
        struct re_run run = plan->runs[i];

        while (first < count && re_run_end(&stretches[first]) <= run.offset)
            first++;
        for (size_t next = first; next < count && stretches[next].offset < re_run_end(&run); next++)
            yield(&run, &stretches[next]);
        if (run.length >= RE_RUN_MIN)
            plan->runs[kept++] = run;
    }
    plan->run_count = kept;
}

/* From the back, so that it needs no second array. */
static void merge(struct re_plan *plan, const struct re_run *stretches, size_t count)
{
    size_t runs = plan->run_count;

    plan->run_count += count;
    while (count > 0) {
        struct re_run *place = &plan->runs[runs + count - 1];

        if (runs > 0 && plan->runs[runs - 1].offset > stretches[count - 1].offset)
            *place = plan->runs[--runs];
        else
            *place = stretches[--count];
    }
}

void re_plan_overlay(struct re_plan *plan, const struct re_run *stretches, size_t count)
{
    make_way(plan, stretches, count);
    merge(plan, stretches, count);
}

uint32_t re_plan_stored_length(const struct re_plan *plan, uint32_t payload_length)
{
    for (size_t i = 0; i < plan->run_count; i++)
        payload_length -= plan->runs[i].stored ? 0 : plan->runs[i].length;
    return payload_length;
}

void re_plan_count_savings(const struct re_plan *plan, struct re_counters *counters)
{
    for (const struct re_run *run = plan->runs; run < plan->runs + plan->run_count; run++) {
        if (run->recalled)
            counters->recall_saved_bytes += run->length;
        else if (run->kind == RE_RUN_REFERENCE || run->kind == RE_RUN_SKETCHED)
            counters->history_saved_bytes += run->length;
        else if (run->kind == RE_RUN_NAMED)
            counters->summary_saved_bytes += run->length;
        else
            counters->compression_saved_bytes += run->length;
    }
}
