/* Tables, in which every wrong row nearly matches. Costs are in thousandths of the data. */
#include "tests/unit/nights.h"

enum {
    SIZE = 2 * MEGABYTE,
    EDIT_DISTANCE = 30000,
    FLAGS_WIDTH = 60,
    NARROW_WIDTH = 96,
    COST_MAX = 10,
    BUSY_COST_MAX = 25,
    BOTH_STORES = 3,
};

static const size_t widths[] = {FLAGS_WIDTH, NARROW_WIDTH, 128, 200, 600};

static uint8_t table[SIZE];
static size_t length;

/* Two digits and a comma make too few groups of four for any to be an anchor. */
static void make_flags(struct chance *chance)
{
    for (size_t at = 0; at < SIZE; at++)
        table[at] = at % FLAGS_WIDTH == FLAGS_WIDTH - 1 ? '\n'
                    : at % 2 == 1                       ? ','
                                                        : (uint8_t)('0' + chance_of(chance, 0.3));
}

static void make_table(size_t width)
{
    struct chance chance = {1};

    length = SIZE;
    if (width == FLAGS_WIDTH)
        make_flags(&chance);
    else
        chance_rows(&chance, table, SIZE, width);
}

/* After each, the old place in the history goes on with the wrong row. */
static void delete_rows(size_t width)
{
    for (size_t at = length - EDIT_DISTANCE; at >= EDIT_DISTANCE; at -= EDIT_DISTANCE) {
        size_t row = at - at % width;

        length -= width;
        memmove(table + row, table + row + width, length - row);
    }
}

static uint64_t send_table(struct link *link)
{
    return link_transfer(link, table, length) * 1000 / length;
}

static struct world *begin(enum re_compress compress)
{
    struct world_setup setup = world_defaults(2);

    setup.hosts[0].settings.compress = compress;
    return world_new(&setup);
}

static void end(struct world *world)
{
    assert_all_delivered(world->links);
    assert_int_equal(world->links->tx.repairs, 0);
    world_free(world);
}

/* The cost of a table with fewer rows. It must not be stored a second time either. */
static uint64_t send_changed_table(struct link *link, size_t width)
{
    const struct re_history *history = &link->sender->encoder.history;
    uint64_t pages = history->generation;
    uint64_t cost;

    delete_rows(width);
    cost = send_table(link);
    assert_in_range(history->generation - pages, 0, SIZE / RE_PAGE_SIZE / 4);
    return cost;
}

TEST(a_changed_table_costs_little_and_so_does_the_next)
{
    for (size_t i = 0; i < RE_COUNT(widths); i++) {
        struct world *world = begin(RE_COMPRESS_ALWAYS);

        make_table(widths[i]);
        send_table(world->links);
        assert_in_range(send_changed_table(world->links, widths[i]), 0, COST_MAX);
        assert_in_range(send_changed_table(world->links, widths[i]), 0, COST_MAX);
        end(world);
    }
}

TEST(a_busy_thread_finds_the_true_rows_too)
{
    for (size_t i = 0; i < RE_COUNT(widths); i++) {
        struct world *world = begin(RE_COMPRESS_AUTO);

        world->hosts[0].workspace->load.step = 0;
        make_table(widths[i]);
        send_table(world->links);
        assert_in_range(send_changed_table(world->links, widths[i]), 0, BUSY_COST_MAX);
        end(world);
    }
}

TEST(the_true_rows_are_found_in_recalled_pages)
{
    for (size_t i = 0; i < RE_COUNT(widths); i++) {
        struct world *world = night_world(2, BOTH_STORES);

        make_table(widths[i]);
        night_send(world->links, (struct re_bytes){table, length});
        night_restart_all(world, DEPOT_STOP);
        delete_rows(widths[i]);
        assert_in_range(night_send(world->links, (struct re_bytes){table, length}), 0,
                        BUSY_COST_MAX);
        world_free(world);
    }
}

/* The entries of the index, where anchors are so sparse that they leave room for landmarks. */
static uint64_t entries_by(enum re_sampler sampler, bool runs)
{
    struct world *world = begin(RE_COMPRESS_NEVER);
    struct re_settings *settings = &world->hosts[0].setup.settings;
    uint64_t entries;

    settings->sampler = sampler;
    settings->runs = runs;
    settings->period = RE_PERIOD_MAX;
    make_table(FLAGS_WIDTH);
    send_table(world->links);
    entries = world->links->sender->encoder.history.index.live;
    end(world);
    return entries;
}

TEST(the_published_methods_get_no_landmarks)
{
    assert_true(entries_by(RE_SAMPLER_TEXTINESS, true) > 0);
    assert_int_equal(entries_by(RE_SAMPLER_TEXTINESS, false), 0);
    assert_true(entries_by(RE_SAMPLER_MODP, true) <= entries_by(RE_SAMPLER_MODP, false));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_changed_table_costs_little_and_so_does_the_next),
        cmocka_unit_test(a_busy_thread_finds_the_true_rows_too),
        cmocka_unit_test(the_true_rows_are_found_in_recalled_pages),
        cmocka_unit_test(the_published_methods_get_no_landmarks),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
