/* Places in a history, as both ends name them. */
#ifndef LIBRE_CACHE_EXTENT_H
#define LIBRE_CACHE_EXTENT_H

#include "libre/base/protocol.h"

/* Where a slice's stored bytes go. What does not fit its page begins `next_page`. */
struct re_extent {
    uint64_t generation; /* of the first page; that of next_page is one more */
    uint32_t position;
    uint16_t length;
    uint16_t next_page;
};

/* Bytes of one page that both ends hold. */
struct re_holding {
    uint64_t generation;
    uint32_t position;
    uint32_t length;
};

static inline uint32_t re_page_of(uint32_t position)
{
    return position >> RE_PAGE_BITS;
}

static inline uint32_t re_offset_of(uint32_t position)
{
    return position % RE_PAGE_SIZE;
}

static inline uint32_t re_position(uint32_t page, uint32_t offset)
{
    return page << RE_PAGE_BITS | offset;
}

/* How many of the bytes go to the first page. */
static inline uint32_t re_extent_first(const struct re_extent *extent)
{
    uint32_t room = RE_PAGE_SIZE - re_offset_of(extent->position);

    return extent->length < room ? extent->length : room;
}

/* The position of the stored byte that has `before` others before it. */
static inline uint32_t re_extent_at(const struct re_extent *extent, uint32_t before)
{
    uint32_t first = re_extent_first(extent);

    return before < first ? extent->position + before
                          : re_position(extent->next_page, before - first);
}

#endif
