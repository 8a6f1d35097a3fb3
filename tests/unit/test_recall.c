/* What keeping and recalling pages saves. Costs are in thousandths of the data. */
#include "tests/unit/nights.h"

enum {
    SIZE = MEGABYTE,
    FILE_SIZE = SIZE / 4,
    SENDER = 1,
    RECEIVER = 2,
    BOTH = SENDER | RECEIVER,
    /* A sender without a store learns from the answer to its first frame, and sends on till then.
     */
    SKETCHED_COST = 2 * NIGHT_FRAME * 1000 / SIZE + 40,
    JUMP_COST = 16, /* the way to the next strong hook */
    BURST_FRAMES = 14,
    SMALL_HISTORY = 24, /* pages, with the index */
};

static uint8_t bytes[2 * SIZE];

static struct re_bytes text(void)
{
    chance_text(&(struct chance){1}, bytes, SIZE);
    return (struct re_bytes){bytes, SIZE};
}

/* Four insertions of 1000 bytes. */
static struct re_bytes with_edits(struct re_bytes old)
{
    struct re_writer edited = re_writer(bytes, sizeof bytes);
    struct chance chance = {2};
    uint8_t insertion[1000];

    for (size_t at = 0; at < old.length; at += FILE_SIZE) {
        chance_noise(&chance, insertion, sizeof insertion);
        re_write_bytes(&edited, old.data + at, FILE_SIZE / 3);
        re_write_bytes(&edited, insertion, sizeof insertion);
        re_write_bytes(&edited, old.data + at + FILE_SIZE / 3, FILE_SIZE - FILE_SIZE / 3);
    }
    return re_written(&edited);
}

static struct re_bytes backwards(struct re_bytes old)
{
    for (size_t at = 0; at < old.length; at += FILE_SIZE)
        memcpy(bytes + at, old.data + old.length - FILE_SIZE - at, FILE_SIZE);
    return (struct re_bytes){bytes, old.length};
}

static struct world *first_night(unsigned stores, struct re_bytes data)
{
    struct world *world = night_world(2, stores);

    night_send(world->links, data);
    return world;
}

static uint64_t next_night(struct world *world, enum depot_end end, struct re_bytes data)
{
    night_restart_all(world, end);
    return night_send(world->links, data);
}

TEST(with_two_stores_later_nights_cost_what_changed)
{
    struct re_bytes data = noise(1, SIZE);
    struct world *world = first_night(BOTH, data);

    assert_in_range(next_night(world, DEPOT_STOP, data), 0, 10);
    assert_in_range(world->links->tx.recall_saved_bytes, SIZE * 99 / 100, SIZE);
    assert_int_equal(world->links->tx.recall_saved_bytes, world->links[1].rx.recall_saved_bytes);
    assert_in_range(next_night(world, DEPOT_KILL, with_edits(data)), 4, 15);
    assert_in_range(next_night(world, DEPOT_KILL, backwards(data)), 0, 10);
    assert_int_equal(world->links->tx.repairs, 0);
    world_free(world);
}

TEST(with_the_receivers_store_alone_later_nights_cost_little_more)
{
    struct re_bytes data = noise(1, SIZE);
    struct world *world = first_night(RECEIVER, data);

    assert_in_range(next_night(world, DEPOT_STOP, data), 0, SKETCHED_COST);
    assert_in_range(next_night(world, DEPOT_KILL, with_edits(data)), 4, SKETCHED_COST + 20);
    assert_in_range(next_night(world, DEPOT_KILL, backwards(data)), 0,
                    SKETCHED_COST + 3 * JUMP_COST);
    world_free(world);
}

/* Each flow offers all that it has at once. Returns the bytes that were recalled. */
static uint64_t send_four_bursts(struct link *link)
{
    struct packet flows[4];

    for (size_t i = 0; i < RE_COUNT(flows); i++)
        flows[i] = night_connect(link);
    for (size_t frame = 0; frame < BURST_FRAMES; frame++)
        for (size_t i = 0; i < RE_COUNT(flows); i++)
            night_write(link, &flows[i], noise(1 + 4 * frame + i, NIGHT_FRAME));
    night_await(link, 0);
    night_rest(link->world, NIGHT_REST);
    return link->tx.recall_saved_bytes;
}

TEST(a_queue_that_is_longer_than_the_history_does_not_evict_its_own_pages)
{
    struct world *world = night_world(2, BOTH);

    send_four_bursts(world->links);
    for (size_t i = 0; i < 2; i++)
        world->hosts[i].setup.pages = 40;
    night_restart_all(world, DEPOT_STOP);
    assert_true(send_four_bursts(world->links) >
                (uint64_t)4 * BURST_FRAMES * NIGHT_FRAME * 95 / 100);
    world_free(world);
}

TEST(text_is_recalled_as_well_as_noise)
{
    struct re_bytes data = text();
    struct world *world = first_night(BOTH, data);

    assert_in_range(next_night(world, DEPOT_KILL, data), 0, 10);
    world->hosts[0].setup.depot.store_size = 0;
    assert_in_range(next_night(world, DEPOT_KILL, data), 0, SKETCHED_COST);
    world_free(world);
}

TEST(a_wrong_guess_at_the_ragged_end_of_a_slice_is_repaired)
{
    struct re_bytes data = noise(1, SIZE);
    struct world *world = first_night(RECEIVER, data);

    memcpy(bytes, data.data, SIZE);
    bytes[12 * NIGHT_FRAME - 1] ^= 1;
    next_night(world, DEPOT_STOP, (struct re_bytes){bytes, SIZE});
    assert_int_equal(world->links->tx.repairs, 1);
    assert_in_range(world->links->reverse->rx.recall_saved_bytes, SIZE * 3 / 4, SIZE);
    assert_int_equal(world->links->ledger.tcp_overtaken, 0);
    world_free(world);
}

TEST(a_restore_is_recalled_from_the_stores)
{
    struct re_bytes data = noise(1, SIZE);
    struct world *world = first_night(BOTH, data);

    night_restart_all(world, DEPOT_KILL);
    assert_in_range(night_send(world->links->reverse, data), 0, 20);
    world_free(world);
}

TEST(a_restore_is_recalled_from_memory_unless_both_have_a_store)
{
    static const unsigned stores[] = {0, SENDER, RECEIVER};
    struct re_bytes data = noise(1, SIZE);

    for (size_t i = 0; i < RE_COUNT(stores); i++) {
        struct world *world = first_night(stores[i], data);

        assert_in_range(night_send(world->links->reverse, data), 0, 20);
        world_free(world);
    }
}

TEST(a_restore_finds_room_in_caches_that_the_backup_has_filled)
{
    struct re_bytes data = noise(1, 10 * MEGABYTE);
    struct world_setup setup = night_setup(2, BOTH);
    struct world *world;

    setup.budgets = true;
    world = world_new(&setup);
    night_send(world->links, data);
    assert_in_range(re_pool_available(&world->hosts[0].pool), 0, SMALL_HISTORY / 2);
    assert_in_range(night_send(world->links->reverse, (struct re_bytes){data.data, SIZE}), 0, 20);
    assert_int_equal(world->links->reverse->tx.refused_recalls, 0);
    world_free(world);
}

TEST(a_recalled_page_is_not_stored_again)
{
    struct re_bytes data = noise(1, SIZE);
    struct world *world = first_night(BOTH, data);

    next_night(world, DEPOT_STOP, data);
    night_send(world->links->reverse, data);
    for (size_t i = 0; i < 2; i++) {
        assert_int_equal(night_figures(&world->hosts[i]).written_pages, 0);
        assert_int_equal(night_figures(&world->hosts[i]).plain_bytes, SIZE);
    }
    world_free(world);
}

TEST(the_tail_of_a_transfer_outlives_a_kill_after_five_seconds)
{
    struct re_bytes data = noise(1, RE_PAGE_SIZE + 20000);
    struct world *world = night_world(2, BOTH);

    night_stream(world->links, data);
    night_rest(world, 5 * RE_SECOND);
    night_restart_all(world, DEPOT_KILL);
    for (size_t i = 0; i < 2; i++)
        assert_int_equal(night_figures(&world->hosts[i]).plain_bytes, data.length);
    world_free(world);
}

static uint64_t last_round(struct link *link, struct re_bytes data, size_t rounds)
{
    while (--rounds > 0)
        link_transfer(link, data.data, data.length);
    return link_transfer(link, data.data, data.length) * 1000 / data.length;
}

static struct world *small_world(void)
{
    struct world_setup setup = night_setup(2, 0);

    setup.paced = setup.receipts = false;
    setup.hosts[0].pages = setup.hosts[1].pages = SMALL_HISTORY;
    return world_new(&setup);
}

TEST(of_a_loop_a_little_larger_than_the_history_most_stays)
{
    struct world *world = small_world();

    assert_in_range(last_round(world->links, noise(1, SMALL_HISTORY * RE_PAGE_SIZE * 13 / 10), 4),
                    0, 550);
    world_free(world);
}

TEST(of_a_much_larger_loop_a_part_stays_and_gives_way_to_a_new_working_set)
{
    struct world *world = small_world();

    assert_in_range(last_round(world->links, noise(1, SMALL_HISTORY * RE_PAGE_SIZE * 23 / 10), 4),
                    0, 800);
    assert_in_range(last_round(world->links, noise(2, SMALL_HISTORY * RE_PAGE_SIZE / 6), 8), 0, 10);
    world_free(world);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(with_two_stores_later_nights_cost_what_changed),
        cmocka_unit_test(with_the_receivers_store_alone_later_nights_cost_little_more),
        cmocka_unit_test(a_queue_that_is_longer_than_the_history_does_not_evict_its_own_pages),
        cmocka_unit_test(text_is_recalled_as_well_as_noise),
        cmocka_unit_test(a_wrong_guess_at_the_ragged_end_of_a_slice_is_repaired),
        cmocka_unit_test(a_restore_is_recalled_from_the_stores),
        cmocka_unit_test(a_restore_is_recalled_from_memory_unless_both_have_a_store),
        cmocka_unit_test(a_restore_finds_room_in_caches_that_the_backup_has_filled),
        cmocka_unit_test(a_recalled_page_is_not_stored_again),
        cmocka_unit_test(the_tail_of_a_transfer_outlives_a_kill_after_five_seconds),
        cmocka_unit_test(of_a_loop_a_little_larger_than_the_history_most_stays),
        cmocka_unit_test(of_a_much_larger_loop_a_part_stays_and_gives_way_to_a_new_working_set),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
