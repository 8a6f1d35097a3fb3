/* The portable kernels, which define the results, and the choice among the sets. */
#include "libre/sample/kernels.h"

#define XXH_INLINE_ALL
#define XXH_VECTOR XXH_SCALAR
#include <xxhash.h>

#include "libre/base/util.h"

static struct re_census census(const uint8_t *data, size_t length)
{
    struct re_census result = {0};

    for (size_t i = 0; i < length; i++) {
        result.text += data[i] >= RE_TEXT_FIRST && data[i] <= RE_TEXT_LAST;
        result.zeros += data[i] == 0;
    }
    return result;
}

static size_t find_anchors(const struct re_anchor_search *search, uint32_t *anchors, size_t room)
{
    size_t count = 0;

    for (size_t at = search->begin; at < search->end && count < room; at++)
        if (re_load32_little(search->data + at) * RE_ANCHOR_MULTIPLIER > search->threshold)
            anchors[count++] = (uint32_t)at;
    return count;
}

static size_t match(const uint8_t *left, const uint8_t *right, size_t length)
{
    size_t at = 0;

    while (at + sizeof(uint64_t) <= length && re_load64(left + at) == re_load64(right + at))
        at += sizeof(uint64_t);
    while (at < length && left[at] == right[at])
        at++;
    return at;
}

static uint64_t checksum(const uint8_t *data, size_t length)
{
    return XXH3_64bits(data, length);
}

const struct re_kernels re_kernels_scalar = {"scalar", census, find_anchors, match, checksum};

size_t re_kernels_usable(const struct re_kernels *sets[RE_KERNEL_SETS])
{
    size_t count = 0;

#if defined __x86_64__
    if (__builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("bmi2"))
        sets[count++] = &re_kernels_avx512;
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("popcnt"))
        sets[count++] = &re_kernels_avx2;
#elif defined __AARCH64EL__
    sets[count++] = &re_kernels_neon;
#endif
    sets[count++] = &re_kernels_scalar;
    return count;
}

const struct re_kernels *re_kernels_best(void)
{
    const struct re_kernels *sets[RE_KERNEL_SETS];

    re_kernels_usable(sets);
    return sets[0];
}

uint32_t re_anchor_threshold(uint32_t period)
{
    return UINT32_MAX - UINT32_MAX / period;
}
