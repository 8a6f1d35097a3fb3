/* What a seed stands for: hosts, traffic and mishaps, and the promises that must outlast them. */
#ifndef TESTS_SIM_SCENARIO_H
#define TESTS_SIM_SCENARIO_H

#include "tests/sim/liar.h"
#include "tests/sim/reroutes.h"
#include "tests/sim/storage.h"

struct scenario_totals {
    struct re_counters sent;
    uint64_t delivered; /* frames */
    uint64_t held;      /* likewise */
    uint64_t restarts;
    struct storage_totals storage;
    struct reroute_totals reroutes;
    struct liar_totals lies;
    uint64_t tricks; /* made-up runs that were delivered */
};

/* `large` is the share of frames that have more than a few hundred bytes. Aborts on a fault. */
void scenario_run(uint64_t seed, uint64_t frames, double large, struct scenario_totals *totals);

#endif
