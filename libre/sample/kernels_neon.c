/* The kernels for NEON. The scalar ones serve the last bytes. */
#include "libre/sample/kernels.h"

#ifdef __AARCH64EL__
#include <arm_neon.h>

#define XXH_INLINE_ALL
#include <xxhash.h>

enum {
    WIDTH = 16,
};

static size_t count_true(uint8x16_t lanes)
{
    return vaddvq_u8(vshrq_n_u8(lanes, 7));
}

static struct re_census census(const uint8_t *data, size_t length)
{
    const uint8x16_t first = vdupq_n_u8(RE_TEXT_FIRST);
    const uint8x16_t span = vdupq_n_u8(RE_TEXT_LAST - RE_TEXT_FIRST);
    size_t whole = length - length % WIDTH;
    struct re_census result = re_kernels_scalar.census(data + whole, length - whole);

    for (size_t at = 0; at < whole; at += WIDTH) {
        uint8x16_t bytes = vld1q_u8(data + at);

        result.text += count_true(vcleq_u8(vsubq_u8(bytes, first), span));
        result.zeros += count_true(vceqzq_u8(bytes));
    }
    return result;
}

/* The anchors among every fourth offset from `shift` on, each as the bit of its offset. */
static uint32x4_t anchor_bits(const uint8_t *data, unsigned shift, uint32x4_t threshold)
{
    const uint32x4_t places = {1U << shift, 0x10U << shift, 0x100U << shift, 0x1000U << shift};
    uint32x4_t words = vreinterpretq_u32_u8(vld1q_u8(data + shift));

    return vandq_u32(vcgtq_u32(vmulq_n_u32(words, RE_ANCHOR_MULTIPLIER), threshold), places);
}

static size_t find_anchors(const struct re_anchor_search *search, uint32_t *anchors, size_t room)
{
    const uint32x4_t threshold = vdupq_n_u32(search->threshold);
    struct re_anchor_search rest = *search;
    size_t count = 0;

    for (; rest.begin + WIDTH <= rest.end && count < room; rest.begin += WIDTH) {
        const uint8_t *data = rest.data + rest.begin;
        uint32x4_t bits = anchor_bits(data, 0, threshold) | anchor_bits(data, 1, threshold) |
                          anchor_bits(data, 2, threshold) | anchor_bits(data, 3, threshold);

        count = re_anchors_from_mask(vaddvq_u32(bits), rest.begin, anchors, count, room);
    }
    return count + re_kernels_scalar.anchors(&rest, anchors + count, room - count);
}

static size_t match(const uint8_t *left, const uint8_t *right, size_t length)
{
    size_t at = 0;

    while (at + WIDTH <= length && vminvq_u8(vceqq_u8(vld1q_u8(left + at), vld1q_u8(right + at)))) {
        re_prefetch_ahead(right + at);
        at += WIDTH;
    }
    return at + re_kernels_scalar.match(left + at, right + at, length - at);
}

static uint64_t checksum(const uint8_t *data, size_t length)
{
    return XXH3_64bits(data, length);
}

const struct re_kernels re_kernels_neon = {"neon", census, find_anchors, match, checksum};
#endif
