/* The loops that see every byte, once for each instruction set. All give the same results. */
#ifndef LIBRE_SAMPLE_KERNELS_H
#define LIBRE_SAMPLE_KERNELS_H

#include <stddef.h>
#include <stdint.h>

#define RE_ANCHOR_MULTIPLIER UINT32_C(0x9e3779b1)

enum {
    RE_ANCHOR_WIDTH = 4,
    RE_TEXT_FIRST = 32,
    RE_TEXT_LAST = 126,
    RE_KERNEL_SETS = 3,
};

struct re_census {
    size_t text; /* bytes from RE_TEXT_FIRST to RE_TEXT_LAST */
    size_t zeros;
};

/*
 * An anchor is an offset whose four bytes, read little-endian and multiplied by
 * RE_ANCHOR_MULTIPLIER, exceed the threshold. So sparse anchors are a subset of dense ones.
 */
struct re_anchor_search {
    const uint8_t *data; /* readable up to end + RE_ANCHOR_WIDTH - 1 */
    size_t begin;
    size_t end;
    uint32_t threshold;
};

struct re_kernels {
    const char *name;
    struct re_census (*census)(const uint8_t *data, size_t length);
    /*
     * Writes the first anchors in [begin, end), at most `room`, and returns how many. It may write
     * past those, but never more than `room`, nor than there are places.
     */
    size_t (*anchors)(const struct re_anchor_search *search, uint32_t *anchors, size_t room);
    /* The length of the common prefix. */
    size_t (*match)(const uint8_t *left, const uint8_t *right, size_t length);
    /* XXH3, 64 bits, without a seed. */
    uint64_t (*checksum)(const uint8_t *data, size_t length);
};

extern const struct re_kernels re_kernels_scalar;
extern const struct re_kernels re_kernels_avx2;
extern const struct re_kernels re_kernels_avx512;
extern const struct re_kernels re_kernels_neon;

/* The sets that this processor can run, the fastest first. Returns how many. */
size_t re_kernels_usable(const struct re_kernels *sets[RE_KERNEL_SETS]);
const struct re_kernels *re_kernels_best(void);

/* The threshold that makes one offset in `period` an anchor. */
uint32_t re_anchor_threshold(uint32_t period);

/* For the vector sets: `right` is history, and the processor's own prefetching stops each 4 KiB. */
static inline void re_prefetch_ahead(const uint8_t *right)
{
    enum {
        DISTANCE = 4096,
        FOR_READING = 0,
        INTO_LEVEL_2 = 2
    };

    __builtin_prefetch(right + DISTANCE, FOR_READING, INTO_LEVEL_2);
}

/* For the vector sets: appends `base` plus the place of each set bit, and returns the new count. */
static inline size_t re_anchors_from_mask(uint64_t mask, size_t base, uint32_t *anchors,
                                          size_t count, size_t room)
{
    for (; mask != 0 && count < room; mask &= mask - 1)
        anchors[count++] = (uint32_t)base + (uint32_t)__builtin_ctzll(mask);
    return count;
}

#endif
