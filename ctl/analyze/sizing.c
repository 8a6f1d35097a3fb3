#include "ctl/analyze/sizing.h"

#include <stdlib.h>

#define XXH_INLINE_ALL
#include <xxhash.h>

#include "libre/base/util.h"
#include "libre/sample/kernels.h"

enum {
    SMALLEST_CACHE = 4 << 20,
    CHUNK = 64,
    PERIOD = 128,
    ANCHORS_MAX = 2048,      /* of one payload: four times what a full frame has on average */
    WEIGHT_MAX = 4 * PERIOD, /* long gaps are runs of one byte, which need no cache */
    SLOTS = 1 << 15,
    SAMPLES_MAX = SLOTS / 2,
    WORTH_ONE_IN = 100,
};

struct sample {
    uint64_t hash;                    /* 0 in a free slot */
    uint64_t leaves_at[SIZING_STEPS]; /* when so many bytes have been stored */
};

struct sizing {
    const struct re_kernels *kernels;
    unsigned thinning; /* one chunk in 2 to this power is followed */
    size_t count;
    uint64_t stored[SIZING_STEPS];
    uint64_t repeated[SIZING_STEPS];
    struct sample slots[SLOTS]; /* with linear probing */
};

struct sizing *sizing_new(void)
{
    struct sizing *sizing = calloc(1, sizeof *sizing);

    if (sizing)
        sizing->kernels = re_kernels_best();
    return sizing;
}

void sizing_free(struct sizing *sizing)
{
    free(sizing);
}

uint64_t sizing_cache_size(size_t step)
{
    return (uint64_t)SMALLEST_CACHE << step;
}

/* The index takes up to a quarter of a cache. */
static uint64_t room_for_history(size_t step)
{
    return sizing_cache_size(step) / 4 * 3;
}

static bool is_followed(const struct sizing *sizing, uint64_t hash)
{
    return hash != 0 && (unsigned)__builtin_clzll(hash) >= sizing->thinning;
}

/* The slot that has the hash, or else the free one where it belongs. */
static struct sample *slot_of(struct sizing *sizing, uint64_t hash)
{
    size_t slot = hash % SLOTS;

    while (sizing->slots[slot].hash != 0 && sizing->slots[slot].hash != hash)
        slot = (slot + 1) % SLOTS;
    return &sizing->slots[slot];
}

/* Starting at a free slot, each sample that stays is put back no later than where it was. */
static void thin(struct sizing *sizing)
{
    size_t start = (size_t)(slot_of(sizing, 0) - sizing->slots);

    sizing->thinning++;
    sizing->count = 0;
    for (size_t i = 1; i < SLOTS; i++) {
        struct sample *slot = &sizing->slots[(start + i) % SLOTS];
        struct sample sample = *slot;

        *slot = (struct sample){0};
        if (is_followed(sizing, sample.hash)) {
            *slot_of(sizing, sample.hash) = sample;
            sizing->count++;
        }
    }
}

static void follow(struct sizing *sizing, uint64_t hash, uint64_t weight)
{
    struct sample *sample = slot_of(sizing, hash);

    sizing->count += sample->hash == 0;
    sample->hash = hash;
    for (size_t step = 0; step < SIZING_STEPS; step++) {
        if (sizing->stored[step] < sample->leaves_at[step]) {
            sizing->repeated[step] += weight;
        } else {
            sample->leaves_at[step] = sizing->stored[step] + room_for_history(step);
            sizing->stored[step] += weight;
        }
    }
    if (sizing->count > SAMPLES_MAX)
        thin(sizing);
}

void sizing_add(struct sizing *sizing, uint64_t history, struct re_bytes payload)
{
    if (payload.length < CHUNK)
        return;

    struct re_anchor_search search = {payload.data, 0, payload.length - CHUNK + 1,
                                      re_anchor_threshold(PERIOD)};
    uint32_t anchors[ANCHORS_MAX];
    size_t count = sizing->kernels->anchors(&search, anchors, ANCHORS_MAX);
    uint64_t weight = count > 0 ? RE_MIN(payload.length / count, WEIGHT_MAX) : 0;

    for (size_t i = 0; i < count; i++) {
        uint64_t hash = XXH3_64bits_withSeed(payload.data + anchors[i], CHUNK, history);

        if (is_followed(sizing, hash))
            follow(sizing, hash, weight << sizing->thinning);
    }
}

uint64_t sizing_repeated_bytes(const struct sizing *sizing, size_t step)
{
    return sizing->repeated[step];
}

size_t sizing_worthwhile_step(const struct sizing *sizing, uint64_t plain_bytes)
{
    uint64_t most = sizing->repeated[SIZING_STEPS - 1];
    size_t step = 0;

    while (sizing->repeated[step] + plain_bytes / WORTH_ONE_IN < most)
        step++;
    return step;
}
