/*
 * Shares the pool among its users, so that memory follows use. While pages are free, anyone may
 * have them. When they run short, a little over half goes to whoever is storing, in proportion to
 * how fast, and the rest is shared evenly: so the busy get room, and nobody starves.
 */
#ifndef LIBRE_CACHE_BUDGET_H
#define LIBRE_CACHE_BUDGET_H

#include <stddef.h>
#include <stdint.h>

/* One direction of one peer. All figures are pages. Begin with zeros. */
struct re_account {
    uint32_t used;   /* set by the caller */
    uint64_t opened; /* set by the caller: pages ever begun, new or reused */
    uint32_t limit;  /* the result; moves only when it must, since a change may cost a message */

    uint64_t opened_before;
    uint32_t demand;
    double rate;
    uint32_t guarantee;
};

/*
 * Sets each account's limit. Call it several times a second while data flows. The limits add up to
 * more than there is, so also call it whenever the pool is low.
 */
void re_budget_share(struct re_account *const *accounts, size_t count, uint32_t pages);

#endif
