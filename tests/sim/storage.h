/* The part of a scenario that concerns depots and disks. */
#ifndef TESTS_SIM_STORAGE_H
#define TESTS_SIM_STORAGE_H

#include "tests/sim/world.h"

struct storage_totals {
    uint64_t holds;
    uint64_t written_pages;
    uint64_t failed_pages;
    uint64_t read_pages;
    uint64_t damaged_pages;
    uint64_t evicted_bytes;
    uint64_t second_nights;
};

/* Lets most hosts recall, and gives none, some or all of them a store. */
void storage_choose(struct chance *chance, struct world_setup *setup);

/* Something befalls the host's disk or its errands, or all is well again. */
void storage_have_mishap(struct chance *chance, struct host *host);
void storage_mend(struct host *host);

/* Adds up the store's figures, and restarts the host after any kind of end. */
void storage_restart(struct chance *chance, struct host *host, struct storage_totals *totals);
void storage_add_totals(struct storage_totals *totals, const struct host *host);

/*
 * For a mended world. If a link has ample room and a store at its far end, new data must be
 * recalled after a restart of both ends, whatever is left on the disks.
 */
void storage_check_second_night(struct chance *chance, struct world *world,
                                struct storage_totals *totals);

#endif
