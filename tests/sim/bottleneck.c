#include "tests/sim/bottleneck.h"

#include "libre/base/util.h"

enum {
    NANOSECONDS = 1000, /* in a unit of re_time */
};

static uint64_t time_to_send(const struct bottleneck *bottleneck, size_t length)
{
    return length * RE_SECOND * NANOSECONDS / bottleneck->rate;
}

static uint64_t backlog_at(const struct bottleneck *bottleneck, re_time now)
{
    uint64_t passed = (now - RE_MIN(now, bottleneck->clock)) * NANOSECONDS;

    return bottleneck->backlog - RE_MIN(bottleneck->backlog, passed);
}

re_time bottleneck_delay(const struct bottleneck *bottleneck, re_time now)
{
    return bottleneck->polices ? 0 : backlog_at(bottleneck, now) / NANOSECONDS;
}

/* A token bucket drops just what a queue of its size would drop, so one backlog serves both. */
struct passage bottleneck_pass(struct bottleneck *bottleneck, size_t length, bool ect, re_time now)
{
    uint64_t backlog = backlog_at(bottleneck, now) + time_to_send(bottleneck, length);
    re_time wait = bottleneck_delay(bottleneck, now);
    bool marked = ect && bottleneck->mark_above != 0 && wait > bottleneck->mark_above;

    if (backlog > time_to_send(bottleneck, bottleneck->size)) {
        bottleneck->counts.drops++;
        return (struct passage){.dropped = true};
    }
    bottleneck->clock = RE_MAX(bottleneck->clock, now);
    bottleneck->backlog = backlog;
    bottleneck->counts.packets++;
    bottleneck->counts.bytes += length;
    bottleneck->counts.marks += marked;
    bottleneck->counts.waited += wait;
    return (struct passage){.marked = marked,
                            .leaves = bottleneck->clock + bottleneck_delay(bottleneck, now)};
}
