#include "libre/site/placement.h"

#include <math.h>

#define XXH_INLINE_ALL
#include <xxhash.h>

#include "libre/base/util.h"
#include "libre/base/wire.h"

const char *const re_placement_names[] = {"auto", "utility", "hash", "random", "last", NULL};

/* Between 0 and 1, and neither. All hosts get the same, whatever their byte order. */
static double draw(uint64_t key, uint64_t name)
{
    uint8_t bytes[2 * sizeof key];

    re_put(bytes, key, sizeof key);
    re_put(bytes + sizeof key, name, sizeof name);
    return ((double)(XXH3_64bits(bytes, sizeof bytes) >> 12) + 0.5) * 0x1p-52;
}

/* Each wins in proportion to its size, and one that comes or goes moves only its own keys. */
static size_t by_hash(const struct re_candidate *candidates, size_t count, uint64_t key)
{
    size_t best = 0;
    double highest = 0;

    for (size_t i = 0; i < count; i++) {
        double score = (double)candidates[i].room.size / -log(draw(key, candidates[i].name));

        if (score > highest) {
            highest = score;
            best = i;
        }
    }
    return best;
}

/* The hops that a byte saves before it is evicted, less those of the byte that it evicts. */
static double profit(uint32_t hops, const struct re_room *room, const struct re_demand *demand)
{
    double intake = (double)room->turnover + (double)RE_MAX(demand->size, 1);
    double lifetime = RE_MIN((double)room->size / intake, 1);

    return hops * lifetime * (demand->reuses - room->cost);
}

static size_t by_utility(const struct re_candidate *candidates, size_t count,
                         const struct re_demand *demand)
{
    size_t best = count;
    double highest = 0;

    for (size_t i = 0; i < count; i++) {
        double gain = profit(candidates[i].hops, &candidates[i].room, demand);

        if (gain > highest && !candidates[i].room.declines) {
            highest = gain;
            best = i;
        }
    }
    return best;
}

/* Adds up the first caches, which are equally far. Returns how many those are. */
static size_t pool(const struct re_candidate *candidates, size_t count, struct re_room *sum)
{
    size_t pooled = 0;

    *sum = (struct re_room){.declines = true};
    for (; pooled < count && candidates[pooled].hops == candidates->hops; pooled++) {
        const struct re_room *room = &candidates[pooled].room;

        sum->size += room->size;
        sum->turnover += room->turnover;
        sum->cost += room->cost;
        sum->declines &= room->declines;
    }
    sum->cost /= (double)pooled;
    return pooled;
}

/* Where nothing is worth its cost, the nearest still share by hash, as other senders expect. */
static size_t by_both(const struct re_candidate *candidates, size_t count,
                      const struct re_demand *demand)
{
    size_t best = 0;
    size_t best_count = 0;
    double highest = 0;

    for (size_t first = 0, pooled; first < count; first += pooled) {
        struct re_room room;
        double gain;

        pooled = pool(candidates + first, count - first, &room);
        gain = room.declines ? 0 : RE_MAX(profit(candidates[first].hops, &room, demand), 0);
        if (first == 0 || gain > highest) {
            highest = gain;
            best = first;
            best_count = pooled;
        }
    }
    return best + by_hash(candidates + best, best_count, demand->key);
}

size_t re_place(enum re_placement placement, const struct re_candidate *candidates, size_t count,
                const struct re_demand *demand)
{
    if (count == 0)
        return 0;
    switch (placement) {
    case RE_PLACE_AUTO:
        return by_both(candidates, count, demand);
    case RE_PLACE_UTILITY:
        return by_utility(candidates, count, demand);
    case RE_PLACE_HASH:
        return by_hash(candidates, count, demand->key);
    case RE_PLACE_RANDOM:
        return (size_t)(demand->chance % count);
    default:
        return 0;
    }
}
