/* Which cache gets new data, and what a cache says of its room. */
#include "libre/site/turnover.h"
#include "tests/unit/libre_support.h"

enum {
    KEYS = 20000,
    TOLERANCE = KEYS / 50,
    CACHES = 4,
};

#define MEBIBYTES(count) ((uint64_t)(count) << 20)

static struct re_candidate caches[CACHES];

/* Equal, empty and equally far. */
static void begin(void)
{
    for (size_t i = 0; i < CACHES; i++)
        caches[i] = (struct re_candidate){100 + i, 1, {.size = MEBIBYTES(64)}};
}

static size_t place(enum re_placement placement, size_t count, uint64_t key)
{
    return re_place(placement, caches, count, &(struct re_demand){key, key, MEBIBYTES(64), 1});
}

static void assert_share(enum re_placement placement, size_t cache, size_t tenths)
{
    size_t won = 0;

    for (uint64_t key = 0; key < KEYS; key++)
        won += place(placement, CACHES, key) == cache;
    assert_in_range(won + TOLERANCE, KEYS * tenths / 10, KEYS * tenths / 10 + 2 * TOLERANCE);
}

TEST(the_hash_shares_keys_out_by_size)
{
    begin();
    for (size_t i = 0; i < CACHES; i++)
        caches[i].room.size = MEBIBYTES(64) * (i + 1);
    for (size_t i = 0; i < CACHES; i++) {
        assert_share(RE_PLACE_HASH, i, i + 1);
        assert_share(RE_PLACE_AUTO, i, i + 1);
    }
}

TEST(a_cache_that_joins_moves_only_its_own_keys)
{
    begin();
    for (uint64_t key = 0; key < KEYS; key++) {
        size_t after = place(RE_PLACE_HASH, CACHES, key);

        assert_true(after == CACHES - 1 || after == place(RE_PLACE_HASH, CACHES - 1, key));
    }
}

TEST(the_hash_names_the_same_cache_in_any_order)
{
    for (uint64_t key = 0; key < KEYS; key++) {
        uint64_t name;

        begin();
        name = caches[place(RE_PLACE_HASH, CACHES, key)].name;
        caches[0].name = 100 + CACHES - 1;
        caches[CACHES - 1].name = 100;
        assert_int_equal(caches[place(RE_PLACE_HASH, CACHES, key)].name, name);
    }
}

TEST(utility_weighs_hops_against_lifetime_and_cost)
{
    begin();
    caches[0].hops = 2;
    assert_int_equal(place(RE_PLACE_UTILITY, 2, 0), 0);
    caches[0].room.turnover = MEBIBYTES(64); /* half the lifetime makes a tie */
    assert_int_equal(place(RE_PLACE_UTILITY, 2, 0), 0);
    caches[0].room.turnover++;
    assert_int_equal(place(RE_PLACE_UTILITY, 2, 0), 1);
    caches[1].room.cost = 0.1;
    assert_int_equal(place(RE_PLACE_UTILITY, 2, 0), 0);
    caches[1].room = (struct re_room){.size = MEBIBYTES(6400)};
    caches[0].room.turnover = 0;
    assert_int_equal(place(RE_PLACE_UTILITY, 2, 0), 0);
}

TEST(utility_places_nothing_where_it_is_declined_or_not_worth_its_cost)
{
    begin();
    caches[0].room.declines = true;
    assert_int_equal(place(RE_PLACE_UTILITY, 2, 0), 1);
    caches[1].room.cost = 1;
    assert_int_equal(place(RE_PLACE_UTILITY, 2, 0), 2);
}

TEST(auto_adds_a_site_up_and_leaves_it_only_for_a_better_distance)
{
    begin();
    for (size_t i = 0; i < CACHES - 1; i++)
        caches[i] = (struct re_candidate){100 + i, 2, {.size = MEBIBYTES(16)}};
    assert_share(RE_PLACE_UTILITY, CACHES - 1, 10);
    assert_share(RE_PLACE_AUTO, CACHES - 1, 0);
    caches[0].room.declines = caches[1].room.declines = true;
    assert_share(RE_PLACE_AUTO, CACHES - 1, 0);
    caches[2].room.declines = true;
    assert_share(RE_PLACE_AUTO, CACHES - 1, 10);
    caches[CACHES - 1].room.declines = true;
    for (uint64_t key = 0; key < KEYS; key++)
        assert_int_equal(place(RE_PLACE_AUTO, CACHES, key), place(RE_PLACE_HASH, CACHES - 1, key));
}

TEST(chance_takes_any_and_last_the_nearest)
{
    begin();
    for (size_t i = 0; i < CACHES; i++) {
        assert_int_equal(place(RE_PLACE_RANDOM, CACHES, CACHES + i), i);
        assert_int_equal(place(RE_PLACE_LAST, CACHES, i), 0);
    }
    for (enum re_placement placement = RE_PLACE_AUTO; placement <= RE_PLACE_LAST; placement++)
        assert_int_equal(place(placement, 0, 1), 0);
}

TEST(turnover_fades_by_e_in_a_period)
{
    struct re_turnover turnover = {0};

    re_turnover_add(&turnover, &(struct re_usage){.stored = 1000000}, RE_SECOND);
    re_turnover_add(&turnover, &(struct re_usage){.stored = 1}, RE_SECOND + RE_TURNOVER_PERIOD);
    assert_int_equal(re_turnover_room(&turnover, &turnover, 1).turnover, 367880);
}

TEST(a_cache_that_evicts_pages_in_use_declines_a_sender_whose_bytes_are_not_reused)
{
    struct re_turnover whole = {0}, idle = {0}, useful = {0};

    assert_true(re_turnover_reuses(&idle) == 1);
    re_turnover_add(&idle, &(struct re_usage){.stored = MEBIBYTES(1000)}, 0);
    re_turnover_add(&useful, &(struct re_usage){MEBIBYTES(1000), .saved = MEBIBYTES(600)}, 0);
    re_turnover_add(&whole, &(struct re_usage){.evicted = MEBIBYTES(496)}, 0);
    assert_false(re_turnover_room(&whole, &idle, 1).declines);
    re_turnover_add(&whole, &(struct re_usage){0, 0, MEBIBYTES(512), MEBIBYTES(512)}, 0);
    assert_true(re_turnover_room(&whole, &idle, 1).cost == 0.5);
    assert_true(re_turnover_room(&whole, &idle, 1).declines);
    assert_false(re_turnover_room(&whole, &useful, 1).declines);
}

TEST(only_a_notable_change_of_room_is_news)
{
    const struct re_room told = {800, 0, 0.5, false};

    assert_false(re_room_is_news(&told, &(struct re_room){800, 100, 0.55, false}));
    assert_true(re_room_is_news(&told, &(struct re_room){801, 0, 0.5, false}));
    assert_true(re_room_is_news(&told, &(struct re_room){800, 101, 0.5, false}));
    assert_true(re_room_is_news(&told, &(struct re_room){800, 0, 0.4, false}));
    assert_true(re_room_is_news(&told, &(struct re_room){800, 0, 0.5, true}));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_hash_shares_keys_out_by_size),
        cmocka_unit_test(a_cache_that_joins_moves_only_its_own_keys),
        cmocka_unit_test(the_hash_names_the_same_cache_in_any_order),
        cmocka_unit_test(utility_weighs_hops_against_lifetime_and_cost),
        cmocka_unit_test(utility_places_nothing_where_it_is_declined_or_not_worth_its_cost),
        cmocka_unit_test(auto_adds_a_site_up_and_leaves_it_only_for_a_better_distance),
        cmocka_unit_test(chance_takes_any_and_last_the_nearest),
        cmocka_unit_test(turnover_fades_by_e_in_a_period),
        cmocka_unit_test(
            a_cache_that_evicts_pages_in_use_declines_a_sender_whose_bytes_are_not_reused),
        cmocka_unit_test(only_a_notable_change_of_room_is_news),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
