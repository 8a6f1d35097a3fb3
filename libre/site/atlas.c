#include "libre/site/atlas.h"

#include "libre/base/util.h"

enum {
    CACHE_SHARE = 512, /* so it has four entries for each strong hook that the cache can hold */
    SIZE_MIN = 256 << 10,
    OPENED_BITS = 18, /* what an ordinal has beside an owner */
    OPENED_MASK = (1 << OPENED_BITS) - 1,
};

_Static_assert(RE_OWNERS << OPENED_BITS == 1 << RE_ORDINAL_BITS, "an entry is one ordinal");

bool re_atlas_init(struct re_atlas *atlas, uint64_t cache_size, uint64_t seed)
{
    return re_hook_table_init(&atlas->table, RE_MAX(cache_size / CACHE_SHARE, SIZE_MIN), seed);
}

void re_atlas_free(struct re_atlas *atlas)
{
    re_hook_table_free(&atlas->table);
}

void re_atlas_note(struct re_atlas *atlas, uint64_t region, uint64_t hook,
                   struct re_whereabouts whereabouts)
{
    uint32_t entry = whereabouts.owner << OPENED_BITS | (whereabouts.opened & OPENED_MASK);

    re_hook_table_add(&atlas->table, hook ^ region, 0, re_address_at(0, entry));
}

bool re_atlas_find(const struct re_atlas *atlas, uint64_t region, uint64_t hook,
                   struct re_whereabouts *whereabouts)
{
    re_address address;

    if (!re_hook_table_find(&atlas->table, 0, hook ^ region, &address))
        return false;
    whereabouts->owner = re_ordinal_of(address) >> OPENED_BITS;
    whereabouts->opened = re_ordinal_of(address) & OPENED_MASK;
    return true;
}

uint32_t re_atlas_age(struct re_whereabouts whereabouts, uint64_t opened)
{
    return (uint32_t)(opened - whereabouts.opened) & OPENED_MASK;
}
