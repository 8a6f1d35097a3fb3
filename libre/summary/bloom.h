/*
 * A Bloom filter in which all six bits of a key lie in one 64-bit word, so that a test costs one
 * memory access. With RE_FILTER_PIECES keys in RE_FILTER_MAX bytes, under 1% of tests err.
 */
#ifndef LIBRE_SUMMARY_BLOOM_H
#define LIBRE_SUMMARY_BLOOM_H

#include <endian.h>

#include "libre/base/protocol.h"
#include "libre/base/util.h"
#include "libre/base/wire.h"

struct re_bloom {
    uint8_t *bits; /* NULL for a filter that is not in use */
    uint32_t size; /* bytes, a power of two */
    uint32_t number;
    uint32_t pieces;
    uint32_t set_bits;
};

/* One message of a summary. */
struct re_filter_change {
    uint32_t filter;
    uint32_t size;   /* 0 drops the filter */
    uint32_t pieces; /* that the data adds */
    bool clear;      /* empty the filter first */
    bool whole;      /* the data is the filter's bits, and not a list of keys */
    struct re_bytes data;
};

/* The filters of one summary, added up. */
struct re_filter_totals {
    uint64_t size;
    uint64_t pieces;
    uint64_t set_bits;
};

bool re_filter_change_is_valid(const struct re_filter_change *change);

uint64_t re_bloom_pattern(uint32_t key);

/* Each filter starts a cache line further on, or all the words of a key would share a cache set. */
static inline uint8_t *re_bloom_word(const struct re_bloom *bloom, uint32_t key)
{
    uint64_t words = bloom->size / sizeof(uint64_t);
    uint64_t word = (key * words >> 8 * RE_FILTER_KEY_SIZE) + UINT64_C(8) * bloom->number;

    return bloom->bits + (word & (words - 1)) * sizeof(uint64_t);
}

static inline bool re_bloom_has(const struct re_bloom *bloom, uint32_t key, uint64_t pattern)
{
    return (le64toh(re_load64(re_bloom_word(bloom, key))) & pattern) == pattern;
}

void re_bloom_add(struct re_bloom *bloom, uint32_t key);

/* Replaces all `size` bytes. */
void re_bloom_load(struct re_bloom *bloom, const uint8_t *bits, uint32_t pieces);
void re_bloom_count(const struct re_bloom *bloom, struct re_filter_totals *totals);

#endif
