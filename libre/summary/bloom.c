#include "libre/summary/bloom.h"

enum {
    KEY_BITS = 6,
    BIT_NUMBER_WIDTH = 6,
};

bool re_filter_change_is_valid(const struct re_filter_change *change)
{
    if (change->filter >= RE_FILTERS)
        return false;
    if (change->size == 0)
        return change->data.length == 0;
    if (change->size < RE_FILTER_MIN || change->size > RE_FILTER_MAX ||
        (change->size & (change->size - 1)) != 0 || change->pieces > RE_FILTER_PIECES)
        return false;
    return change->data.length ==
           (change->whole ? change->size : (size_t)change->pieces * RE_FILTER_KEY_SIZE);
}

uint64_t re_bloom_pattern(uint32_t key)
{
    uint64_t hash = key * UINT64_C(0x9e3779b97f4a7c15);
    uint64_t pattern = 0;

    for (size_t i = 0; i < KEY_BITS; i++, hash <<= BIT_NUMBER_WIDTH)
        pattern |= UINT64_C(1) << (hash >> (64 - BIT_NUMBER_WIDTH));
    return pattern;
}

void re_bloom_add(struct re_bloom *bloom, uint32_t key)
{
    uint8_t *place = re_bloom_word(bloom, key);
    uint64_t pattern = htole64(re_bloom_pattern(key));
    uint64_t word = re_load64(place);

    bloom->set_bits += (uint32_t)__builtin_popcountll(pattern & ~word);
    bloom->pieces++;
    word |= pattern;
    memcpy(place, &word, sizeof word);
}

void re_bloom_load(struct re_bloom *bloom, const uint8_t *bits, uint32_t pieces)
{
    memcpy(bloom->bits, bits, bloom->size);
    bloom->pieces = pieces;
    bloom->set_bits = 0;
    for (size_t at = 0; at < bloom->size; at += sizeof(uint64_t))
        bloom->set_bits += (uint32_t)__builtin_popcountll(re_load64(bits + at));
}

void re_bloom_count(const struct re_bloom *bloom, struct re_filter_totals *totals)
{
    totals->size += bloom->size;
    totals->pieces += bloom->pieces;
    totals->set_bits += bloom->set_bits;
}
