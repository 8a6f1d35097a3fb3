/* A store that fails costs savings, a short wait, and nothing else. */
#include "tests/unit/nights.h"

enum {
    SIZE = MEGABYTE / 2,
    SHORT_FRAME = 2048,
    RECEIVER = 2,
    BOTH = 3,
    NEW_DATA_COST = 1080, /* thousandths, with the receipts */
};

#define WAIT_MAX (600 * RE_MILLISECOND)
#define FIRST_WAIT_MAX (WAIT_MAX + 1500 * RE_MILLISECOND)

static struct world *second_evening(unsigned stores, size_t size)
{
    struct world *world = night_world(2, stores);

    night_send(world->links, noise(1, size));
    night_restart_all(world, DEPOT_STOP);
    return world;
}

TEST(a_peer_whose_store_is_gone_costs_no_more_than_new_data_and_ends_the_waiting)
{
    struct world *world = night_world(2, BOTH);
    struct re_bytes data = noise(1, 4 * SIZE);
    struct link *link = world->links;
    uint64_t first = night_send(link, data);
    uint64_t holds;

    world_restart(world, 0);
    world_restart_after(world, 1, DEPOT_LOSS);
    night_wake(world);
    assert_in_range(night_send(link, data), 1000, first + 2);
    holds = link->holds.count;
    assert_in_range(holds, 1, 4);
    assert_in_range(link->holds.longest, 1, 10 * RE_MILLISECOND);
    assert_true(link->tx.refused_recalls > 0);
    assert_int_equal(link->tx.repairs + link->tx.late_recalls, 0);

    night_restart_all(world, DEPOT_STOP);
    assert_in_range(night_send(link, data), 0, 20);
    world_free(world);
}

TEST(a_store_that_was_rolled_back_serves_what_it_has)
{
    struct world *world = night_world(2, BOTH);

    night_send(world->links, noise(1, SIZE));
    depot_back_up(&world->hosts[1].depot);
    night_send(world->links, noise(2, SIZE));
    world_restart(world, 0);
    world_restart_after(world, 1, DEPOT_ROLLBACK);
    night_wake(world);
    assert_in_range(night_send(world->links, noise(1, SIZE)), 0, 20);
    assert_in_range(night_send(world->links, noise(2, SIZE)), 1000, NEW_DATA_COST);
    assert_int_equal(world->links->tx.repairs, 0);
    world_free(world);
}

static void outlast_hang(unsigned stores, size_t host)
{
    struct world *world = second_evening(stores, 2 * SIZE);
    struct re_bytes data = noise(1, 2 * SIZE);
    struct link *link = world->links;

    world->hosts[host].setup.depot.hung = true;
    assert_in_range(night_stream(link, (struct re_bytes){data.data, SIZE}), 0, FIRST_WAIT_MAX);
    night_rest(world, NIGHT_REST);
    assert_int_equal(link->tx.recall_saved_bytes, 0);

    world->hosts[host].setup.depot.hung = false;
    night_rest(world, NIGHT_REST);
    night_send(link, (struct re_bytes){data.data + SIZE, SIZE});
    assert_in_range(link->tx.recall_saved_bytes, SIZE / 4, SIZE);
    assert_int_equal(link->tx.repairs, 0);
    world_free(world);
}

TEST(a_hung_disk_delays_a_transfer_once_and_serves_again_afterwards)
{
    outlast_hang(BOTH, 0);
    outlast_hang(BOTH, 1);
    outlast_hang(RECEIVER, 1);
}

TEST(a_disk_that_stalls_once_serves_again_at_once)
{
    struct world *world = second_evening(BOTH, 2 * SIZE);
    struct re_bytes data = noise(1, 2 * SIZE);
    struct link *link = world->links;

    world->hosts[1].setup.depot.hung = true;
    night_stream(link, (struct re_bytes){data.data, NIGHT_FRAME});
    assert_true(link->tx.late_recalls > 0);
    world->hosts[1].setup.depot.hung = false;
    night_send(link, (struct re_bytes){data.data + SIZE, SIZE});
    assert_in_range(link->tx.recall_saved_bytes, SIZE / 2, SIZE);
    world_free(world);
}

/* Returns whether the frame waited the stall out. */
static bool stall(struct link *link, struct packet *packet, const uint8_t *data)
{
    struct depot_setup *depot = &link->reverse->host->setup.depot;
    uint64_t late = link->tx.late_recalls;

    depot->hung = true;
    night_write(link, packet, (struct re_bytes){data, NIGHT_FRAME});
    night_rest(link->world, 1900 * RE_MILLISECOND);
    depot->hung = false;
    night_await(link, 0);
    return link->tx.late_recalls == late;
}

TEST(a_rare_stall_costs_no_bytes_and_frequent_ones_little_time)
{
    struct world *world = second_evening(BOTH, 6 * SIZE);
    const uint8_t *data = noise(1, 6 * SIZE).data;
    struct link *link = world->links;
    struct packet packet = night_connect(link);

    assert_true(stall(link, &packet, data));
    assert_int_equal(link->tx.recall_saved_bytes, NIGHT_FRAME);
    assert_false(stall(link, &packet, data + 2 * SIZE));
    night_rest(world, 30 * RE_SECOND);
    night_write(link, &packet, (struct re_bytes){data + 3 * SIZE, NIGHT_FRAME});
    night_rest(world, RE_SECOND);
    assert_true(stall(link, &packet, data + 5 * SIZE));
    world_free(world);
}

TEST(other_flows_pass_one_that_waits)
{
    struct world *world = second_evening(BOTH, SIZE);
    struct link *link = world->links;
    struct packet waiting = night_connect(link);
    struct packet other = night_connect(link);

    world->hosts[1].setup.depot.hung = true;
    night_write(link, &waiting, noise(1, NIGHT_FRAME));
    night_write(link, &other, noise(2, 1000));
    link_send(link, (struct packet){.version = 4, .protocol = RE_UDP}, noise(1, 1000));
    world_run(world, 5 * RE_MILLISECOND);
    assert_int_equal(link->ledger.completed, link->ledger.sent - 1);
    assert_int_equal(link->holds.count, 1);
    world_run(world, FIRST_WAIT_MAX);
    assert_all_delivered(link);
    assert_true(link->tx.late_recalls > 0);
    world_free(world);
}

static struct re_bytes with_strongest_hook(const uint8_t *page)
{
    struct re_bytes best = {0};
    uint64_t strongest = UINT64_MAX;

    for (size_t at = 0; at < RE_PAGE_SIZE; at += SHORT_FRAME) {
        struct re_bytes part = {page + at, SHORT_FRAME};
        uint64_t hook;

        if (re_hooks_find(re_kernels_best(), part, &hook, 1) == 1 && hook < strongest) {
            strongest = hook;
            best = part;
        }
    }
    return best;
}

/* Each frame leads to another page, and comes before the recall for the last one is done. */
TEST(a_trickle_of_recalls_does_not_hold_a_frame_for_ever)
{
    struct world *world = second_evening(BOTH, 4 * SIZE);
    const uint8_t *data = noise(1, 4 * SIZE).data;
    struct link *link = world->links;
    struct packet packet = night_connect(link);

    world->hosts[1].setup.depot.errand_delay = 400 * RE_MILLISECOND;
    for (size_t page = 0; page < 4 * SIZE / RE_PAGE_SIZE; page += 5) {
        night_write(link, &packet, with_strongest_hook(data + page * RE_PAGE_SIZE));
        night_rest(world, 300 * RE_MILLISECOND);
    }
    night_await(link, 0);
    assert_in_range(link->holds.longest, 300 * RE_MILLISECOND, 2 * WAIT_MAX);
    world_free(world);
}

/* The world aborts on a datagram that is too large. */
TEST(sketches_fit_a_narrow_path_that_carries_nothing_else)
{
    struct world_setup setup = night_setup(2, RECEIVER);
    struct world *world;

    setup.ceiling = RE_DATAGRAM_MIN;
    world = world_new(&setup);
    night_send(world->links, noise(1, SIZE));
    night_restart_all(world, DEPOT_STOP);
    night_send(world->links, noise(1, SIZE));
    assert_in_range(world->links->tx.recall_saved_bytes, SIZE / 2, SIZE);
    world_free(world);
}

TEST(a_peer_without_the_feature_gets_no_new_record)
{
    struct world_setup setup = night_setup(2, BOTH);
    struct world *world;

    setup.hosts[1].depot = (struct depot_setup){0};
    world = world_new(&setup);
    night_send(world->links, noise(1, SIZE));
    night_send(world->links->reverse, noise(2, SIZE));
    assert_in_range(night_send(world->links, noise(2, SIZE)), 1000, NEW_DATA_COST);
    assert_int_equal(world->links[0].emitted.notices + world->links[1].emitted.notices, 0);
    assert_int_equal(world->links->holds.count, 0);
    world_free(world);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(
            a_peer_whose_store_is_gone_costs_no_more_than_new_data_and_ends_the_waiting),
        cmocka_unit_test(a_store_that_was_rolled_back_serves_what_it_has),
        cmocka_unit_test(a_hung_disk_delays_a_transfer_once_and_serves_again_afterwards),
        cmocka_unit_test(a_disk_that_stalls_once_serves_again_at_once),
        cmocka_unit_test(a_rare_stall_costs_no_bytes_and_frequent_ones_little_time),
        cmocka_unit_test(other_flows_pass_one_that_waits),
        cmocka_unit_test(a_trickle_of_recalls_does_not_hold_a_frame_for_ever),
        cmocka_unit_test(sketches_fit_a_narrow_path_that_carries_nothing_else),
        cmocka_unit_test(a_peer_without_the_feature_gets_no_new_record),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
