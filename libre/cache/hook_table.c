#include "libre/cache/hook_table.h"

#include <stdlib.h>

#define XXH_INLINE_ALL
#include <xxhash.h>

#include "libre/base/util.h"

/* An entry, from the top: 22 bits of tag, which are never all 0, 3 of rank, 39 of address. */
enum {
    TAG_SHIFT = RE_ADDRESS_BITS + 3,
    TAG_MASK = (1 << (64 - TAG_SHIFT)) - 1,
    BUCKET_SIZE = RE_HOOK_WAYS * sizeof(uint64_t),
};

struct place {
    _Atomic uint64_t *bucket;
    uint64_t tag;
};

static re_address address_of(uint64_t entry)
{
    return entry & ((UINT64_C(1) << RE_ADDRESS_BITS) - 1);
}

/* A vacancy ranks above all. */
static unsigned rank_of(uint64_t entry)
{
    return entry == 0 ? RE_HOOK_RANKS : (unsigned)(entry >> RE_ADDRESS_BITS) % RE_HOOK_RANKS;
}

static uint64_t load(const _Atomic uint64_t *entry)
{
    return atomic_load_explicit(entry, memory_order_relaxed);
}

static void store(_Atomic uint64_t *entry, uint64_t value)
{
    atomic_store_explicit(entry, value, memory_order_relaxed);
}

static struct place place_of(const struct re_hook_table *table, uint32_t owner, uint64_t hook)
{
    uint64_t hash = XXH3_64bits_withSeed(&hook, sizeof hook, table->seed + owner);
    size_t bucket = (size_t)((hash >> 32) * table->buckets >> 32);

    return (struct place){table->entries + bucket * RE_HOOK_WAYS, RE_MAX(hash & TAG_MASK, 1)};
}

static bool matches(uint64_t entry, struct place place, uint32_t owner)
{
    return entry >> TAG_SHIFT == place.tag && re_owner_of(address_of(entry)) == owner;
}

bool re_hook_table_init(struct re_hook_table *table, uint64_t size, uint64_t seed)
{
    *table = (struct re_hook_table){
        .buckets = (uint32_t)RE_MIN(size / BUCKET_SIZE + 1, UINT32_MAX),
        .seed = seed,
    };
    table->entries = calloc(table->buckets, BUCKET_SIZE);
    return table->entries != NULL;
}

void re_hook_table_free(struct re_hook_table *table)
{
    free(table->entries);
    table->entries = NULL;
}

void re_hook_table_prefetch(const struct re_hook_table *table, uint32_t owner, uint64_t hook)
{
    const _Atomic uint64_t *bucket = place_of(table, owner, hook).bucket;

    __builtin_prefetch(bucket);
    __builtin_prefetch(bucket + RE_HOOK_WAYS / 2);
    __builtin_prefetch(bucket + RE_HOOK_WAYS - 1);
}

void re_hook_table_add(struct re_hook_table *table, uint64_t hook, unsigned rank,
                       re_address address)
{
    uint32_t owner = re_owner_of(address);
    struct place place = place_of(table, owner, hook);
    size_t choice = RE_HOOK_WAYS;
    unsigned highest = rank;

    for (size_t i = 0; i < RE_HOOK_WAYS && highest < RE_HOOK_RANKS; i++) {
        uint64_t entry = load(place.bucket + i);
        unsigned weakness = matches(entry, place, owner) ? RE_HOOK_RANKS : rank_of(entry);

        if (weakness >= highest) {
            highest = weakness;
            choice = i;
        }
    }
    if (choice == RE_HOOK_WAYS)
        return;
    /* The newest come first. Moving from the back hides none from a reader. */
    for (; choice > 0; choice--)
        store(place.bucket + choice, load(place.bucket + choice - 1));
    store(place.bucket, place.tag << TAG_SHIFT | (uint64_t)rank << RE_ADDRESS_BITS | address);
}

bool re_hook_table_find(const struct re_hook_table *table, uint32_t owner, uint64_t hook,
                        re_address *address)
{
    struct place place = place_of(table, owner, hook);

    for (size_t i = 0; i < RE_HOOK_WAYS; i++) {
        uint64_t entry = load(place.bucket + i);

        if (matches(entry, place, owner)) {
            *address = address_of(entry);
            return true;
        }
    }
    return false;
}

void re_hook_table_sweep(struct re_hook_table *table, uint32_t buckets,
                         bool (*is_gone)(void *context, re_address address), void *context)
{
    for (buckets = RE_MIN(buckets, table->buckets); buckets > 0; buckets--) {
        _Atomic uint64_t *bucket = table->entries + (size_t)table->swept * RE_HOOK_WAYS;

        for (size_t i = 0; i < RE_HOOK_WAYS; i++) {
            uint64_t entry = load(bucket + i);

            if (entry != 0 && is_gone(context, address_of(entry)))
                store(bucket + i, 0);
        }
        table->swept = (table->swept + 1) % table->buckets;
    }
}
