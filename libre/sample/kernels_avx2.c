/* The kernels for AVX2. The scalar ones serve the last bytes. */
#include "libre/sample/kernels.h"

#ifdef __AVX2__
#include <immintrin.h>

#define XXH_INLINE_ALL
#include <xxhash.h>

enum {
    WIDTH = 32,
    USUAL_ANCHORS = 3, /* few vectors have more */
};

static __m256i load(const uint8_t *data)
{
    return _mm256_loadu_si256((const void *)data);
}

static uint32_t equal_bytes(__m256i left, __m256i right)
{
    return (uint32_t)_mm256_movemask_epi8(_mm256_cmpeq_epi8(left, right));
}

static struct re_census census(const uint8_t *data, size_t length)
{
    const __m256i first = _mm256_set1_epi8(RE_TEXT_FIRST);
    const __m256i span = _mm256_set1_epi8(RE_TEXT_LAST - RE_TEXT_FIRST);
    size_t whole = length - length % WIDTH;
    struct re_census result = re_kernels_scalar.census(data + whole, length - whole);

    for (size_t at = 0; at < whole; at += WIDTH) {
        __m256i bytes = load(data + at);
        __m256i above = _mm256_sub_epi8(bytes, first);

        result.text += (size_t)__builtin_popcount(equal_bytes(_mm256_min_epu8(above, span), above));
        result.zeros += (size_t)__builtin_popcount(equal_bytes(bytes, _mm256_setzero_si256()));
    }
    return result;
}

/* The anchors among every fourth offset from `shift` on, each as the bit of its offset. */
static uint32_t anchor_bits(const uint8_t *data, size_t shift, __m256i threshold)
{
    __m256i hashes =
        _mm256_mullo_epi32(load(data + shift), _mm256_set1_epi32((int)RE_ANCHOR_MULTIPLIER));
    __m256i below = _mm256_cmpeq_epi32(_mm256_min_epu32(hashes, threshold), hashes);

    return ~(uint32_t)_mm256_movemask_epi8(below) & UINT32_C(0x11111111) << shift;
}

/* No branch could predict how many bits are set, so the usual number is written in any case. */
static size_t append(uint32_t mask, size_t base, uint32_t *anchors, size_t count, size_t room)
{
    size_t set = (size_t)__builtin_popcount(mask);

    if (set > USUAL_ANCHORS || count + USUAL_ANCHORS > room)
        return re_anchors_from_mask(mask, base, anchors, count, room);
#pragma GCC unroll 4
    for (size_t i = 0; i < USUAL_ANCHORS; i++, mask &= mask - 1)
        anchors[count + i] =
            (uint32_t)base + (uint32_t)__builtin_ctzll(mask | UINT64_C(1) << WIDTH);
    return count + set;
}

static size_t find_anchors(const struct re_anchor_search *search, uint32_t *anchors, size_t room)
{
    const __m256i threshold = _mm256_set1_epi32((int)search->threshold);
    struct re_anchor_search rest = *search;
    size_t count = 0;

    for (; rest.begin + WIDTH <= rest.end && count < room; rest.begin += WIDTH) {
        const uint8_t *data = rest.data + rest.begin;
        uint32_t mask = anchor_bits(data, 0, threshold) | anchor_bits(data, 1, threshold) |
                        anchor_bits(data, 2, threshold) | anchor_bits(data, 3, threshold);

        count = append(mask, rest.begin, anchors, count, room);
    }
    return count + re_kernels_scalar.anchors(&rest, anchors + count, room - count);
}

static size_t match(const uint8_t *left, const uint8_t *right, size_t length)
{
    size_t at = 0;

    for (; at + WIDTH <= length; at += WIDTH) {
        uint32_t differing = ~equal_bytes(load(left + at), load(right + at));

        if (differing != 0)
            return at + (size_t)__builtin_ctz(differing);
        re_prefetch_ahead(right + at);
    }
    return at + re_kernels_scalar.match(left + at, right + at, length - at);
}

static uint64_t checksum(const uint8_t *data, size_t length)
{
    return XXH3_64bits(data, length);
}

const struct re_kernels re_kernels_avx2 = {"avx2", census, find_anchors, match, checksum};
#endif
