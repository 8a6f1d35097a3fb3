/* `compress = auto`: zstd stops while the thread is the bottleneck, and only then. */
#include "tests/unit/libre_support.h"

enum {
    WINDOWS = 10,
    FAST_FRAMES = 80,
    FAST_PAYLOAD = 60000, /* four a millisecond are almost 2 Gbit/s */
};

#define WINDOW (10 * RE_MILLISECOND)

static void work(struct re_load *load, unsigned percent)
{
    for (size_t i = 0; i < WINDOWS; i++) {
        re_time ended = load->window_began + WINDOW;

        re_load_note_work(load, ended - WINDOW * percent / 100, ended);
    }
}

static int level(const struct re_load *load, enum re_compress mode, enum re_congestion congestion)
{
    return re_effort_choose(load, mode, congestion).level;
}

TEST(a_busy_thread_stops_compressing_and_a_resting_one_begins_again)
{
    struct re_load load;

    re_load_init(&load);
    work(&load, 70);
    assert_int_equal(level(&load, RE_COMPRESS_AUTO, RE_FLOWING),
                     level(&load, RE_COMPRESS_ALWAYS, RE_FLOWING));
    work(&load, 100);
    assert_int_equal(level(&load, RE_COMPRESS_AUTO, RE_FLOWING), 0);
    assert_true(level(&load, RE_COMPRESS_ALWAYS, RE_FLOWING) > 0);
    work(&load, 10);
    assert_true(level(&load, RE_COMPRESS_AUTO, RE_FLOWING) >
                level(&load, RE_COMPRESS_ALWAYS, RE_FLOWING));
    assert_int_equal(level(&load, RE_COMPRESS_NEVER, RE_QUEUEING), 0);
}

TEST(a_burst_after_a_rest_is_not_compressed_for_long)
{
    struct re_load load;
    re_time now;

    re_load_init(&load);
    work(&load, 0);
    now = load.window_began;
    for (size_t i = 0; i < WINDOW / RE_MILLISECOND; i++, now += RE_MILLISECOND)
        re_load_note_work(&load, now, now + RE_MILLISECOND);
    assert_int_equal(level(&load, RE_COMPRESS_AUTO, RE_FLOWING), 0);
}

/* Sends what only zstd can shrink from a thread that is always busy. */
static bool compresses(struct link *link, uint64_t seed)
{
    static uint8_t letters[MEGABYTE];
    uint64_t before = link->tx.compression_saved_bytes;

    chance_noise(&(struct chance){seed}, letters, sizeof letters);
    for (size_t i = 0; i < sizeof letters; i++)
        letters[i] = (uint8_t)('a' + letters[i] % 4);
    work(&link->host->workspace->load, 100);
    link_transfer(link, letters, sizeof letters);
    return link->tx.compression_saved_bytes > before;
}

TEST(a_link_that_queues_or_loses_keeps_a_busy_thread_compressing)
{
    struct world_setup setup = world_defaults(2);
    struct world *world = world_new(&setup);
    struct link *link = world->links;
    re_time delay = link->line.delay;

    world->hosts[0].setup.settings.compress = RE_COMPRESS_AUTO;
    assert_false(compresses(link, 1));
    link->line.delay += 2 * RE_QUEUE_DELAY;
    assert_true(compresses(link, 2));
    link->line.delay = delay;
    assert_false(compresses(link, 3));

    link->line.faults.loss = 0.01;
    send_noise(link, 4, MEGABYTE);
    link->line.faults.loss = 0;
    send_noise(link, 5, MEGABYTE);
    assert_true(compresses(link, 6));
    world_run(world, RE_CONGESTION_MEMORY);
    assert_false(compresses(link, 7));

    /* Frames have just had to wait for the pacer. */
    link->sender->courier.pacer.window.filled = true;
    link->sender->courier.pacer.window.limited_at = world->now;
    assert_true(compresses(link, 8));
    world_free(world);
}

TEST(a_line_that_outruns_zstd_is_not_worth_it_until_it_slows_down)
{
    const struct packet packet = {
        .version = 4, .protocol = RE_TCP, .flags = PACKET_ACK, .port = 81, .segment_size = 1400};
    struct world_setup setup = world_defaults(2);
    struct world *world;
    struct link *link;

    setup.receipts = true;
    world = world_new(&setup);
    link = world->links;
    world->hosts[0].setup.settings.compress = RE_COMPRESS_AUTO;
    for (uint64_t seed = 0; seed < FAST_FRAMES; seed++) {
        link_send(link, packet, noise(seed, FAST_PAYLOAD));
        world_step(world, RE_MILLISECOND / 4);
    }
    link->line.delay += 2 * RE_QUEUE_DELAY;
    assert_false(compresses(link, 1));
    world_run(world, RE_CONGESTION_MEMORY);
    assert_true(compresses(link, 2));
    world_free(world);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_busy_thread_stops_compressing_and_a_resting_one_begins_again),
        cmocka_unit_test(a_burst_after_a_rest_is_not_compressed_for_long),
        cmocka_unit_test(a_link_that_queues_or_loses_keeps_a_busy_thread_compressing),
        cmocka_unit_test(a_line_that_outruns_zstd_is_not_worth_it_until_it_slows_down),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
