#include "libre/cache/pool.h"

#include <string.h>

#ifdef __SSE2__
#include <emmintrin.h>
#endif

enum {
    LINE_SIZE = 64,      /* of the processor's caches */
    STREAMED_MIN = 4096, /* for fewer bytes, the wait at the end costs more than is gained */
};

void re_pool_init(struct re_pool *pool, void *memory, size_t size)
{
    size_t count = size / (RE_PAGE_SIZE + RE_NOTE_SIZE + sizeof *pool->below);

    *pool = (struct re_pool){.pages = memory, .count = (uint32_t)count};
    pool->notes = pool->pages + count * RE_PAGE_SIZE;
    pool->below = (void *)(pool->notes + count * RE_NOTE_SIZE);
}

static uint64_t next_top(uint64_t top, uint32_t page_plus_one)
{
    return ((top >> 32) + 1) << 32 | page_plus_one;
}

static uint8_t *take_given(struct re_pool *pool)
{
    uint64_t top = pool->top;

    while ((uint32_t)top != 0) {
        size_t number = (uint32_t)top - 1;

        if (atomic_compare_exchange_weak(&pool->top, &top, next_top(top, pool->below[number]))) {
            uint8_t *page = pool->pages + number * RE_PAGE_SIZE;

            memset(page, 0, RE_PAGE_SIZE);
            memset(re_pool_note(pool, page), 0, RE_NOTE_SIZE);
            return page;
        }
    }
    return NULL;
}

static uint8_t *take_untouched(struct re_pool *pool)
{
    uint32_t number = pool->touched;

    while (number < pool->count)
        if (atomic_compare_exchange_weak(&pool->touched, &number, number + 1))
            return pool->pages + (size_t)number * RE_PAGE_SIZE;
    return NULL;
}

uint8_t *re_pool_take(struct re_pool *pool)
{
    uint8_t *page = take_given(pool);

    if (page == NULL)
        page = take_untouched(pool);
    if (page != NULL)
        pool->used++;
    return page;
}

void re_pool_give(struct re_pool *pool, const uint8_t *page)
{
    uint32_t number = (uint32_t)((size_t)(page - pool->pages) / RE_PAGE_SIZE);
    uint64_t top = pool->top;

    pool->used--;
    do
        pool->below[number] = (uint32_t)top;
    while (!atomic_compare_exchange_weak(&pool->top, &top, next_top(top, number + 1)));
}

#ifdef __SSE2__
/* Writes whole lines without reading them first. Returns how many bytes it has written. */
static size_t stream(uint8_t *place, const uint8_t *bytes, size_t length)
{
    size_t done = -(uintptr_t)place % LINE_SIZE;

    memcpy(place, bytes, done);
    for (size_t end = length - (length - done) % LINE_SIZE; done < end; done += sizeof(__m128i))
        _mm_stream_si128((void *)(place + done), _mm_loadu_si128((const void *)(bytes + done)));
    _mm_sfence();
    return done;
}
#endif

void re_pool_write(uint8_t *place, const uint8_t *bytes, size_t length)
{
    size_t done = 0;

#ifdef __SSE2__
    if (length >= STREAMED_MIN)
        done = stream(place, bytes, length);
#endif
    memcpy(place + done, bytes + done, length - done);
}

uint32_t re_pool_available(const struct re_pool *pool)
{
    return pool->count - pool->used;
}

void re_pool_mark(struct re_pool *pool)
{
    pool->low_mark = (re_pool_available(pool) + 1) / 2;
}

bool re_pool_is_low(const struct re_pool *pool)
{
    return re_pool_available(pool) < pool->low_mark;
}
