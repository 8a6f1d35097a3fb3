#include "tests/unit/libre_support.h"

enum {
    ACCOUNTS = 2 * 32,
    PAGES = 8000,
    ROUNDS = 200,
};

static struct re_account accounts[ACCOUNTS];
static uint32_t appetites[ACCOUNTS]; /* pages a round */

static void begin(uint32_t appetite)
{
    memset(accounts, 0, sizeof accounts);
    for (size_t i = 0; i < ACCOUNTS; i++)
        appetites[i] = appetite;
}

static void run(void)
{
    struct re_account *list[ACCOUNTS];

    for (size_t i = 0; i < ACCOUNTS; i++)
        list[i] = &accounts[i];
    for (size_t round = 0; round < ROUNDS; round++) {
        uint32_t left = PAGES;

        re_budget_share(list, ACCOUNTS, PAGES);
        for (size_t i = 0; i < ACCOUNTS; i++) {
            accounts[i].used = RE_MIN(accounts[i].used, accounts[i].limit);
            left -= accounts[i].used;
        }
        for (size_t i = 0; i < ACCOUNTS; i++) {
            uint32_t room = RE_MIN(left, accounts[i].limit - accounts[i].used);

            accounts[i].opened += appetites[i];
            accounts[i].used += RE_MIN(appetites[i], room);
            left -= RE_MIN(appetites[i], room);
        }
    }
}

TEST(one_busy_peer_among_idle_ones_gets_nearly_all)
{
    begin(0);
    appetites[5] = 100;
    run();
    assert_in_range(accounts[5].used, PAGES * 9 / 10, PAGES);
}

TEST(one_busy_peer_gets_half_of_a_cache_that_the_others_have_filled)
{
    begin(10);
    run();
    memset(appetites, 0, sizeof appetites);
    appetites[5] = 100;
    run();
    assert_in_range(accounts[5].used, PAGES / 2, PAGES);
    for (size_t i = 0; i < ACCOUNTS; i++)
        assert_in_range(accounts[i].used, PAGES / ACCOUNTS / 3, PAGES);
}

TEST(a_greedy_peer_starves_nobody)
{
    begin(1);
    memset(appetites + 1, 0, sizeof appetites - sizeof *appetites);
    appetites[0] = 1000000;
    run();
    for (size_t i = 1; i < ACCOUNTS; i++)
        appetites[i] = 1;
    run();
    for (size_t i = 0; i < ACCOUNTS; i++)
        assert_in_range(accounts[i].used, PAGES / ACCOUNTS / 3, PAGES);
}

TEST(equals_get_equal_shares)
{
    begin(20);
    run();
    for (size_t i = 0; i < ACCOUNTS; i++)
        assert_in_range(accounts[i].used, PAGES / ACCOUNTS * 9 / 10, PAGES / ACCOUNTS);
}

/* Each change of a receiver's limit is a message. */
TEST(limits_rest_while_nothing_happens)
{
    struct re_account before[ACCOUNTS];

    begin(10);
    appetites[5] = 500;
    run();
    memset(appetites, 0, sizeof appetites);
    run();
    memcpy(before, accounts, sizeof before);
    run();
    for (size_t i = 0; i < ACCOUNTS; i++)
        assert_int_equal(accounts[i].limit, before[i].limit);
}

TEST(a_busy_link_takes_pages_from_one_that_has_gone_quiet)
{
    struct world_setup setup = world_defaults(3);
    struct world *world;
    struct link *second;

    setup.budgets = true;
    setup.hosts[0].pages = 24;
    world = world_new(&setup);
    second = world_link(world, 2, 0);
    send_noise(world_link(world, 1, 0), 1, 10 * MEGABYTE);
    world_run(world, 3 * RE_SECOND);
    for (uint64_t seed = 2; seed < 10; seed++)
        send_noise(second, seed, MEGABYTE);
    assert_true(second->reverse->receiver->decoder.mirror.used >= world->hosts[0].pool.count / 2);
    assert_in_range(send_noise(second, 9, MEGABYTE), 0, MEGABYTE / 20);
    assert_all_delivered(second);
    world_free(world);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(one_busy_peer_among_idle_ones_gets_nearly_all),
        cmocka_unit_test(one_busy_peer_gets_half_of_a_cache_that_the_others_have_filled),
        cmocka_unit_test(a_greedy_peer_starves_nobody),
        cmocka_unit_test(equals_get_equal_shares),
        cmocka_unit_test(limits_rest_while_nothing_happens),
        cmocka_unit_test(a_busy_link_takes_pages_from_one_that_has_gone_quiet),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
