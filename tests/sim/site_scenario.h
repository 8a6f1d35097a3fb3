/* A site of any shape, with any traffic and any mishaps, all from one seed. */
#ifndef TESTS_SIM_SITE_SCENARIO_H
#define TESTS_SIM_SITE_SCENARIO_H

#include "tests/sim/site.h"

struct site_totals {
    struct site_counts counts;
    uint64_t ordered_flows; /* that were held to seeing no reordering */
    uint64_t recalled_pages;
    uint64_t false_positives;
    uint64_t shed_frames;
};

void site_scenario_run(uint64_t seed, struct site_totals *totals);

#endif
