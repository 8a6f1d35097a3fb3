/*
 * What a host has beyond its links: the way of errands, the hooks of its mirrors, and a store.
 *
 * It aborts if the store outgrows its size, or gives a peer bytes that neither that peer nor a
 * member of its group has brought.
 */
#ifndef TESTS_SIM_DEPOT_H
#define TESTS_SIM_DEPOT_H

#include "libre/link/errand.h"
#include "tests/sim/ramdisk.h"

/* Whatever contains these bytes must not reach the store. */
#define DEPOT_TABOO "never to be kept"

/* With zeros the host is of a release that knows no recalls. */
struct depot_setup {
    bool recalls;
    uint64_t store_size; /* 0 for no store; a change counts from the next start */

    /* These may be changed at any time. */
    re_time errand_delay;
    double errand_refusals; /* the chance that there is no room for one */
    double errand_loss;
    re_time disk_delay; /* of each errand that touches it */
    bool hung;
};

/* How a host's run ends. */
enum depot_end {
    DEPOT_STOP,
    DEPOT_KILL,
    DEPOT_POWER_CUT,
    DEPOT_ROLLBACK, /* to the last depot_back_up() */
    DEPOT_LOSS,     /* of all files */
};

struct depot_queue {
    struct depot_errand *first;
    struct depot_errand *last;
    size_t count;
};

struct depot {
    struct host *host;
    struct chance chance;
    struct re_hook_table resident;
    struct depot_queue for_store;
    struct depot_queue for_links;

    struct re_store *store; /* NULL for none */
    uint64_t store_size;
    bool loaded;
    re_time busy_until;
    re_time tend_due;
    uint64_t faults; /* that the store has reported since its start */

    /* These outlast a restart. */
    struct ramdisk disk;
    struct ramdisk backup;
    struct depot_deposit *deposits;
    size_t deposit_count;
};

struct link;

/* On zeros. */
void depot_init(struct depot *depot, struct host *host, uint64_t seed);
void depot_free(struct depot *depot);
void depot_start(struct depot *depot);
void depot_stop(struct depot *depot, enum depot_end end);

struct re_depot depot_interface(struct depot *depot, struct link *link);

/* Runs the errands that are due, but none that a link sent before its last meeting. */
void depot_step(struct depot *depot, re_time now);

void depot_back_up(struct depot *depot);

#endif
