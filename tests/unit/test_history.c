#include "tests/unit/lone_history.h"

enum {
    PAGES = 16,
    SLICE = 1024,
};

/* Returns the number of the page that it took. */
static uint32_t fill_page(void)
{
    struct re_extent halves[] = {place(HALF), {0}};

    halves[1] = place(HALF);
    re_history_settle(&history, &halves[0], true);
    re_history_settle(&history, &halves[1], true);
    return re_page_of(halves[0].position);
}

static void begin_full(enum re_policy policy)
{
    begin(policy, PAGES);
    for (uint32_t page = 0; page < PAGES; page++)
        assert_int_equal(fill_page(), page);
}

TEST(only_acknowledged_bytes_can_be_referenced)
{
    struct re_extent slices[4];

    begin(RE_POLICY_LSA, PAGES);
    for (size_t i = 0; i < RE_COUNT(slices); i++)
        slices[i] = place(SLICE);
    assert_int_equal(re_history_span(&history, 0).after, 0);
    for (size_t i = 0; i < 3; i++)
        re_history_settle(&history, &slices[i], i != 1);
    assert_int_equal(re_history_span(&history, 10).after, SLICE - 10);
    assert_true(re_history_span(&history, SLICE).lost);
    assert_true(re_history_span(&history, 2 * SLICE - 1).lost);
    assert_int_equal(re_history_span(&history, 2 * SLICE + 5).before, 5);
    assert_int_equal(re_history_span(&history, 2 * SLICE + 5).after, SLICE - 5);
    assert_int_equal(re_history_span(&history, 3 * SLICE).after, 0);
    assert_false(re_history_span(&history, 3 * SLICE).lost);
    assert_true(re_history_span(&history, UINT32_MAX).lost);
    end();
}

TEST(late_news_does_not_touch_a_reused_page)
{
    struct re_extent old;

    begin(RE_POLICY_FIFO, PAGES);
    old = place(HALF);
    for (size_t i = 0; i < 2 * PAGES; i++)
        place(HALF);
    assert_int_equal(history.open, 0);
    re_history_settle(&history, &old, true);
    assert_int_equal(re_history_span(&history, 0).after, 0);
    re_history_forget(&history, 0, old.generation);
    assert_false(re_history_span(&history, 0).lost);
    re_history_forget(&history, 0, history.generation);
    assert_true(re_history_span(&history, 0).lost);
    end();
}

TEST(a_late_write_or_reference_does_not_touch_a_reused_mirror_page)
{
    const struct re_extent old = {.generation = 1, .length = 3};
    const struct re_extent new = {.generation = 5, .length = 3};
    static struct re_catalog catalog;
    struct re_mirror mirror;

    make_pool(&pool, PAGES);
    assert_true(re_catalog_init(&catalog, &pool, 0) && re_mirror_init(&mirror, &catalog, false));
    re_mirror_resize(&mirror, 1);
    assert_true(re_mirror_write(&mirror, &new, 0, (struct re_bytes){(const uint8_t *)"new", 3}));
    assert_false(re_mirror_write(&mirror, &old, 0, (struct re_bytes){(const uint8_t *)"old", 3}));
    assert_null(re_mirror_read(&mirror, (struct re_holding){old.generation, 0, 3}, false));
    assert_memory_equal(re_mirror_read(&mirror, (struct re_holding){new.generation, 0, 3}, false),
                        "new", 3);
    re_mirror_free(&mirror);
    re_catalog_free(&catalog);
    free(pool.pages);
}

TEST(each_policy_chooses_its_victim)
{
    static const uint32_t victims[] = {
        [RE_POLICY_LSA] = 2, [RE_POLICY_FIFO] = 0, [RE_POLICY_LRU] = 2, [RE_POLICY_MRU] = 1};

    for (enum re_policy policy = 0; policy < RE_COUNT(victims); policy++) {
        begin_full(policy);
        re_history_credit(&history, 0, RE_PAGE_SIZE);
        re_history_credit(&history, 1, RE_PAGE_SIZE);
        assert_int_equal(fill_page(), victims[policy]);
        end();
    }
}

TEST(random_eviction_reaches_every_page)
{
    uint32_t reached = 0;

    begin_full(RE_POLICY_RANDOM);
    for (size_t i = 0; i < 20 * PAGES; i++)
        reached |= 1U << fill_page();
    assert_int_equal(reached, (1U << PAGES) - 1);
    end();
}

TEST(lsa_evicts_the_page_that_saved_least)
{
    begin_full(RE_POLICY_LSA);
    for (uint32_t page = 0; page < PAGES; page++)
        re_history_credit(&history, page, page == 7 ? 4096 : RE_PAGE_SIZE);
    assert_int_equal(fill_page(), 7);
    end();
}

TEST(an_old_favourite_outlasts_a_flood_and_then_leaves)
{
    size_t survived = 0;

    begin_full(RE_POLICY_LSA);
    re_history_credit(&history, 3, RE_PAGE_SIZE);
    while (survived < 100 * PAGES && fill_page() != 3)
        survived++;
    assert_in_range(survived, 3 * PAGES, 12 * PAGES);
    end();
}

TEST(a_history_shrinks_to_its_limit_and_to_its_grant)
{
    begin_full(RE_POLICY_LSA);
    re_history_resize(&history, PAGES, 5);
    assert_int_equal(history.count, 5);
    re_history_resize(&history, 3, 5);
    assert_int_equal(pool.used, 3);
    assert_in_range(fill_page(), 0, 1);
    re_history_resize(&history, 3, 0);
    assert_false(re_history_prepare(&history));
    end();
}

static size_t count_found(const struct re_index *index, uint32_t entries)
{
    struct chance hashes = {1};
    size_t found = 0;

    for (uint32_t i = 0; i < entries; i++) {
        uint32_t positions[RE_INDEX_COPIES];

        found += re_index_find(index, chance_next(&hashes), positions) > 0 && positions[0] == i;
    }
    return found;
}

TEST(the_index_keeps_most_entries_as_it_grows_and_shrinks)
{
    const uint32_t entries = RE_PAGE_SIZE;
    struct chance hashes = {1};
    struct re_index index;

    make_pool(&pool, 4 * PAGES);
    assert_true(re_index_init(&index, &pool, pool.count, 1));
    for (uint32_t i = 0; i < entries; i++) {
        if (re_index_is_crowded(&index))
            assert_true(re_index_grow(&index));
        re_index_insert(&index, chance_next(&hashes), i);
    }
    assert_in_range(count_found(&index, entries), entries * 9 / 10, entries);
    while (!re_index_is_sparse(&index))
        assert_true(re_index_grow(&index));
    while (!re_index_is_crowded(&index))
        re_index_shrink(&index);
    assert_in_range(count_found(&index, entries), entries * 9 / 10, entries);
    re_index_retire(&index, 0, entries);
    assert_int_equal(count_found(&index, entries), 0);
    re_index_free(&index);
    free(pool.pages);
}

TEST(a_write_to_a_page_changes_its_own_bytes_and_no_others)
{
    static uint8_t expected[RE_PAGE_SIZE];
    const size_t lengths[] = {1, 4095, 4096, 4097, 4159, 4160, RE_PAGE_SIZE - 64};
    uint8_t *page;

    make_pool(&pool, 1);
    page = re_pool_take(&pool);
    for (size_t offset = 0; offset <= 64; offset++) {
        for (size_t i = 0; i < RE_COUNT(lengths); i++) {
            const uint8_t *bytes = noise(offset * RE_COUNT(lengths) + i, i + lengths[i]).data + i;

            re_pool_write(page + offset, bytes, lengths[i]);
            memcpy(expected + offset, bytes, lengths[i]);
            assert_int_equal(memcmp(page, expected, RE_PAGE_SIZE), 0);
        }
    }
    free(pool.pages);
}

TEST(a_newer_copy_does_not_displace_an_index_entry)
{
    uint32_t positions[RE_INDEX_COPIES];

    begin(RE_POLICY_LSA, PAGES);
    place(SLICE);
    for (uint32_t position = 1; position < 100; position++)
        re_history_index(&history, 12345, position);
    assert_int_equal(re_index_find(&history.index, 12345, positions), RE_INDEX_COPIES);
    assert_int_equal(RE_MIN(positions[0], positions[1]), 1);
    end();
}

TEST(reused_data_survives_a_flood_and_new_data_earns_its_place)
{
    struct world_setup setup = world_defaults(2);
    struct world *world = world_new(&setup);
    struct link *link = world->links;

    send_noise(link, 1, MEGABYTE);
    send_noise(link, 1, MEGABYTE);
    send_noise(link, 2, 2 * setup.hosts[0].pages * RE_PAGE_SIZE);
    assert_in_range(send_noise(link, 1, MEGABYTE), 0, MEGABYTE / 50);
    send_noise(link, 3, MEGABYTE);
    assert_in_range(send_noise(link, 3, MEGABYTE), 0, MEGABYTE / 50);
    assert_all_delivered(link);
    world_free(world);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(only_acknowledged_bytes_can_be_referenced),
        cmocka_unit_test(late_news_does_not_touch_a_reused_page),
        cmocka_unit_test(a_late_write_or_reference_does_not_touch_a_reused_mirror_page),
        cmocka_unit_test(each_policy_chooses_its_victim),
        cmocka_unit_test(random_eviction_reaches_every_page),
        cmocka_unit_test(lsa_evicts_the_page_that_saved_least),
        cmocka_unit_test(an_old_favourite_outlasts_a_flood_and_then_leaves),
        cmocka_unit_test(a_history_shrinks_to_its_limit_and_to_its_grant),
        cmocka_unit_test(the_index_keeps_most_entries_as_it_grows_and_shrinks),
        cmocka_unit_test(a_write_to_a_page_changes_its_own_bytes_and_no_others),
        cmocka_unit_test(a_newer_copy_does_not_displace_an_index_entry),
        cmocka_unit_test(reused_data_survives_a_flood_and_new_data_earns_its_place),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
