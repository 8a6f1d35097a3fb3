/*
 * Where a page lies that is outside the history. Each peer is an owner, with a shelf for what it
 * was sent and one for what it sent. A shelf's pages are numbered in the order of their coming.
 */
#ifndef LIBRE_CACHE_ADDRESS_H
#define LIBRE_CACHE_ADDRESS_H

#include <stdbool.h>
#include <stdint.h>

enum {
    RE_OWNERS = 1024,
    RE_SHELVES = 2 * RE_OWNERS,
    RE_ORDINAL_BITS = 28,
    RE_ORDINAL_MASK = (1 << RE_ORDINAL_BITS) - 1, /* ordinals wrap around */
    RE_ADDRESS_BITS = RE_ORDINAL_BITS + 11,
};

typedef uint64_t re_address;

static inline uint32_t re_shelf(uint32_t owner, bool received)
{
    return 2 * owner + received;
}

static inline re_address re_address_at(uint32_t shelf, uint64_t ordinal)
{
    return (uint64_t)shelf << RE_ORDINAL_BITS | (ordinal & RE_ORDINAL_MASK);
}

static inline uint32_t re_shelf_of(re_address address)
{
    return (uint32_t)(address >> RE_ORDINAL_BITS);
}

static inline uint32_t re_owner_of(re_address address)
{
    return re_shelf_of(address) / 2;
}

static inline uint32_t re_ordinal_of(re_address address)
{
    return (uint32_t)address & RE_ORDINAL_MASK;
}

static inline re_address re_address_after(re_address address, uint32_t pages)
{
    return re_address_at(re_shelf_of(address), address + pages);
}

#endif
