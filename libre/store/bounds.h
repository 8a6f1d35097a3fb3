/* What follows from a store's size. */
#ifndef LIBRE_STORE_BOUNDS_H
#define LIBRE_STORE_BOUNDS_H

#include <stdint.h>

enum {
    RE_STORE_SEGMENT_MAX = 64 << 20,
};

struct re_bounds {
    uint64_t size;
    uint64_t table_size;
    uint64_t pages; /* so many that the table has their digests, and a hook or more for each */
    uint64_t segments;
    uint32_t segment_size; /* of its label and records */
    uint32_t segment_pages;
    uint64_t draft_pages; /* in all open segments, whose directories wait in memory */
};

struct re_bounds re_bounds_for(uint64_t size);

#endif
