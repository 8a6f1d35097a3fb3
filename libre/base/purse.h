/*
 * Memory for what waits: frames in a queue, and datagrams kept for a repair. A purse may always
 * hold RE_PURSE_OWN bytes. Beyond that it draws on a reserve that it shares with others, but only
 * while it holds less than the reserve has left (Choudhury and Hahne's dynamic threshold). So one
 * purse gets half of the reserve at most, and no number of greedy ones shuts out another.
 */
#ifndef LIBRE_BASE_PURSE_H
#define LIBRE_BASE_PURSE_H

#include <stdbool.h>
#include <stddef.h>

enum {
    RE_PURSE_OWN = 128 << 10,
    RE_RESERVE_SIZE = 32 << 20,
};

/* One thread's. */
struct re_reserve {
    size_t size;
    size_t used;
};

/* Begin with zeros and a reserve. */
struct re_purse {
    struct re_reserve *reserve;
    size_t used;
};

bool re_purse_allows(const struct re_purse *purse, size_t size);

/* NULL if it is not allowed, or without memory. */
void *re_purse_take(struct re_purse *purse, size_t size);
void re_purse_return(struct re_purse *purse, void *block, size_t size);

#endif
