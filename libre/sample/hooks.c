#include "libre/sample/hooks.h"

#include "libre/base/util.h"
#include "libre/sample/wide.h"

enum {
    BLOCK = 4096,
    /* Data in which every place is an anchor must not cost much more than any other. */
    BLOCK_ANCHORS = 3 * BLOCK / RE_HOOK_PERIOD,
    SCARCE_SHARE = 4, /* of the usual number of anchors */
};

/* Returns the new count. */
static size_t insert(uint64_t *hooks, size_t count, size_t room, uint64_t hook)
{
    size_t place = count;

    while (place > 0 && hooks[place - 1] > hook)
        place--;
    if (place == room || (place > 0 && hooks[place - 1] == hook))
        return count;
    count = RE_MIN(count + 1, room);
    memmove(hooks + place + 1, hooks + place, (count - place - 1) * sizeof *hooks);
    hooks[place] = hook;
    return count;
}

/* Returns how many. Where ordinary anchors are scarce or crowded, wide ones follow them. */
static size_t find_anchors(const struct re_kernels *kernels, const struct re_anchor_search *search,
                           uint32_t anchors[2 * BLOCK_ANCHORS])
{
    const uint8_t *first = search->data + search->begin;
    size_t places = search->end - search->begin;
    size_t count = kernels->anchors(search, anchors, BLOCK_ANCHORS);
    size_t length = places + RE_WIDE_WIDTH - 1;

    if (count < BLOCK_ANCHORS && count >= places / RE_HOOK_PERIOD / SCARCE_SHARE)
        return count;
    if (kernels->match(first, first + 1, length) == length)
        return count; /* one value has none, and this is quicker */
    return count + re_wide_anchors(search, anchors + count, BLOCK_ANCHORS);
}

static struct re_anchor_search begin_search(struct re_bytes bytes)
{
    return (struct re_anchor_search){bytes.data, 0, 0, re_anchor_threshold(RE_HOOK_PERIOD)};
}

/* Returns false after the last. */
static bool next_block(struct re_anchor_search *search, size_t length)
{
    size_t places = length - RE_MIN(length, RE_HOOK_SPAN - 1);

    search->begin = search->end;
    search->end = RE_MIN(search->begin + BLOCK, places);
    return search->begin < places;
}

size_t re_hooks_find(const struct re_kernels *kernels, struct re_bytes bytes, uint64_t *hooks,
                     size_t room)
{
    size_t count = 0;

    for (struct re_anchor_search search = begin_search(bytes); next_block(&search, bytes.length);) {
        uint32_t anchors[2 * BLOCK_ANCHORS];
        size_t found = find_anchors(kernels, &search, anchors);

        for (size_t i = 0; i < found; i++) {
            uint64_t hash = kernels->checksum(bytes.data + anchors[i], RE_HOOK_SPAN);

            if (hash >> RE_HOOK_BITS == 0)
                count = insert(hooks, count, room, hash);
        }
    }
    return count;
}

size_t re_hook_locate(const struct re_kernels *kernels, struct re_bytes bytes, uint64_t hook)
{
    for (struct re_anchor_search search = begin_search(bytes); next_block(&search, bytes.length);) {
        uint32_t anchors[2 * BLOCK_ANCHORS];
        size_t found = find_anchors(kernels, &search, anchors);

        for (size_t i = 0; i < found; i++)
            if (kernels->checksum(bytes.data + anchors[i], RE_HOOK_SPAN) == hook)
                return anchors[i];
    }
    return 0;
}

size_t re_hooks_strong(const uint64_t *hooks, size_t count)
{
    while (count > 0 && !re_hook_is_strong(hooks[count - 1]))
        count--;
    return count;
}
