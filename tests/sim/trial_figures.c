/* Turns what a trial counted into its figures. */
#include "libre/base/util.h"
#include "tests/sim/trial.h"

#define GRACE RE_SECOND

struct trial_counts trial_count(const struct trial_run *run)
{
    struct trial_counts counts = {.time = run->now};

    for (size_t way = 0; way < 2; way++) {
        counts.capacity[way] = run->capacity[way];
        counts.bottlenecks[way] = run->bottlenecks[way].counts;
        for (size_t i = 0; i < run->world_count; i++)
            counts.link_bytes += run->worlds[i]->links[way].line.bytes;
    }
    for (size_t i = 0; i < run->flow_count; i++)
        counts.flows[i] = flow_count(run->flows[i]);
    return counts;
}

/* A part of nothing comes out large, and so breaks its bound. */
static double percent(uint64_t part, uint64_t whole)
{
    return 100 * (double)part / (double)RE_MAX(whole, 1);
}

static double beyond(re_time delay, re_time least)
{
    return (double)(delay - RE_MIN(delay, least)) / RE_MILLISECOND;
}

static void measure_queue(const struct bottleneck_counts *now,
                          const struct bottleneck_counts *since, struct trial_result *result)
{
    re_time mean = (now->waited - since->waited) / RE_MAX(now->packets - since->packets, 1);

    result->figures.queue = RE_MAX(result->figures.queue, beyond(mean, 0));
    result->drops += now->drops - since->drops;
    result->marks += now->marks - since->marks;
}

static void measure_delays(const struct flow *flow, re_time from, re_time until,
                           struct trial_figures *figures)
{
    struct flow_delays delays = flow_delays(flow, from, until);
    re_time one_way = flow->setup.link->line.delay;

    if (flow->setup.kind == FLOW_REQUESTS) {
        figures->request_median =
            beyond(2 * delays.lost > delays.sent ? GRACE : delays.median, 2 * one_way);
    } else if (flow->setup.kind == FLOW_VOICE) {
        figures->voice_loss = percent(delays.lost, delays.sent);
        figures->voice_median = beyond(delays.median, one_way);
        figures->voice_worst = beyond(delays.worst, one_way);
        figures->voice_duplicates = (double)flow->duplicates;
    }
}

static bool all_plain(const struct trial_run *run)
{
    for (size_t i = 0; i < run->flow_count; i++)
        if (!run->flows[i]->setup.plain)
            return false;
    return true;
}

static void measure_work(const struct trial_run *run, const struct trial_counts *now,
                         const struct trial_counts *since, struct trial_result *result)
{
    bool plain = all_plain(run);
    uint64_t wire_bytes = plain ? 0 : now->link_bytes - since->link_bytes;
    uint64_t new_bytes = 0, segments = 0;

    for (size_t i = 0; i < run->flow_count; i++) {
        const struct flow_counts *after = &now->flows[i], *before = &since->flows[i];

        if (run->flows[i]->setup.plain != plain)
            continue;
        wire_bytes += after->plain_bytes - before->plain_bytes;
        new_bytes += after->new_bytes - before->new_bytes;
        segments += (after->delivered - before->delivered) / run->flows[i]->size;
        result->retransmissions += after->retransmissions - before->retransmissions;
        result->timeouts += after->timeouts - before->timeouts;
        result->out_of_order += after->out_of_order - before->out_of_order;
    }
    result->figures.cost = percent(wire_bytes, new_bytes);
    result->figures.resent = percent(result->retransmissions, segments);
}

struct trial_result trial_measure(const struct trial_run *run, const struct trial_counts *since)
{
    struct trial_counts now = trial_count(run);
    struct trial_result result = {0};

    for (size_t way = 0; way < 2; way++)
        measure_queue(&now.bottlenecks[way], &since->bottlenecks[way], &result);
    for (size_t i = 0; i < run->flow_count; i++) {
        size_t way = run->flows[i]->forth.host;

        result.shares[i] = percent(now.flows[i].new_bytes - since->flows[i].new_bytes,
                                   (uint64_t)(now.capacity[way] - since->capacity[way]));
        measure_delays(run->flows[i], since->time, now.time - GRACE, &result.figures);
    }
    measure_work(run, &now, since, &result);
    return result;
}
