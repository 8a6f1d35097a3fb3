/* A link on a path that loses, reorders, shrinks and falls silent. */
#include "tests/unit/libre_support.h"

enum {
    PRECISION = 8,
    FRAME = 20000,
};

static const struct packet udp = {.version = 4, .protocol = RE_UDP, .port = 9};
static struct world *world;

static struct link *begin(size_t ceiling, re_time delay)
{
    struct world_setup setup = world_defaults(2);

    setup.ceiling = ceiling;
    setup.delay = delay;
    world = world_new(&setup);
    return world->links;
}

static void keep_busy(struct link *link, re_time duration)
{
    for (re_time end = world->now + duration; world->now < end;) {
        link_send(link, udp, noise(world->now, FRAME));
        world_run(world, 50 * RE_MILLISECOND);
    }
}

TEST(a_path_that_shrinks_is_measured_in_seconds_and_so_is_its_return)
{
    static const size_t sizes[] = {1464, 1392, 1300, 1252, 1232, 900, RE_DATAGRAM_MIN};

    for (size_t i = 0; i < RE_COUNT(sizes); i++) {
        struct link *link = begin(RE_DATAGRAM_USUAL, 20 * RE_MILLISECOND);

        keep_busy(link, RE_SECOND);
        link->line.faults.size_max = link->reverse->line.faults.size_max = sizes[i];
        keep_busy(link, 3 * RE_SECOND);
        assert_in_range(link->sender->path.size, sizes[i] - PRECISION, sizes[i]);
        world_run(world, 100 * RE_MILLISECOND);
        ledger_clear(&link->ledger);
        send_noise(link, 1, MEGABYTE);
        assert_all_delivered(link);
        link->line.faults.size_max = 0;
        keep_busy(link, 5 * RE_SECOND);
        assert_int_equal(link->sender->path.size, RE_DATAGRAM_USUAL);
        world_free(world);
    }
}

TEST(a_small_hop_that_drops_batches_whole_is_found_while_both_ways_are_busy)
{
    struct link *link = begin(RE_DATAGRAM_USUAL, 20 * RE_MILLISECOND);

    link->line.faults = (struct line_faults){.size_max = 1272, .batches = true};
    link->reverse->line.faults = link->line.faults;
    for (size_t i = 0; i < 3000; i++) {
        link_send(link, udp, noise(world->now, FRAME));
        link_send(link->reverse, udp, noise(world->now, FRAME));
        world_step(world, RE_MILLISECOND);
        assert_false(re_path_is_silent(&link->sender->path));
    }
    assert_in_range(link->sender->path.size, 1272 - PRECISION, 1272);
    assert_in_range(link->reverse->sender->path.size, 1272 - PRECISION, 1272);
    world_free(world);
}

TEST(a_jumbo_path_is_used_and_failed_probes_are_no_loss)
{
    struct link *link = begin(RE_DATAGRAM_MAX, RE_MILLISECOND);

    link->line.faults.size_max = 4000;
    keep_busy(link, 4 * RE_SECOND);
    assert_in_range(link->sender->path.size, 4000 - PRECISION, 4000);
    assert_int_equal(link->tx.lost_datagrams, 0);
    assert_int_equal(link->sender->span, RE_SPAN_MAX);
    link->line.faults.size_max = 0;
    keep_busy(link, 5 * RE_SECOND);
    assert_int_equal(link->sender->path.size, RE_DATAGRAM_MAX);
    assert_all_delivered(link);
    world_free(world);
}

TEST(loss_is_not_taken_for_a_small_path)
{
    struct link *link = begin(RE_DATAGRAM_USUAL, 20 * RE_MILLISECOND);

    link->line.faults.loss = link->reverse->line.faults.loss = 0.03;
    for (size_t i = 0; i < 100; i++) {
        keep_busy(link, 200 * RE_MILLISECOND);
        assert_int_equal(link->sender->path.size, RE_DATAGRAM_USUAL);
    }
    world_free(world);
}

TEST(a_partition_is_noticed_and_costs_no_history)
{
    struct link *link = begin(RE_DATAGRAM_USUAL, RE_MILLISECOND);

    send_noise(link, 1, MEGABYTE);
    link->line.faults.cut = true;
    keep_busy(link, 4 * RE_SECOND);
    assert_true(re_path_is_silent(&link->sender->path));
    link->line.faults.cut = false;
    world_run(world, 3 * RE_SECOND / 2);
    assert_false(re_path_is_silent(&link->sender->path));
    assert_int_equal(link->sender->path.size, RE_DATAGRAM_USUAL);
    assert_in_range(send_noise(link, 1, MEGABYTE), 0, MEGABYTE / 100);
    world_free(world);
}

TEST(an_idle_link_sends_only_keepalives)
{
    struct link *link = begin(RE_DATAGRAM_MAX, RE_MILLISECOND);
    uint64_t before = link->tx.datagrams;

    world_run(world, 35 * RE_SECOND);
    assert_int_equal(link->tx.datagrams - before, 2 * 3);
    assert_in_range(link->sender->path.round_trip, 2 * RE_MILLISECOND, 3 * RE_MILLISECOND);
    world_free(world);
}

TEST(an_idle_silent_path_is_probed_once_a_keepalive_and_at_once_for_a_frame)
{
    struct link *link = begin(RE_DATAGRAM_USUAL, RE_MILLISECOND);
    uint64_t before;

    link->line.faults.cut = link->reverse->line.faults.cut = true;
    world_run(world, 60 * RE_SECOND);
    before = link->tx.datagrams;
    world_run(world, 100 * RE_SECOND);
    assert_int_equal(link->tx.datagrams - before, 10);
    link->line.faults.cut = link->reverse->line.faults.cut = false;
    link_send(link, udp, noise(1, 100));
    world_run(world, 3 * RE_SECOND / 2);
    assert_false(re_path_is_silent(&link->sender->path));
    world_free(world);
}

TEST(a_round_trip_of_seconds_is_no_silence)
{
    struct link *link = begin(RE_DATAGRAM_USUAL, 3 * RE_SECOND);
    struct re_path *path = &link->sender->path;

    re_path_init(path, 10 * RE_SECOND);
    path->expected_round_trip = 6 * RE_SECOND;
    for (size_t i = 0; i < 150; i++) {
        keep_busy(link, 200 * RE_MILLISECOND);
        assert_int_equal(path->unanswered, 0);
    }
    assert_in_range(path->round_trip, 6 * RE_SECOND, 6 * RE_SECOND + 10 * RE_MILLISECOND);
    assert_int_equal(path->size, RE_DATAGRAM_USUAL);
    world_free(world);
}

/* Reports go on showing the full size, since most datagrams pass in batches. */
TEST(loss_has_the_size_checked_and_one_failed_round_does_not_shrink_it)
{
    struct re_path path;
    re_time now = RE_SECOND;

    re_path_init(&path, 10 * RE_SECOND);
    assert_true(re_path_tick(&path, now));
    re_path_echoed(&path, now, 40, now);
    re_path_lost(&path, now);
    for (size_t round = 0; round < 3; round++, now += RE_PROBE_TIMEOUT) {
        assert_true(re_path_tick(&path, now));
        assert_int_equal(path.probed, RE_DATAGRAM_USUAL);
        assert_int_equal(path.size, RE_DATAGRAM_USUAL);
        re_path_echoed(&path, now, 40, now);
    }
    re_path_tick(&path, now);
    assert_int_equal(path.size, RE_DATAGRAM_MIN);
}

static uint64_t slices_per_frame(struct link *link, uint64_t seed)
{
    struct re_counters before = link->tx;

    send_noise(link, seed, MEGABYTE);
    return (link->tx.slices - before.slices) / (link->tx.frames - before.frames);
}

TEST(slices_shrink_as_loss_rises_and_grow_again)
{
    struct link *link = begin(RE_DATAGRAM_USUAL, RE_MILLISECOND);

    assert_int_equal(slices_per_frame(link, 1), 1);
    link->line.faults.loss = 0.03;
    send_noise(link, 2, 4 * MEGABYTE);
    assert_in_range(1000 * re_loss_rate(&link->sender->loss), 20, 40);
    assert_in_range(slices_per_frame(link, 3), 40, 48);
    link->line.faults.loss = 0;
    send_noise(link, 4, 16 * MEGABYTE);
    send_noise(link, 5, 16 * MEGABYTE);
    assert_int_equal(slices_per_frame(link, 6), 1);
    world_free(world);
}

TEST(slices_grow_soon_after_a_short_spell_of_loss)
{
    struct link *link = begin(RE_DATAGRAM_USUAL, RE_MILLISECOND);

    send_noise(link, 3, MEGABYTE);
    link->line.faults.loss = 0.1;
    send_noise(link, 1, MEGABYTE);
    assert_int_equal(link->sender->span, 1);
    link->line.faults.loss = 0;
    send_noise(link, 2, MEGABYTE / 2);
    assert_int_equal(link->sender->span, RE_SPAN_MAX);
    world_free(world);
}

TEST(repeats_stay_cheap_under_loss)
{
    struct link *link = begin(RE_DATAGRAM_USUAL, RE_MILLISECOND);

    link->line.faults.loss = link->reverse->line.faults.loss = 0.03;
    send_noise(link, 1, 4 * MEGABYTE);
    send_noise(link, 2, 3 * MEGABYTE);
    assert_in_range(send_noise(link, 2, 3 * MEGABYTE), 0, 3 * MEGABYTE * 12 / 100);
    assert_int_equal(link->tx.repairs, 0);
    world_free(world);
}

TEST(acks_keep_up_with_more_holes_than_a_report_can_list)
{
    struct link *link = begin(RE_DATAGRAM_USUAL, RE_MILLISECOND);
    const struct re_flights *flights = &link->sender->flights;

    link->line.faults.loss = 0.1;
    for (uint64_t i = 0; i < 40000; i++) {
        link_send(link, udp, noise(i, 1300));
        world_step(world, 50);
    }
    assert_in_range(flights->delay, 0, 2 * RE_REPORT_SOON);
    assert_in_range(flights->next - flights->floor, 0, RE_FLIGHT_SLICES / 4);
    world_free(world);
}

TEST(deep_reordering_loses_nothing_even_between_sessions)
{
    struct link *link = begin(RE_DATAGRAM_USUAL, RE_MILLISECOND);

    link->line.faults = (struct line_faults){.reordering = 0.3, .depth = 1000, .duplication = 0.1};
    for (size_t i = 0; i < 1500; i++) {
        link_send(link, udp, noise(i, i * 7919 % 9000));
        if (i == 500 || i == 1000)
            link_renew_session(link);
    }
    world_run(world, RE_SECOND);
    assert_all_delivered(link);
    world_free(world);
}

static bool completes(struct re_assembler *assembler, uint64_t datagram, uint64_t header)
{
    uint8_t fragment[RE_FRAGMENT_HEADER - 1 + 10] = {0};
    struct re_reader reader = re_reader(fragment, sizeof fragment);

    re_put(fragment, header, RE_FRAGMENT_HEADER - 1);
    return re_assemble(assembler, &reader, datagram).data != NULL;
}

TEST(slices_that_begin_in_one_datagram_do_not_disturb_each_other)
{
    static struct re_assembler assembler;

    assert_true(re_ring_init(&assembler.ring, RE_ASSEMBLY_BYTES));
    assert_false(completes(&assembler, 8, UINT64_C(1) << 32 | 20 << 16 | 10));
    assert_true(completes(&assembler, 7, 10 << 16));
    assert_true(completes(&assembler, 7, 20 << 16));
    re_ring_free(&assembler.ring);
}

TEST(a_waiting_report_never_follows_a_newer_one)
{
    struct link *link = begin(RE_DATAGRAM_USUAL, RE_MILLISECOND);
    uint8_t older[8] = {0, 1};
    uint8_t newer[8] = {0, 2};

    re_sender_take_memo(link->sender, &(struct re_memo){RE_SAY_SOON, RE_RECORD_REPORT, {older, 8}},
                        world->now);
    re_sender_take_memo(link->sender, &(struct re_memo){RE_SAY_NOW, RE_RECORD_REPORT, {newer, 8}},
                        world->now);
    world_run(world, RE_SECOND);
    assert_int_equal(link->reverse->sender->loss.arrivals.expected, 2);
    world_free(world);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_path_that_shrinks_is_measured_in_seconds_and_so_is_its_return),
        cmocka_unit_test(a_small_hop_that_drops_batches_whole_is_found_while_both_ways_are_busy),
        cmocka_unit_test(a_jumbo_path_is_used_and_failed_probes_are_no_loss),
        cmocka_unit_test(loss_is_not_taken_for_a_small_path),
        cmocka_unit_test(a_partition_is_noticed_and_costs_no_history),
        cmocka_unit_test(an_idle_link_sends_only_keepalives),
        cmocka_unit_test(an_idle_silent_path_is_probed_once_a_keepalive_and_at_once_for_a_frame),
        cmocka_unit_test(a_round_trip_of_seconds_is_no_silence),
        cmocka_unit_test(loss_has_the_size_checked_and_one_failed_round_does_not_shrink_it),
        cmocka_unit_test(slices_shrink_as_loss_rises_and_grow_again),
        cmocka_unit_test(slices_grow_soon_after_a_short_spell_of_loss),
        cmocka_unit_test(repeats_stay_cheap_under_loss),
        cmocka_unit_test(acks_keep_up_with_more_holes_than_a_report_can_list),
        cmocka_unit_test(deep_reordering_loses_nothing_even_between_sessions),
        cmocka_unit_test(slices_that_begin_in_one_datagram_do_not_disturb_each_other),
        cmocka_unit_test(a_waiting_report_never_follows_a_newer_one),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
