/* Memory for things that are needed briefly: each new claim overwrites the oldest. */
#ifndef LIBRE_BASE_RING_H
#define LIBRE_BASE_RING_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Places only grow, and none is 0. */
struct re_ring {
    uint8_t *bytes;
    size_t size;
    uint64_t next;
    uint64_t reached;
};

/* The memory starts as zeros, untouched. */
bool re_ring_init(struct re_ring *ring, size_t size);
void re_ring_free(struct re_ring *ring);

/* The place of `length` contiguous bytes, which must be no more than the ring's size. */
uint64_t re_ring_claim(struct re_ring *ring, size_t length);

/* Takes back the newest claim, so that a ring that is never behind stays in the cache. */
void re_ring_release(struct re_ring *ring, uint64_t place, size_t length);

/* NULL once any of the claim may have been overwritten. */
uint8_t *re_ring_at(const struct re_ring *ring, uint64_t place);

#endif
