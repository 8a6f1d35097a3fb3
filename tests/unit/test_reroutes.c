/* Paced links as a whole, on their way through a relay or a stream, and as they change it. */
#include "tests/unit/transfer.h"

enum {
    RATE = 250000,
    FAST_RATE = 2500000,
    RELAYED_SIZE = RE_DATAGRAM_USUAL - RE_ENVELOPE_OVERHEAD,
};

#define LONG_DELAY (300 * RE_MILLISECOND)

static struct world *world;
static struct link *link;
static struct transfer transfer;

/* Both ways have this delay, and share the bottleneck. */
static void begin(size_t reroute, re_time delay, size_t rate)
{
    struct world_setup setup = world_defaults(2);

    setup.paced = setup.receipts = true;
    setup.ways = re_way_bit(reroute);
    setup.delay = setup.relay_delays[0] = delay;
    setup.hosts[0].summary_size = setup.hosts[1].summary_size = 0;
    setup.hosts[0].settings.compress = RE_COMPRESS_NEVER;
    world = world_new(&setup);
    link = world->links;
    transfer_begin(&transfer, link, rate);
    link->junction->pipe.line.bottleneck = &transfer.bottleneck;
    link->junction->hubs[0].hops[0].line.bottleneck = &transfer.bottleneck;
}

static void block_udp(bool blocked)
{
    junction_cut(link, RE_WAY_UDP, blocked);
    junction_cut(link->reverse, RE_WAY_UDP, blocked);
}

/* Returns the milliseconds that it took. */
static re_time await_way(const struct link *side, size_t way)
{
    re_time began = world->now;

    while (side->junction->ways.current != way) {
        assert_true(world->now < began + 20 * RE_SECOND);
        transfer_run(&transfer, RE_MILLISECOND);
    }
    return (world->now - began) / RE_MILLISECOND;
}

/* Before any frame is sent. */
static void take_reroute(void)
{
    block_udp(true);
    re_path_probe(&link->sender->path);
    world_run(world, 3 * RE_SECOND);
    assert_int_not_equal(link->junction->ways.current, RE_WAY_UDP);
    assert_int_equal(link->reverse->junction->ways.current, link->junction->ways.current);
}

static void assert_whole(void)
{
    world_run(world, 2 * RE_SECOND);
    assert_int_equal(transfer.delivered, transfer.sent);
    assert_int_equal(transfer.disorders, 0);
}

TEST(a_dead_way_is_left_within_five_seconds_also_on_a_long_line)
{
    for (re_time phase = 0; phase < 200 * RE_MILLISECOND; phase += 70 * RE_MILLISECOND) {
        begin(RE_WAY_RELAY, LONG_DELAY, RATE / 2);
        transfer_run(&transfer, 7 * RE_SECOND + phase);
        block_udp(true);
        assert_in_range(await_way(link, RE_WAY_RELAY), 0, 5000);
        /* The other side sends only receipts, so it first learns of the trouble from knocks. */
        assert_in_range(await_way(link->reverse, RE_WAY_RELAY), 0, 1000);
        block_udp(false);
        assert_in_range(await_way(link, RE_WAY_UDP), 0, 7000);
        world_free(world);
    }
}

TEST(a_lossy_way_with_a_long_queue_is_kept)
{
    begin(RE_WAY_RELAY, TRANSFER_DELAY, RATE / 10);
    link->junction->hubs[0].hops[0].line.bottleneck = NULL;
    link->line.faults.loss = link->reverse->line.faults.loss = 0.1;
    transfer.bottleneck.size = 2 * RATE / 10;
    for (size_t i = 0; i < 600; i++) {
        bottleneck_pass(&transfer.bottleneck, RE_DATAGRAM_COST, false, world->now);
        transfer_run(&transfer, 50 * RE_MILLISECOND);
    }
    assert_true(link->junction->counts.knocks > 0);
    assert_int_equal(link->junction->counts.changes + link->reverse->junction->counts.changes, 0);
    world_free(world);
}

/* The rest of a slice that was begun on the dead way has to fit the new one, too. */
TEST(what_a_dead_way_has_lost_neither_delays_nor_slows_the_new_one)
{
    const struct re_window *window;
    uint64_t lost;

    begin(RE_WAY_RELAY, TRANSFER_DELAY, RATE);
    window = &link->sender->courier.pacer.window;
    transfer_run(&transfer, RE_SECOND);
    block_udp(true);
    transfer_run(&transfer, RE_SECOND);
    assert_true(re_packer_is_trickling(&link->sender->packer));
    re_path_probe(&link->reverse->sender->path);
    await_way(link, RE_WAY_RELAY);
    lost = link->tx.lost_datagrams;
    transfer_run(&transfer, TRANSFER_DELAY);
    assert_true(link->junction->counts.datagrams[RE_WAY_RELAY] >= 4);
    transfer.backlog = 0;
    world_run(world, RE_SECOND);
    assert_int_equal(link->tx.lost_datagrams, lost);
    assert_int_equal(window->congested_at, 0);
    assert_false(link->sender->courier.ecn_fails);
    paced_world_free(world);
}

/* Although the first datagrams by UDP overtake the last of a longer way. */
TEST(tcp_notices_no_return_to_udp)
{
    for (size_t reroute = RE_WAY_TCP; reroute <= RE_WAY_RELAY; reroute++) {
        struct bottleneck direct = {.rate = RATE, .size = RATE / 4};

        begin(reroute, TRANSFER_DELAY, RATE);
        link->line.bottleneck = &direct;
        transfer.bottleneck.size = direct.size;
        link->junction->pipe.line.delay = link->junction->hubs[0].hops[1].line.delay =
            4 * TRANSFER_DELAY;
        take_reroute();
        transfer_run(&transfer, RE_SECOND);
        block_udp(false);
        await_way(link, RE_WAY_UDP);
        transfer_run(&transfer, RE_SECOND);
        assert_whole();
        assert_int_equal(link->tx.resent_datagrams, link->tx.lost_datagrams);
        assert_int_equal(link->sender->path.size, RE_DATAGRAM_USUAL);
        assert_false(link->sender->courier.pacer.windowless);
        paced_world_free(world);
    }
}

TEST(the_size_through_a_relay_leaves_room_for_the_envelope)
{
    static const size_t sizes[] = {RE_DATAGRAM_USUAL, 1392, 1232};

    for (size_t i = 0; i < RE_COUNT(sizes); i++) {
        begin(RE_WAY_RELAY, TRANSFER_DELAY, RATE / 2);
        link->junction->hubs[0].hops[1].line.faults.size_max = sizes[i];
        take_reroute();
        assert_int_equal(link->sender->path.size, RELAYED_SIZE);
        transfer_run(&transfer, 3 * RE_SECOND);
        assert_int_equal(link->sender->path.size, sizes[i] - RE_ENVELOPE_OVERHEAD);
        paced_world_free(world);
    }
}

TEST(a_stream_that_stalls_holds_frames_back_and_nothing_is_copied_or_resent)
{
    struct pipe *pipe;

    begin(RE_WAY_TCP, TRANSFER_DELAY, RATE);
    pipe = &link->junction->pipe;
    take_reroute();
    transfer_run(&transfer, RE_SECOND);
    assert_int_equal(link->sender->courier.transit.purse.used, 0);
    junction_cut(link, RE_WAY_TCP, true);
    transfer_run(&transfer, RE_SECOND);
    assert_in_range(pipe->waiting, 1, 4 * TRANSFER_FRAME);
    junction_cut(link, RE_WAY_TCP, false);
    transfer_run(&transfer, RE_SECOND);
    assert_whole();
    assert_int_equal(link->tx.resent_datagrams, 0);
    paced_world_free(world);
}

TEST(the_rate_and_the_slices_of_a_stream_follow_the_line)
{
    const struct re_pacer *pacer;

    begin(RE_WAY_TCP, TRANSFER_DELAY, FAST_RATE);
    pacer = &link->sender->courier.pacer;
    take_reroute();
    transfer.backlog = 16 * TRANSFER_FRAME;
    for (size_t rate = FAST_RATE; rate >= RATE; rate /= 5) {
        transfer.bottleneck.rate = rate;
        transfer_run(&transfer, rate == FAST_RATE ? RE_SECOND : 3 * RE_SECOND);
        assert_true(pacer->window.filled);
        assert_in_range(pacer->window.line_rate, rate * 9 / 10, rate * 11 / 10);
        assert_in_range(re_pacer_time(pacer, rate), RE_SECOND * 9 / 10, RE_SECOND * 11 / 10);
    }
    paced_world_free(world);
}

TEST(a_ceiling_holds_on_a_stream_too)
{
    uint64_t before;

    begin(RE_WAY_TCP, TRANSFER_DELAY, FAST_RATE);
    take_reroute();
    link->sender->courier.pacer.ceiling = RATE;
    before = link->line.bytes;
    transfer_run(&transfer, RE_SECOND);
    assert_in_range(link->line.bytes - before, RATE * 9 / 10, RATE + 4 * RE_DATAGRAM_COST);
    paced_world_free(world);
}

/* As on a relay, whose link to a peer may carry nothing but envelopes. */
TEST(a_path_that_is_used_without_reports_is_probed_soon)
{
    struct re_path *path;
    re_time probed;

    begin(RE_WAY_RELAY, TRANSFER_DELAY, RATE);
    path = &link->sender->path;
    probed = path->round_began;
    world_run(world, 2 * RE_SECOND);
    assert_int_equal(path->round_began, probed);
    re_path_used(path, world->now);
    world_run(world, RE_SECOND);
    assert_true(path->round_began > probed);
    assert_int_equal(path->probed, 0);
    probed = path->round_began;
    re_path_used(path, world->now);
    re_path_reported(path, RE_DATAGRAM_OVERHEAD);
    world_run(world, 2 * RE_SECOND);
    assert_int_equal(path->round_began, probed);
    world_free(world);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_dead_way_is_left_within_five_seconds_also_on_a_long_line),
        cmocka_unit_test(a_lossy_way_with_a_long_queue_is_kept),
        cmocka_unit_test(what_a_dead_way_has_lost_neither_delays_nor_slows_the_new_one),
        cmocka_unit_test(tcp_notices_no_return_to_udp),
        cmocka_unit_test(the_size_through_a_relay_leaves_room_for_the_envelope),
        cmocka_unit_test(a_stream_that_stalls_holds_frames_back_and_nothing_is_copied_or_resent),
        cmocka_unit_test(the_rate_and_the_slices_of_a_stream_follow_the_line),
        cmocka_unit_test(a_ceiling_holds_on_a_stream_too),
        cmocka_unit_test(a_path_that_is_used_without_reports_is_probed_soon),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
