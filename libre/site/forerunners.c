#include "libre/site/forerunners.h"

#include "libre/base/util.h"

enum {
    WORTHWHILE_SHARE = 8, /* of a frame's hooks; less is not worth a round trip */
    TAG_SHIFT = 16,
};

#define COMPANY RE_SECOND

void re_forerunners_see(struct re_forerunners *forerunners, uint64_t flow, re_time now)
{
    if (flow != forerunners->last_flow && forerunners->last_seen != 0 &&
        now < forerunners->last_seen + COMPANY)
        forerunners->crowded_until = RE_MAX(forerunners->crowded_until, now + RE_REPEAT_GRACE);
    forerunners->last_flow = flow;
    forerunners->last_seen = now;
}

bool re_forerunners_are_crowded(const struct re_forerunners *forerunners, re_time now)
{
    return now < forerunners->crowded_until;
}

static size_t place_of(const struct re_runner *runner, size_t i)
{
    return (size_t)((runner->hooks[i] + runner->owner) % RE_FORERUNNERS);
}

static uint32_t tag_of(const struct re_runner *runner, size_t i)
{
    return (uint32_t)(runner->hooks[i] >> TAG_SHIFT);
}

/* The number after its slice, if that is from `floor` to `next` and has the hook; else 0. */
static uint64_t end_of(const struct re_forerunner *entry, uint32_t tag, uint64_t floor,
                       uint64_t next)
{
    uint64_t slice = floor + (uint32_t)(entry->slice - floor);

    return entry->tag == tag && slice < next ? slice + 1 : 0;
}

void re_forerunners_note(struct re_forerunners *forerunners, const struct re_runner *runner,
                         uint64_t floor, uint64_t slice)
{
    for (size_t i = 0; i < runner->count; i++) {
        struct re_forerunner *entry = &forerunners->entries[place_of(runner, i)];

        if (end_of(entry, tag_of(runner, i), floor, slice) == 0)
            *entry =
                (struct re_forerunner){tag_of(runner, i), (uint32_t)runner->flow, (uint32_t)slice};
    }
}

uint64_t re_forerunners_find(const struct re_forerunners *forerunners,
                             const struct re_runner *runner, uint64_t floor, uint64_t next)
{
    uint64_t last = 0;
    size_t found = 0;

    for (size_t i = 0; i < runner->count; i++) {
        const struct re_forerunner *entry = &forerunners->entries[place_of(runner, i)];
        uint64_t end = end_of(entry, tag_of(runner, i), floor, next);

        if (end != 0 && entry->flow != (uint32_t)runner->flow) {
            last = RE_MAX(last, end);
            found++;
        }
    }
    return found * WORTHWHILE_SHARE >= runner->count ? last : 0;
}
