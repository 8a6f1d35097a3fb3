/* One history, without a sender or a peer. */
#ifndef TESTS_UNIT_LONE_HISTORY_H
#define TESTS_UNIT_LONE_HISTORY_H

#include "tests/unit/libre_support.h"

enum {
    HALF = RE_PAGE_SIZE / 2,
};

static struct re_pool pool;
static struct re_history history;

/* The index gets one page more. The pool has some to spare, so that a test can raise the limit. */
static inline void begin(enum re_policy policy, uint32_t pages)
{
    make_pool(&pool, (size_t)4 * pages);
    assert_true(re_history_init(&history, &pool, policy, 1));
    re_history_resize(&history, pages + 1, pages);
}

static inline void end(void)
{
    re_history_free(&history);
    assert_int_equal(pool.used, 0);
    free(pool.pages);
}

static inline struct re_extent place(uint16_t length)
{
    assert_true(re_history_prepare(&history));
    return re_history_place(&history, length);
}

#endif
