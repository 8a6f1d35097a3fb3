/* A peer with a valid key that makes up keeps, recalls, answers and sketched runs. */
#ifndef TESTS_SIM_TRICKSTER_H
#define TESTS_SIM_TRICKSTER_H

#include "tests/sim/traffic.h"

/*
 * Plays tricks on `link` while all links carry traffic. Returns how many made-up runs were
 * delivered. The world must not be run afterwards.
 */
uint64_t trickster_run(struct link *link, struct chance *chance, struct traffic *traffic);

#endif
