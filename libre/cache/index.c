#include "libre/cache/index.h"

#include <stdlib.h>

#include "libre/base/util.h"

/*
 * An entry, from the top: 24 bits of tag, 8 of stamp, 32 of position. The tag is the part of the
 * hash above the bucket's bits, so it also tells in which page the entry belongs.
 */
enum {
    TAG_SHIFT = 40,
    TAG_MASK = (1 << 24) - 1,
    STAMP_SHIFT = 32,
    PAGE_ENTRIES = RE_PAGE_SIZE / sizeof(uint64_t),
    PAGES_MAX = 1 << 14,
};

static uint64_t tag_of(uint64_t hash)
{
    return hash >> RE_BUCKET_BITS & TAG_MASK;
}

/* Stamps are stored plus one, so that an empty entry is never live. */
static uint64_t stamp_of(const struct re_index *index, uint32_t position)
{
    return index->stamps[position >> RE_PAGE_BITS] + 1U;
}

static bool is_live(const struct re_index *index, uint64_t entry)
{
    return (uint8_t)(entry >> STAMP_SHIFT) == stamp_of(index, (uint32_t)entry);
}

bool re_index_init(struct re_index *index, struct re_pool *pool, uint32_t most,
                   uint32_t page_numbers)
{
    *index = (struct re_index){.pool = pool, .capacity = RE_MIN(most, PAGES_MAX)};
    index->pages = calloc(index->capacity, sizeof *index->pages);
    index->stamps = calloc(page_numbers + 1, sizeof *index->stamps);
    return index->pages != NULL && index->stamps != NULL;
}

void re_index_free(struct re_index *index)
{
    while (index->count > 0)
        re_pool_give(index->pool, (uint8_t *)index->pages[--index->count]);
    free(index->pages);
    free(index->stamps);
    *index = (struct re_index){0};
}

/* Pages that are not split yet carry twice the load of the others, so the mean must stay low. */
bool re_index_is_crowded(const struct re_index *index)
{
    return index->live >= (uint64_t)index->count * PAGE_ENTRIES / 2;
}

bool re_index_is_sparse(const struct re_index *index)
{
    return index->count > 1 && index->live < (uint64_t)index->count * PAGE_ENTRIES / 4;
}

bool re_index_grow(struct re_index *index)
{
    uint32_t number = index->count;
    uint64_t *page = number < index->capacity ? (void *)re_pool_take(index->pool) : NULL;
    uint64_t *twin;

    if (page == NULL)
        return false;
    index->pages[index->count++] = page;
    if (number == 0)
        return true;
    if (number > index->mask)
        index->mask = index->mask << 1 | 1;

    twin = index->pages[number & index->mask >> 1];
    for (size_t i = 0; i < PAGE_ENTRIES; i++) {
        bool moves = (twin[i] >> TAG_SHIFT & index->mask) == number;

        page[i] = moves ? twin[i] : 0;
        twin[i] = moves ? 0 : twin[i];
    }
    return true;
}

static uint64_t *find_vacancy(const struct re_index *index, uint64_t *bucket)
{
    for (size_t i = 0; i < RE_BUCKET_ENTRIES; i++)
        if (!is_live(index, bucket[i]))
            return &bucket[i];
    return NULL;
}

void re_index_shrink(struct re_index *index)
{
    uint32_t number = --index->count;
    uint64_t *page = index->pages[number];
    uint64_t *twin = index->pages[number & index->mask >> 1];

    for (size_t i = 0; number > 0 && index->live > 0 && i < PAGE_ENTRIES; i++) {
        uint64_t *vacancy;

        if (is_live(index, page[i]) &&
            (vacancy = find_vacancy(index, twin + i - i % RE_BUCKET_ENTRIES)) != NULL)
            *vacancy = page[i];
    }
    if (index->count <= (index->mask >> 1) + 1)
        index->mask >>= 1;
    re_pool_give(index->pool, (uint8_t *)page);
}

void re_index_retire(struct re_index *index, uint32_t page, uint32_t entries)
{
    index->stamps[page] = (uint8_t)((index->stamps[page] + 1) % UINT8_MAX);
    index->live -= entries;
}

size_t re_index_find(const struct re_index *index, uint64_t hash,
                     uint32_t positions[RE_INDEX_COPIES])
{
    const uint64_t *bucket = re_index_bucket(index, hash);
    uint64_t tag = tag_of(hash);
    unsigned tagged = 0;
    size_t count = 0;

#pragma GCC unroll 8
    for (size_t i = 0; i < RE_BUCKET_ENTRIES; i++)
        tagged |= (unsigned)(bucket[i] >> TAG_SHIFT == tag) << i;
    for (; tagged != 0 && count < RE_INDEX_COPIES; tagged &= tagged - 1) {
        uint64_t entry = bucket[__builtin_ctz(tagged)];

        positions[count] = (uint32_t)entry;
        count += is_live(index, entry);
    }
    return count;
}

size_t re_index_room(const struct re_index *index, uint64_t hash)
{
    const uint64_t *bucket = re_index_bucket(index, hash);
    size_t room = 0;

    for (size_t i = 0; i < RE_BUCKET_ENTRIES; i++)
        room += !is_live(index, bucket[i]);
    return room;
}

bool re_index_insert(struct re_index *index, uint64_t hash, uint32_t position)
{
    uint64_t *bucket = re_index_bucket(index, hash);
    uint64_t tag = tag_of(hash);
    size_t choice = position % RE_BUCKET_ENTRIES; /* as good as random, in a full bucket */
    size_t copies = 0;

#pragma GCC unroll 8
    for (size_t i = 0; i < RE_BUCKET_ENTRIES; i++) {
        bool live = is_live(index, bucket[i]);

        copies += live & (bucket[i] >> TAG_SHIFT == tag);
        choice = live ? choice : i;
    }
    if (copies >= RE_INDEX_COPIES)
        return false;
    if (copies > 0 && bucket[choice] >> TAG_SHIFT == tag && is_live(index, bucket[choice]))
        choice = (choice + 1) % RE_BUCKET_ENTRIES;
    bucket[choice] = tag << TAG_SHIFT | stamp_of(index, position) << STAMP_SHIFT | position;
    index->live++;
    return true;
}

void re_index_erase(struct re_index *index, uint64_t hash, uint32_t position)
{
    uint64_t *bucket = re_index_bucket(index, hash);

    for (size_t i = 0; i < RE_BUCKET_ENTRIES; i++)
        if ((uint32_t)bucket[i] == position)
            bucket[i] = 0;
}
