/* Paced links as a whole: repair, the ceiling, and bounds. */
#include "tests/unit/transfer.h"

enum {
    RATE = 500000,
};

static struct world *world;
static struct link *link;
static struct transfer transfer;

/* The far end knows where a stream stands only from its first frame on. */
static void begin(bool receipts)
{
    world = paced_world(2, receipts);
    link = world->links;
    transfer_begin(&transfer, link, RATE);
    transfer_run(&transfer, TRANSFER_DELAY);
}

static void assert_whole(void)
{
    world_run(world, 2 * RE_SECOND);
    assert_int_equal(transfer.delivered, transfer.sent);
    assert_int_equal(transfer.disorders, 0);
}

TEST(tcp_notices_no_loss_disorder_or_duplicate)
{
    static const struct line_faults faults[] = {
        {.loss = 0.01},
        {.loss = 0.05},
        {.loss = 0.01, .burst = 5},
        {.loss = 0.02, .duplication = 0.05, .reordering = 0.05, .depth = 5},
    };

    for (size_t i = 0; i < RE_COUNT(faults); i++) {
        begin(true);
        link->line.faults = link->reverse->line.faults = faults[i];
        transfer_run(&transfer, 3 * RE_SECOND);
        assert_whole();
        assert_true(transfer.sent > RATE);
        assert_in_range(link->tx.resent_datagrams, 1, link->tx.datagrams / 8);
        assert_true(link->reverse->rx.held_frames > 0);
        paced_world_free(world);
    }
}

TEST(the_lost_tail_of_a_stream_is_repaired_too)
{
    begin(true);
    world_run(world, RE_SECOND);
    link->line.faults.cut = true;
    transfer_run(&transfer, RE_MILLISECOND);
    world_run(world, TRANSFER_DELAY);
    link->line.faults.cut = false;
    assert_whole();
    assert_true(link->tx.resent_datagrams > 0);
    paced_world_free(world);
}

TEST(udp_is_never_sent_again)
{
    begin(true);
    world_run(world, RE_SECOND);
    link->line.faults.loss = 0.1;
    link->tx.resent_datagrams = 0;
    for (size_t i = 0; i < 300; i++) {
        transfer_speak(&transfer);
        world_run(world, 10 * RE_MILLISECOND);
    }
    assert_in_range(transfer.voice_delivered, 240, 290);
    assert_int_equal(link->tx.resent_datagrams, 0);
    assert_in_range(transfer.voice_delay, TRANSFER_DELAY, TRANSFER_DELAY + 5 * RE_MILLISECOND);
    paced_world_free(world);
}

TEST(udp_beside_a_stream_waits_for_no_repair)
{
    begin(true);
    link->sender->courier.pacer.ceiling = RATE * 9 / 10;
    world_run(world, RE_SECOND);
    link->line.faults.loss = 0.05;
    for (size_t i = 0; i < 150; i++) {
        transfer_speak(&transfer);
        transfer_run(&transfer, 20 * RE_MILLISECOND);
    }
    assert_whole();
    assert_in_range(transfer.voice_delivered, 130, 150);
    assert_in_range(transfer.voice_delay, TRANSFER_DELAY, 2 * TRANSFER_DELAY);
    paced_world_free(world);
}

TEST(the_ceiling_holds_for_repairs_and_light_flows_too)
{
    enum {
        CEILING = RATE / 2,
        BURST = 4 * RE_DATAGRAM_USUAL
    };

    for (int receipts = 0; receipts < 2; receipts++) {
        begin(receipts);
        link->sender->courier.pacer.ceiling = CEILING;
        link->line.faults.loss = receipts ? 0.03 : 0;
        for (size_t second = 0; second < 3; second++) {
            uint64_t before = link->line.bytes;

            for (size_t i = 0; i < 200; i++) {
                transfer_speak(&transfer);
                transfer_run(&transfer, 5 * RE_MILLISECOND);
            }
            assert_in_range(link->line.bytes - before, CEILING * 9 / 10, CEILING + BURST);
        }
        assert_whole();
        paced_world_free(world);
    }
}

TEST(a_flood_into_a_dead_line_stays_bounded_and_the_link_recovers)
{
    struct re_reserve *reserve;
    uint64_t before;

    begin(true);
    reserve = &link->host->workspace->reserve;
    reserve->size = 2 * MEGABYTE;
    transfer_run(&transfer, RE_SECOND);
    link->line.faults.cut = true;
    transfer.backlog = SIZE_MAX;
    before = link->line.bytes;
    for (size_t i = 0; i < 1000; i++) {
        transfer_run(&transfer, RE_MILLISECOND);
        assert_true(reserve->used <= reserve->size);
    }
    assert_true(link->tx.shed_frames > 0);
    assert_in_range(link->line.bytes - before, 0, RATE / 2);
    link->line.faults.cut = false;
    world_run(world, 6 * RE_SECOND);
    assert_int_equal(transfer.next, transfer.sent);
    paced_world_free(world);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(tcp_notices_no_loss_disorder_or_duplicate),
        cmocka_unit_test(the_lost_tail_of_a_stream_is_repaired_too),
        cmocka_unit_test(udp_is_never_sent_again),
        cmocka_unit_test(udp_beside_a_stream_waits_for_no_repair),
        cmocka_unit_test(the_ceiling_holds_for_repairs_and_light_flows_too),
        cmocka_unit_test(a_flood_into_a_dead_line_stays_bounded_and_the_link_recovers),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
