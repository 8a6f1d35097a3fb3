/* A peer with a valid key whose frames lie about their offloads, and cost more than they weigh. */
#ifndef TESTS_SIM_LIAR_H
#define TESTS_SIM_LIAR_H

#include "tests/sim/world.h"

struct liar_totals {
    uint64_t packets; /* that reached a device */
    uint64_t refused; /* frames */
    uint64_t unpaid;  /* datagrams that the meter cut short */
};

/* Lies on `link` for a while. The link's ledger and counters mean nothing afterwards. */
void liar_run(struct link *link, struct chance *chance, struct liar_totals *totals);

#endif
