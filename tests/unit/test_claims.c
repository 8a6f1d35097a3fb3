/* A history's stretches for the stores, the pages that it claims for recalls, and their ranks. */
#include "tests/unit/lone_history.h"

enum {
    PAGES = 32,
    POLICIES = RE_POLICY_RANDOM + 1,
};

static struct re_ranking ranking;
static struct re_rank ranks[PAGES];
static struct re_ghosts looping = {.looping_until = UINT64_MAX};
static uint64_t serial;

static void send_slice(uint16_t length, bool stored)
{
    struct re_extent extent = place(length);

    re_history_settle(&history, &extent, stored);
}

static void fill(enum re_policy policy)
{
    begin(policy, PAGES);
    for (size_t i = 0; i < 2 * PAGES - 1; i++)
        send_slice(HALF, true);
}

static void begin_full(enum re_policy policy)
{
    fill(policy);
    while (re_history_reap(&history, RE_PAGE_RIPE, &(struct re_holding){0}))
        continue;
}

static uint32_t claim(void)
{
    struct re_origin origin = {.serial = ++serial, .length = RE_PAGE_SIZE};
    uint32_t page;

    assert_true(re_history_claim(&history, origin, &page));
    return page;
}

static void assert_reaps(enum re_ripeness least, uint32_t position, uint32_t length)
{
    struct re_holding stretch;

    assert_true(re_history_reap(&history, least, &stretch));
    assert_int_equal(stretch.position, position);
    assert_int_equal(stretch.length, length);
    assert_ptr_equal(re_history_read(&history, &stretch),
                     history.pages[re_page_of(position)] + re_offset_of(position));
}

static void assert_reaps_nothing(enum re_ripeness least)
{
    assert_false(re_history_reap(&history, least, &(struct re_holding){0}));
}

static void begin_ranking(enum re_policy policy)
{
    re_ranking_init(&ranking, policy, 1);
    for (uint32_t page = 0; page < PAGES; page++)
        re_ranking_admit(&ranking, &ranks[page], page);
}

TEST(condemned_pages_go_first_and_then_the_stalest_of_too_many_passing_ones)
{
    for (enum re_policy policy = 0; (int)policy < POLICIES; policy++) {
        begin_ranking(policy);
        for (uint32_t page = 10; page < 14; page++)
            re_ranking_set_passing(&ranking, &ranks[page], true);
        assert_int_equal(re_ranking_victim(&ranking, false), 10);
        re_ranking_credit(&ranking, &ranks[10], 1);
        re_ranking_condemn(&ranking, &ranks[PAGES - 1]);
        assert_int_equal(re_ranking_victim(&ranking, false), PAGES - 1);
        re_ranking_renew(&ranking, &ranks[PAGES - 1]);
        assert_int_equal(re_ranking_victim(&ranking, false), 11);
        re_ranking_set_passing(&ranking, &ranks[11], false);
        assert_int_equal(ranking.passing_count, 3);
        assert_true(policy == RE_POLICY_RANDOM ||
                    !ranks[re_ranking_victim(&ranking, false)].passing);
    }
}

TEST(there_is_a_victim_when_the_policy_sees_no_page)
{
    for (enum re_policy policy = 0; (int)policy < POLICIES; policy++) {
        begin_ranking(policy);
        for (uint32_t page = 0; page < PAGES; page++)
            re_ranking_set_passing(&ranking, &ranks[page], true);
        assert_int_equal(re_ranking_weakest(&ranking), 0);
        for (uint32_t page = PAGES; page-- > 0;)
            re_ranking_condemn(&ranking, &ranks[page]);
        for (uint32_t page = PAGES; page-- > 0;) {
            assert_int_equal(re_ranking_weakest(&ranking), page);
            re_ranking_remove(&ranking, &ranks[page]);
        }
        assert_int_equal(ranking.count + ranking.young + ranking.passing_count, 0);
    }
}

TEST(acknowledged_bytes_are_reaped_once)
{
    struct re_extent late;

    begin(RE_POLICY_LSA, PAGES);
    send_slice(RE_KEEP_MIN - 1, true);
    late = place(HALF);
    assert_reaps_nothing(RE_PART_RIPE);
    re_history_settle(&history, &late, true);
    assert_reaps_nothing(RE_PAGE_RIPE);
    assert_reaps(RE_PART_RIPE, 0, HALF + RE_KEEP_MIN - 1);
    send_slice(HALF - RE_KEEP_MIN, true);
    assert_reaps(RE_PART_RIPE, HALF + RE_KEEP_MIN - 1, HALF - RE_KEEP_MIN);
    send_slice(HALF, true);
    assert_reaps(RE_PAGE_RIPE, RE_PAGE_SIZE - 1, 1);
    send_slice(HALF + 1, true);
    assert_reaps(RE_PAGE_RIPE, RE_PAGE_SIZE, RE_PAGE_SIZE);
    assert_reaps_nothing(RE_PART_RIPE);
    end();
}

TEST(holes_and_the_crumbs_between_them_are_not_reaped)
{
    static const uint16_t lengths[] = {8200, 100, 2000, 1940, 50000, 296, 3000};

    begin(RE_POLICY_LSA, PAGES);
    for (size_t i = 0; i < RE_COUNT(lengths); i++)
        send_slice(lengths[i], i % 2 == 0);
    assert_reaps(RE_PAGE_RIPE, 0, 8192);
    assert_reaps(RE_PAGE_RIPE, 12288, 62208 - 12288);
    assert_reaps_nothing(RE_PART_RIPE);
    assert_null(re_history_read(&history, &(struct re_holding){1, 0, 8193}));
    assert_null(re_history_read(&history, &(struct re_holding){2, 0, 8192}));
    assert_null(re_history_read(&history, &(struct re_holding){1, UINT32_MAX, 1}));
    end();
}

TEST(forgotten_and_evicted_pages_are_not_reaped_and_hold_up_no_other)
{
    fill(RE_POLICY_FIFO);
    place(HALF);
    assert_int_equal(place(1).position, 0);
    re_history_forget(&history, 1, history.generation);
    re_history_resize(&history, PAGES, 3);
    assert_reaps(RE_PAGE_RIPE, 2 * RE_PAGE_SIZE, RE_PAGE_SIZE);
    assert_reaps_nothing(RE_PART_RIPE);
    end();
}

TEST(a_claimed_page_is_referred_to_once_confirmed_and_is_never_lent)
{
    uint32_t page;

    begin_full(RE_POLICY_LSA);
    page = claim();
    re_history_origin(&history, page)->length = 5000;
    assert_int_equal(re_history_span(&history, re_position(page, 0)).after, 0);
    re_history_confirm(&history, page);
    assert_int_equal(re_history_span(&history, re_position(page, 0)).after, 5000);
    assert_null(re_history_read(
        &history, &(struct re_holding){history.generation, re_position(page, 0), 5000}));
    end();
}

TEST(late_news_does_not_touch_a_claimed_page)
{
    struct re_extent late;

    begin_full(RE_POLICY_LSA);
    late = place(HALF);
    re_history_resize(&history, PAGES + 1, PAGES - 1);
    place(1);
    re_history_resize(&history, PAGES + 1, PAGES);
    assert_int_equal(claim(), re_page_of(late.position));
    re_history_settle(&history, &late, true);
    assert_int_equal(re_history_span(&history, late.position).after, 0);
    end();
}

TEST(claims_never_take_the_open_page)
{
    for (enum re_policy policy = 0; (int)policy < POLICIES; policy++) {
        begin_full(policy);
        for (size_t i = 0; i < 10 * PAGES; i++)
            assert_int_not_equal(claim(), PAGES - 1);
        assert_int_equal(place(1).position, re_position(PAGES - 1, HALF));
        end();
    }
}

TEST(pages_that_are_read_ahead_do_not_evict_each_other)
{
    for (enum re_policy policy = 0; policy < RE_POLICY_RANDOM; policy++) {
        uint32_t tickets[PAGES / 4];

        begin_full(policy);
        for (size_t i = 0; i < RE_COUNT(tickets); i++)
            tickets[i] = re_history_ticket(&history, claim());
        for (size_t i = 0; i < RE_COUNT(tickets); i++)
            assert_true(re_history_redeem(&history, tickets[i], &(uint32_t){0}));
        end();
    }
}

TEST(a_long_recall_passes_through_a_few_pages)
{
    for (enum re_policy policy = 0; (int)policy < POLICIES; policy++) {
        begin_full(policy);
        for (size_t i = 0; i < 10 * PAGES; i++)
            re_history_credit(&history, claim(), RE_PAGE_SIZE);
        assert_in_range(history.evicted_pages, 1, PAGES / 8);
        end();
    }
}

TEST(in_a_loop_a_new_page_outlasts_recalls_until_it_is_reaped)
{
    struct re_holding stretch;
    struct re_extent fresh;

    begin_full(RE_POLICY_LSA);
    send_slice(HALF, true);
    while (re_history_reap(&history, RE_PAGE_RIPE, &stretch))
        continue;
    history.ghosts = &looping;
    fresh = place(UINT16_MAX);
    place(2);
    assert_int_equal(history.ranking.passing_count, 2);
    for (size_t i = 0; i < PAGES / 4; i++)
        re_history_credit(&history, claim(), RE_PAGE_SIZE);
    re_history_settle(&history, &fresh, true);
    assert_reaps(RE_PART_RIPE, fresh.position, UINT16_MAX);
    end();
}

TEST(a_new_page_outlasts_any_reading_ahead_until_it_is_reaped)
{
    struct re_extent fresh;

    begin_full(RE_POLICY_LSA);
    send_slice(HALF, true);
    assert_true(re_history_reap(&history, RE_PAGE_RIPE, &(struct re_holding){0}));
    fresh = place(UINT16_MAX);
    place(2);
    for (size_t i = 0; i < (size_t)3 * PAGES; i++)
        claim();
    re_history_settle(&history, &fresh, true);
    assert_reaps(RE_PART_RIPE, fresh.position, UINT16_MAX);
    end();
}

TEST(in_a_loop_no_page_is_evicted_while_it_is_in_flight)
{
    struct re_extent flying[PAGES / 2];

    begin_full(RE_POLICY_LSA);
    send_slice(HALF, true);
    history.ghosts = &looping;
    for (size_t i = 0; i < RE_COUNT(flying); i++)
        flying[i] = place(HALF);
    for (size_t i = 0; i < RE_COUNT(flying); i++) {
        re_history_settle(&history, &flying[i], true);
        assert_int_equal(re_history_span(&history, flying[i].position).after, HALF);
    }
    end();
}

TEST(a_page_that_is_spared_outlasts_those_that_came_after_it)
{
    uint32_t page;
    uint32_t ticket;

    begin_full(RE_POLICY_LSA);
    page = claim();
    ticket = re_history_ticket(&history, page);
    for (size_t i = 0; i < (size_t)3 * PAGES; i++) {
        re_history_spare(&history, page);
        claim();
    }
    assert_true(re_history_redeem(&history, ticket, &page));
    end();
}

/* The first were read ahead long ago, so all the others rank above them. */
TEST(more_awaited_pages_than_are_young_outlast_new_and_recalled_ones)
{
    uint32_t tickets[PAGES / 2];
    uint32_t page;

    begin_full(RE_POLICY_LSA);
    for (size_t i = 0; i < RE_COUNT(tickets); i++)
        tickets[i] = re_history_ticket(&history, claim());
    for (page = 0; page < PAGES; page++)
        if (re_history_origin(&history, page)->serial == 0)
            re_history_credit(&history, page, MEGABYTE);
    for (size_t i = 0; i < RE_COUNT(tickets); i++) {
        assert_true(re_history_redeem(&history, tickets[i], &page));
        re_history_spare(&history, page);
    }
    for (size_t i = 0; i < PAGES / 4; i++) {
        send_slice(HALF, true);
        claim();
    }
    for (size_t i = 0; i < RE_COUNT(tickets); i++)
        assert_true(re_history_redeem(&history, tickets[i], &page));
    end();
}

TEST(no_page_is_evicted_in_flight_for_having_saved_nothing_yet)
{
    struct re_extent flying[PAGES];

    begin_full(RE_POLICY_LSA);
    for (uint32_t page = 0; page < PAGES; page++)
        re_history_credit(&history, page, MEGABYTE);
    for (size_t i = 0; i < RE_COUNT(flying); i++)
        flying[i] = place(HALF);
    for (size_t i = 0; i < RE_COUNT(flying); i++) {
        re_history_settle(&history, &flying[i], true);
        assert_int_equal(re_history_span(&history, flying[i].position).after, HALF);
    }
    end();
}

TEST(a_lost_recalled_page_goes_first_however_many_slices_missed_it)
{
    uint32_t page;

    begin_full(RE_POLICY_LSA);
    page = claim();
    re_history_confirm(&history, page);
    re_history_forget(&history, page, history.generation);
    re_history_forget(&history, page, history.generation);
    assert_true(re_history_span(&history, re_position(page, 0)).lost);
    assert_int_equal(claim(), page);
    end();
}

TEST(a_ticket_ends_with_its_page)
{
    uint32_t ticket;
    uint32_t page;

    begin_full(RE_POLICY_FIFO);
    ticket = re_history_ticket(&history, 0);
    assert_true(re_history_redeem(&history, ticket, &page) && ticket <= RE_ORDINAL_MASK);
    assert_int_equal(claim(), page);
    assert_false(re_history_redeem(&history, ticket, &page));

    ticket = re_history_ticket(&history, 0);
    re_history_discard(&history, 0);
    assert_false(re_history_redeem(&history, ticket, &page));
    assert_false(re_history_redeem(&history, re_history_ticket(&history, 0), &page));

    ticket = re_history_ticket(&history, 9);
    re_history_resize(&history, PAGES, 9);
    assert_false(re_history_redeem(&history, ticket, &page));
    assert_null(re_history_origin(&history, 9));
    assert_false(re_history_claim(&history, (struct re_origin){.serial = 1}, &page));
    end();
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(condemned_pages_go_first_and_then_the_stalest_of_too_many_passing_ones),
        cmocka_unit_test(there_is_a_victim_when_the_policy_sees_no_page),
        cmocka_unit_test(acknowledged_bytes_are_reaped_once),
        cmocka_unit_test(holes_and_the_crumbs_between_them_are_not_reaped),
        cmocka_unit_test(forgotten_and_evicted_pages_are_not_reaped_and_hold_up_no_other),
        cmocka_unit_test(a_claimed_page_is_referred_to_once_confirmed_and_is_never_lent),
        cmocka_unit_test(claims_never_take_the_open_page),
        cmocka_unit_test(pages_that_are_read_ahead_do_not_evict_each_other),
        cmocka_unit_test(a_long_recall_passes_through_a_few_pages),
        cmocka_unit_test(in_a_loop_a_new_page_outlasts_recalls_until_it_is_reaped),
        cmocka_unit_test(a_new_page_outlasts_any_reading_ahead_until_it_is_reaped),
        cmocka_unit_test(in_a_loop_no_page_is_evicted_while_it_is_in_flight),
        cmocka_unit_test(a_page_that_is_spared_outlasts_those_that_came_after_it),
        cmocka_unit_test(more_awaited_pages_than_are_young_outlast_new_and_recalled_ones),
        cmocka_unit_test(no_page_is_evicted_in_flight_for_having_saved_nothing_yet),
        cmocka_unit_test(a_lost_recalled_page_goes_first_however_many_slices_missed_it),
        cmocka_unit_test(late_news_does_not_touch_a_claimed_page),
        cmocka_unit_test(a_ticket_ends_with_its_page),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
