/* Runs the errands that links send to the store. */
#ifndef LIBRE_LINK_CLERK_H
#define LIBRE_LINK_CLERK_H

#include "libre/link/errand.h"
#include "libre/store/store.h"

/* The page that an errand would read, if any: for working out `following`. Looks in memory only. */
bool re_clerk_locate(const struct re_store *store, uint32_t owner, const struct re_errand *errand,
                     re_address *address);

/*
 * Returns whether there is a reply, whose bytes are valid until the store is next used.
 * `following` and `now` are as for re_store_read().
 */
bool re_clerk_run(struct re_store *store, uint32_t owner, const struct re_errand *errand,
                  uint32_t following, uint64_t now, struct re_errand *reply);

#endif
