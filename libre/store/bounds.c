#include "libre/store/bounds.h"

#include "libre/base/util.h"
#include "libre/store/record.h"

/*
 * The index may take 32 bytes for each 64 KiB of the size. The table has 25 of them, and most of
 * the rest hold the offsets of the pages, of which there is at most one for each 48 KiB.
 */
enum {
    TABLE_BYTES = 25,
    TABLE_FLOOR = 4 << 20,
    TABLE_BYTES_OF_4_PAGES = 3 * TABLE_BYTES,
    SEGMENTS = 64,
    SEGMENT_FLOOR = 1 << 20,
    TINY_SHARE = 16, /* no floor takes more of a store than this */
    SHORT_SEGMENTS = 2 * RE_SHELVES,
    DRAFT_SHARE = 512,
    DRAFT_FLOOR = 4 * RE_DIRECTORY_PAGES,
};

static uint64_t at_least(uint64_t value, uint64_t floor, uint64_t size)
{
    return RE_MAX(value, RE_MIN(floor, size / TINY_SHARE + 1));
}

struct re_bounds re_bounds_for(uint64_t size)
{
    struct re_bounds bounds = {.size = size};
    uint64_t segment_size = at_least(size / SEGMENTS, SEGMENT_FLOOR, size);

    bounds.table_size = at_least(size / RE_PAGE_SIZE * TABLE_BYTES, TABLE_FLOOR, size);
    bounds.pages = 4 * bounds.table_size / TABLE_BYTES_OF_4_PAGES;
    bounds.segment_size = (uint32_t)RE_MIN(segment_size, RE_STORE_SEGMENT_MAX);
    bounds.segment_pages = (uint32_t)RE_MIN(bounds.pages / SEGMENTS + 1, RE_DIRECTORY_PAGES);
    bounds.segments = 2 * size / bounds.segment_size + SHORT_SEGMENTS;
    bounds.draft_pages = RE_MAX(bounds.pages / DRAFT_SHARE, DRAFT_FLOOR);
    return bounds;
}
