/*
 * The hooks of the slices that have just left, so that a flow which carries the same bytes as
 * another can wait until those are acknowledged, and then refer to them.
 */
#ifndef LIBRE_SITE_FORERUNNERS_H
#define LIBRE_SITE_FORERUNNERS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "libre/base/protocol.h"

enum {
    RE_FORERUNNERS = 16384, /* the hooks of 32 MB */
};

struct re_forerunner {
    uint32_t tag;
    uint32_t flow;
    uint32_t slice; /* the low bits of its number */
};

/* Begin with zeros. */
struct re_forerunners {
    uint64_t last_flow;
    re_time last_seen;
    re_time crowded_until;
    struct re_forerunner entries[RE_FORERUNNERS];
};

/* A frame's hooks, and the link and flow whose they are. */
struct re_runner {
    uint32_t owner;
    uint64_t flow;
    const uint64_t *hooks;
    size_t count;
};

/* For each frame of bulk. Looking for hooks is worth its time only while several flows run. */
void re_forerunners_see(struct re_forerunners *forerunners, uint64_t flow, re_time now);
bool re_forerunners_are_crowded(const struct re_forerunners *forerunners, re_time now);

/* A hook stays with a slice from `floor` on that has it already. */
void re_forerunners_note(struct re_forerunners *forerunners, const struct re_runner *runner,
                         uint64_t floor, uint64_t slice);

/*
 * If other flows have many of these hooks in the slices from `floor` to `next`, returns the number
 * after the last of those; else 0.
 */
uint64_t re_forerunners_find(const struct re_forerunners *forerunners,
                             const struct re_runner *runner, uint64_t floor, uint64_t next);

#endif
