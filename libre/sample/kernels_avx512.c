/* The kernels for AVX-512. Masked loads serve the last bytes, so nothing falls back. */
#include "libre/sample/kernels.h"

#ifdef __AVX512BW__
#include <immintrin.h>

#define XXH_INLINE_ALL
#include <xxhash.h>

enum {
    WIDTH = 64,
};

static uint64_t first_bits(size_t count)
{
    return count >= WIDTH ? UINT64_MAX : (UINT64_C(1) << count) - 1;
}

static __m512i load(const uint8_t *data, size_t left)
{
    return left >= WIDTH ? _mm512_loadu_si512(data)
                         : _mm512_maskz_loadu_epi8(first_bits(left), data);
}

static struct re_census census(const uint8_t *data, size_t length)
{
    const __m512i first = _mm512_set1_epi8(RE_TEXT_FIRST);
    const __m512i span = _mm512_set1_epi8(RE_TEXT_LAST - RE_TEXT_FIRST);
    struct re_census result = {.zeros = length};

    for (size_t at = 0; at < length; at += WIDTH) {
        __m512i bytes = load(data + at, length - at);
        uint64_t text = _mm512_cmple_epu8_mask(_mm512_sub_epi8(bytes, first), span);

        result.text += (size_t)__builtin_popcountll(text);
        result.zeros -= (size_t)__builtin_popcountll(_mm512_test_epi8_mask(bytes, bytes));
    }
    return result;
}

/* The anchors among every fourth offset from `shift` on, each as the bit of its offset. */
static uint64_t anchor_bits(const uint8_t *data, size_t readable, size_t shift, __m512i threshold)
{
    __m512i words = load(data + shift, readable - shift);
    __m512i hashes = _mm512_mullo_epi32(words, _mm512_set1_epi32((int)RE_ANCHOR_MULTIPLIER));

    return _pdep_u64(_mm512_cmpgt_epu32_mask(hashes, threshold), UINT64_C(0x1111111111111111)
                                                                     << shift);
}

static size_t find_anchors(const struct re_anchor_search *search, uint32_t *anchors, size_t room)
{
    const __m512i threshold = _mm512_set1_epi32((int)search->threshold);
    const size_t end = search->end;
    size_t count = 0;

    for (size_t at = search->begin; at < end && count < room; at += WIDTH) {
        const uint8_t *data = search->data + at;
        size_t readable = end - at + RE_ANCHOR_WIDTH - 1;
        uint64_t mask =
            anchor_bits(data, readable, 0, threshold) | anchor_bits(data, readable, 1, threshold) |
            anchor_bits(data, readable, 2, threshold) | anchor_bits(data, readable, 3, threshold);

        count = re_anchors_from_mask(mask & first_bits(end - at), at, anchors, count, room);
    }
    return count;
}

static size_t match(const uint8_t *left, const uint8_t *right, size_t length)
{
    for (size_t at = 0; at < length; at += WIDTH) {
        uint64_t differing =
            _mm512_cmpneq_epi8_mask(load(left + at, length - at), load(right + at, length - at));

        if (differing != 0)
            return at + (size_t)__builtin_ctzll(differing);
        re_prefetch_ahead(right + at);
    }
    return length;
}

static uint64_t checksum(const uint8_t *data, size_t length)
{
    return XXH3_64bits(data, length);
}

const struct re_kernels re_kernels_avx512 = {"avx512", census, find_anchors, match, checksum};
#endif
