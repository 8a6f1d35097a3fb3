#include "libre/base/purse.h"
#include "libre/base/util.h"
#include "tests/unit/libre_support.h"

enum {
    PURSES = 100,
    BLOCK = 16 << 10,
    BLOCKS_MAX = RE_RESERVE_SIZE / BLOCK,
};

struct owner {
    struct re_purse purse;
    size_t count;
    void *blocks[BLOCKS_MAX];
};

static struct re_reserve reserve = {.size = RE_RESERVE_SIZE};
static struct owner owners[PURSES + 1];

static bool take(struct owner *owner)
{
    void *block;

    owner->purse.reserve = &reserve;
    block = re_purse_take(&owner->purse, BLOCK);
    if (block != NULL)
        owner->blocks[owner->count++] = block;
    return block != NULL;
}

static size_t take_all(struct owner *owner)
{
    while (take(owner))
        continue;
    return owner->count * BLOCK;
}

static void give_back(struct owner *owner)
{
    re_purse_return(&owner->purse, owner->blocks[--owner->count], BLOCK);
}

static void end(void)
{
    for (size_t i = 0; i < RE_COUNT(owners); i++) {
        while (owners[i].count > 0)
            give_back(&owners[i]);
        assert_int_equal(owners[i].purse.used, 0);
    }
    assert_int_equal(reserve.used, 0);
}

TEST(one_purse_gets_half_of_the_reserve)
{
    assert_in_range(take_all(owners), RE_RESERVE_SIZE / 100 * 49, RE_RESERVE_SIZE / 2);
    end();
}

TEST(greedy_purses_stay_bounded_and_shut_out_nobody)
{
    size_t total = 0;

    for (size_t i = 0; i < RE_COUNT(owners); i++) {
        assert_true(take_all(&owners[i]) >= RE_PURSE_OWN - BLOCK);
        total += owners[i].count * BLOCK;
    }
    assert_in_range(reserve.used, total, RE_RESERVE_SIZE + PURSES * RE_PURSE_OWN);
    end();
}

TEST(busy_purses_come_to_equal_shares)
{
    take_all(owners);
    for (size_t round = 0; round < BLOCKS_MAX / 2; round++) {
        for (size_t i = 0; i < PURSES; i++) {
            if (owners[i].count > 0)
                give_back(&owners[i]);
            take(&owners[i]);
            take(&owners[i]);
        }
    }
    for (size_t i = 0; i < PURSES; i++)
        assert_in_range(owners[i].count, BLOCKS_MAX / PURSES * 3 / 4, BLOCKS_MAX / PURSES * 5 / 4);
    assert_true(reserve.used <= RE_RESERVE_SIZE);
    end();
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(one_purse_gets_half_of_the_reserve),
        cmocka_unit_test(greedy_purses_stay_bounded_and_shut_out_nobody),
        cmocka_unit_test(busy_purses_come_to_equal_shares),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
