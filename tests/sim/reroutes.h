/* The part of a scenario in which links have several ways, which fail and return. */
#ifndef TESTS_SIM_REROUTES_H
#define TESTS_SIM_REROUTES_H

#include "tests/sim/world.h"

struct reroute_totals {
    struct junction_counts counts;
    uint64_t turned_away;
};

void reroutes_choose(struct chance *chance, struct world_setup *setup);

/* Changes a way of this link, and lets a while pass. `bottleneck` is for its stream. */
void reroutes_have_mishap(struct chance *chance, struct link *link, struct bottleneck *bottleneck);

/* Mends all but some ways, and then these too. Each time, links must find the best that works. */
void reroutes_settle(struct chance *chance, struct world *world);

/* Blocks UDP in both directions or mends it, and waits until both sides have followed. */
void reroutes_block(struct link *link, bool blocked);

void reroutes_add_totals(struct reroute_totals *totals, const struct world *world);

#endif
