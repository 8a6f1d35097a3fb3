/* The part of a scenario in which links have several ways, which fail and return. */
#ifndef TESTS_SIM_DETOURS_H
#define TESTS_SIM_DETOURS_H

#include "tests/sim/world.h"

struct detour_totals {
    struct junction_counts counts;
    uint64_t turned_away;
};

void detours_choose(struct chance *chance, struct world_setup *setup);

/* Changes a way of this link, and lets a while pass. `bottleneck` is for its stream. */
void detours_have_mishap(struct chance *chance, struct link *link, struct bottleneck *bottleneck);

/* Mends all but some ways, and then these too. Each time, links must find the best that works. */
void detours_settle(struct chance *chance, struct world *world);

/* Blocks UDP in both directions or mends it, and waits until both sides have followed. */
void detours_block(struct link *link, bool blocked);

void detours_add_totals(struct detour_totals *totals, const struct world *world);

#endif
