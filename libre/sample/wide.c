#include "libre/sample/wide.h"

/* No run of one value is an anchor under it, at the periods that are used. */
static const uint64_t MULTIPLIER = UINT64_C(0xd6e8feb86659fd93);

size_t re_wide_anchors(const struct re_anchor_search *search, uint32_t *anchors, size_t room)
{
    const uint8_t *last = search->data + RE_WIDE_WIDTH - 1;
    uint64_t threshold = (uint64_t)search->threshold << 32;
    size_t end = search->end;
    uint64_t sum = 0; /* each byte is doubled until it has left the word */
    size_t count = 0;

    if (search->begin >= end || room == 0)
        return 0;
    for (size_t i = 0; i < RE_WIDE_WIDTH - 1; i++)
        sum = 2 * sum + search->data[search->begin + i];
#pragma GCC unroll 4
    for (size_t at = search->begin; at < end; at++) {
        sum = 2 * sum + last[at];
        if (sum * MULTIPLIER < threshold)
            continue;
        anchors[count++] = (uint32_t)at;
        if (count == room)
            break;
    }
    return count;
}
