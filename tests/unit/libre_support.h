/* What the tests of libre have in common. */
#ifndef TESTS_UNIT_LIBRE_SUPPORT_H
#define TESTS_UNIT_LIBRE_SUPPORT_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>

#include <cmocka.h>

#include "tests/sim/world.h"

#define TEST(name) static void name(void **state __attribute__((unused)))

enum {
    MEGABYTE = 1 << 20,
    NOISE_MAX = 16 * MEGABYTE,
};

/* The same bytes for the same seed, valid until the next call. */
static inline struct re_bytes noise(uint64_t seed, size_t length)
{
    static uint8_t bytes[NOISE_MAX];

    assert_true(length <= sizeof bytes);
    chance_noise(&(struct chance){seed}, bytes, length);
    return (struct re_bytes){bytes, length};
}

/* Returns the bytes that the line carried. */
static inline uint64_t send_noise(struct link *link, uint64_t seed, size_t length)
{
    return link_transfer(link, noise(seed, length).data, length);
}

static inline void assert_all_delivered(const struct link *link)
{
    assert_int_equal(link->ledger.completed, link->ledger.sent);
}

/* Free its `pages` afterwards. */
static inline void make_pool(struct re_pool *pool, size_t pages)
{
    size_t size = pages * (RE_PAGE_SIZE + RE_NOTE_SIZE + sizeof(uint32_t));

    re_pool_init(pool, calloc(size, 1), size);
    assert_int_equal(pool->count, pages);
}

#endif
