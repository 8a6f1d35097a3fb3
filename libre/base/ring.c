#include "libre/base/ring.h"

#include <stdlib.h>

#include "libre/base/util.h"

bool re_ring_init(struct re_ring *ring, size_t size)
{
    *ring = (struct re_ring){.bytes = calloc(size, 1), .size = size, .next = size, .reached = size};
    return ring->bytes != NULL;
}

void re_ring_free(struct re_ring *ring)
{
    free(ring->bytes);
    ring->bytes = NULL;
}

uint64_t re_ring_claim(struct re_ring *ring, size_t length)
{
    size_t room = ring->size - (size_t)(ring->next % ring->size);
    uint64_t place = length <= room ? ring->next : ring->next + room;

    ring->next = place + length;
    ring->reached = RE_MAX(ring->reached, ring->next);
    return place;
}

void re_ring_release(struct re_ring *ring, uint64_t place, size_t length)
{
    if (place + length == ring->next)
        ring->next = place;
}

uint8_t *re_ring_at(const struct re_ring *ring, uint64_t place)
{
    return place != 0 && ring->reached <= place + ring->size ? ring->bytes + place % ring->size
                                                             : NULL;
}
