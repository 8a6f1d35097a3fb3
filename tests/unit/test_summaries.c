/* Host 0 receives, and hosts 1 and 2 send. */
#include "tests/unit/libre_support.h"

enum {
    FILE_SIZE = 2 * MEGABYTE,
    BOTH = 1 << 1 | 1 << 2,
    TRIALS = 1000000,
};

static struct world *world;
static struct link *first;
static struct link *second;

static void begin(unsigned group, uint64_t summary_size)
{
    struct world_setup setup = world_defaults(3);

    setup.hosts[0].group = group;
    setup.hosts[0].summary_size = summary_size;
    world = world_new(&setup);
    first = world_link(world, 1, 0);
    second = world_link(world, 2, 0);
}

static void end(void)
{
    assert_all_delivered(first);
    assert_all_delivered(second);
    world_free(world);
}

static void send_and_publish(struct link *link, uint64_t seed, size_t length)
{
    send_noise(link, seed, length);
    world_run(world, 4 * WORLD_ROUND);
}

static uint64_t pieces_known(const struct link *link)
{
    return re_summary_totals(&link->sender->encoder.summary).pieces;
}

TEST(a_full_filter_errs_in_under_one_percent)
{
    static uint8_t bits[RE_FILTER_MAX];
    struct re_bloom bloom = {.bits = bits, .size = sizeof bits, .number = 5};
    struct chance chance = {1};
    size_t errors = 0;

    for (size_t i = 0; i < RE_FILTER_PIECES; i++)
        re_bloom_add(&bloom, (uint32_t)(chance_next(&chance) >> 40));
    chance.state = 1;
    for (size_t i = 0; i < RE_FILTER_PIECES + TRIALS; i++) {
        uint32_t key = (uint32_t)(chance_next(&chance) >> 40);
        bool has = re_bloom_has(&bloom, key, re_bloom_pattern(key));

        assert_true(has || i >= RE_FILTER_PIECES);
        errors += has && i >= RE_FILTER_PIECES;
    }
    assert_in_range(errors, 1, TRIALS / 100);
}

TEST(what_one_sent_another_need_not)
{
    begin(BOTH, MEGABYTE);
    send_and_publish(first, 1, FILE_SIZE);
    assert_int_equal(pieces_known(first), 0);
    assert_in_range(link_transfer(second, noise(1, FILE_SIZE).data + 333, FILE_SIZE - 333), 0,
                    FILE_SIZE / 10);
    assert_int_equal(second->tx.summary_saved_bytes, second->reverse->rx.summary_saved_bytes);
    assert_in_range(send_noise(second, 1, FILE_SIZE), 0, FILE_SIZE / 100);
    end();
}

TEST(every_published_piece_can_be_named)
{
    for (size_t size = MEGABYTE; size < 8 * MEGABYTE; size += MEGABYTE) {
        begin(BOTH, MEGABYTE);
        send_and_publish(first, size, size);
        assert_in_range(send_noise(second, size, size), 0, size / 10);
        assert_int_equal(second->tx.repairs, 0);
        end();
    }
}

TEST(a_restarted_sender_gets_its_savings_back_without_a_group)
{
    begin(0, MEGABYTE);
    send_and_publish(first, 1, FILE_SIZE);
    world_restart(world, 1);
    world_run(world, 4 * WORLD_ROUND);
    assert_in_range(send_noise(first, 1, FILE_SIZE), 0, FILE_SIZE / 10);
    assert_int_equal(pieces_known(second), 0);
    end();
}

TEST(summaries_keep_their_budget_and_an_idle_link_has_none)
{
    uint64_t told;

    begin(BOTH, MEGABYTE);
    for (uint64_t seed = 0; seed < 30; seed++) {
        send_and_publish(first, seed, seed % 10 == 0 ? FILE_SIZE : 3000);
        /* As base64 in JSON, TLS and TCP. */
        assert_in_range(second->reverse->tx.summary_bytes * 5 / 3, 0, first->tx.plain_bytes / 100);
    }
    world_run(world, 20 * WORLD_ROUND);
    told = second->reverse->tx.summary_bytes;
    assert_true(told > 0);
    world_run(world, 100 * WORLD_ROUND);
    assert_int_equal(second->reverse->tx.summary_bytes, told);
    end();
}

TEST(evicted_pieces_leave_the_summary)
{
    uint64_t before;

    begin(BOTH, MEGABYTE);
    send_and_publish(first, 1, FILE_SIZE);
    before = pieces_known(second);
    link_set_limits(first->reverse, 0, FILE_SIZE / RE_PAGE_SIZE / 2);
    world_run(world, 20 * WORLD_ROUND);
    assert_in_range(pieces_known(second), before * 4 / 10, before * 6 / 10);
    assert_in_range(send_noise(second, 1, FILE_SIZE), FILE_SIZE / 2, FILE_SIZE * 6 / 10);
    assert_int_equal(second->tx.repairs, 0);

    link_set_limits(first->reverse, 0, 0);
    world_run(world, 2 * WORLD_ROUND);
    assert_int_equal(pieces_known(second), 0);
    end();
}

TEST(new_data_is_seldom_taken_for_known)
{
    begin(BOTH, MEGABYTE);
    send_and_publish(first, 1, 7 * MEGABYTE);
    send_noise(second, 2, 7 * MEGABYTE);
    assert_int_equal(second->tx.repairs, 0);
    end();
}

TEST(an_overfilled_filter_is_repaired_and_never_errs_twice)
{
    uint64_t false_positives;

    begin(BOTH, RE_FILTER_MIN);
    link_set_limits(second->reverse, 0, 0); /* so that no history hides a second error */
    send_and_publish(first, 1, 3 * MEGABYTE / 2);
    send_noise(second, 2, 200000);
    false_positives = second->tx.false_positives;
    assert_in_range(false_positives, 1, 256);
    assert_all_delivered(second);

    assert_int_equal(second->reverse->rx.false_positives, false_positives);
    send_noise(second, 2, 200000);
    assert_int_equal(second->tx.false_positives, false_positives);
    end();
}

TEST(a_filter_that_claims_everything_is_soon_ignored)
{
    uint64_t repairs;

    begin(BOTH, RE_FILTER_MIN);
    send_and_publish(first, 1, 7 * MEGABYTE);
    send_noise(second, 2, FILE_SIZE);
    repairs = second->tx.repairs;
    assert_true(repairs > 0);
    send_noise(second, 3, FILE_SIZE);
    assert_int_equal(second->tx.repairs, repairs);
    end();
}

/* The outsider guesses a file, and makes itself a summary that claims all of it. */
static struct re_counters outsider_names(uint64_t seed_sent_by_group)
{
    static uint8_t ones[RE_FILTER_MIN];
    struct re_counters seen;

    memset(ones, UINT8_MAX, sizeof ones);
    begin(1 << 1, MEGABYTE);
    send_and_publish(first, seed_sent_by_group, FILE_SIZE);
    assert_int_equal(second->reverse->tx.summary_bytes, 0);
    assert_true(re_sender_learn(
        second->sender, &(struct re_filter_change){
                            .size = sizeof ones, .whole = true, .data = {ones, sizeof ones}}));
    send_and_publish(second, 1, FILE_SIZE);
    assert_true(second->tx.false_positives > 0);
    assert_int_equal(second->reverse->rx.summary_saved_bytes, 0);
    seen = second->tx;
    seen.wire_bytes = second->reverse->line.bytes;
    assert_int_equal(pieces_known(first), 0);
    end();
    return seen;
}

TEST(an_outsider_sees_the_same_whether_or_not_the_group_has_what_it_names)
{
    struct re_counters right = outsider_names(1);
    struct re_counters wrong = outsider_names(2);

    assert_memory_equal(&right, &wrong, sizeof right);
}

/* The answers are those of the second implementation, tests/net/wire.py. */
TEST(every_processor_cuts_and_filters_alike)
{
    const struct re_kernels *kernels = re_kernels_best();
    struct re_bytes data = noise(1, 8000);
    struct re_piece pieces[32];
    uint8_t bits[64] = {0};
    struct re_bloom bloom = {.bits = bits, .size = sizeof bits, .number = 5};
    size_t count = re_pieces_cut(kernels, data.data, 0, data.length, pieces, RE_COUNT(pieces));

    assert_int_equal(count, 12);
    assert_int_equal(pieces[0].locator, 0xae573258c879);
    for (size_t i = 0; i < count; i++)
        re_bloom_add(&bloom, re_piece_key(pieces[i].locator));
    assert_int_equal(kernels->checksum(bits, sizeof bits), 0x2baaefd40e50cff8);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_full_filter_errs_in_under_one_percent),
        cmocka_unit_test(what_one_sent_another_need_not),
        cmocka_unit_test(every_published_piece_can_be_named),
        cmocka_unit_test(a_restarted_sender_gets_its_savings_back_without_a_group),
        cmocka_unit_test(summaries_keep_their_budget_and_an_idle_link_has_none),
        cmocka_unit_test(evicted_pieces_leave_the_summary),
        cmocka_unit_test(new_data_is_seldom_taken_for_known),
        cmocka_unit_test(an_overfilled_filter_is_repaired_and_never_errs_twice),
        cmocka_unit_test(a_filter_that_claims_everything_is_soon_ignored),
        cmocka_unit_test(an_outsider_sees_the_same_whether_or_not_the_group_has_what_it_names),
        cmocka_unit_test(every_processor_cuts_and_filters_alike),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
