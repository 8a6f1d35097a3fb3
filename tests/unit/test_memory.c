/*
 * Linked with --wrap. libre allocates what lasts with calloc, and what waits, through purses, with
 * malloc. The simulated line needs malloc too, so that fails only for a purse.
 */
#include "tests/unit/transfer.h"

enum {
    PEER_BYTES_MAX =
        13 * MEGABYTE / 4, /* outside the pool and its purses, with a cache of 512 MB */
    CACHE_PAGES = 8192,
};

void *__real_calloc(size_t count, size_t size);
void *__wrap_calloc(size_t count, size_t size);
void *__real_malloc(size_t size);
void *__wrap_malloc(size_t size);
void *__real_re_purse_take(struct re_purse *purse, size_t size);
void *__wrap_re_purse_take(struct re_purse *purse, size_t size);

static size_t calls;
static size_t bytes;
static size_t first_to_fail = SIZE_MAX;
static struct chance chance;
static double failing; /* the share of the purses' allocations */
static bool fails_now;

void *__wrap_malloc(size_t size)
{
    return fails_now ? NULL : __real_malloc(size);
}

void *__wrap_re_purse_take(struct re_purse *purse, size_t size)
{
    void *block;

    calls++;
    fails_now = chance_of(&chance, failing);
    block = __real_re_purse_take(purse, size);
    fails_now = false;
    return block;
}

void *__wrap_calloc(size_t count, size_t size)
{
    bytes += count * size;
    return calls++ >= first_to_fail ? NULL : __real_calloc(count, size);
}

/* Makes and frees all that a peer needs. Returns whether there was memory for it. */
static bool make_peer(struct re_pool *pool)
{
    static struct re_catalog catalog;
    static struct re_workspace workspace;
    const struct re_settings settings = re_settings_default();
    struct re_sender *sender = re_sender_new(
        &(struct re_sender_setup){.pool = pool, .workspace = &workspace, .settings = &settings});
    struct re_receiver *receiver = NULL;
    bool made;

    if (re_catalog_init(&catalog, pool, 4 * MEGABYTE))
        receiver = re_receiver_new(
            &(struct re_receiver_setup){.catalog = &catalog, .workspace = &workspace});
    made = sender != NULL && receiver != NULL;
    re_receiver_free(receiver);
    re_catalog_free(&catalog);
    re_sender_free(sender);
    return made;
}

TEST(each_failed_allocation_is_reported)
{
    struct re_pool pool = {.count = CACHE_PAGES};
    size_t needed;

    calls = bytes = 0;
    assert_true(make_peer(&pool));
    assert_in_range(bytes, 1, PEER_BYTES_MAX);
    for (needed = calls, first_to_fail = 0; first_to_fail < needed; first_to_fail++) {
        calls = 0;
        assert_false(make_peer(&pool));
    }
    for (first_to_fail = 0; first_to_fail < 2; first_to_fail++) {
        calls = 0;
        assert_null(re_workspace_new(RE_RETAINED_MIN));
    }
    first_to_fail = SIZE_MAX;
}

TEST(frames_that_do_not_wait_need_no_allocation)
{
    struct world_setup setup = world_defaults(2);
    struct world *world = world_new(&setup);

    calls = 0;
    send_noise(world->links, 1, NOISE_MAX);
    send_noise(world->links, 1, MEGABYTE);
    assert_int_equal(calls, 0);
    world_free(world);
}

TEST(a_purse_without_memory_costs_only_frames_and_repairs)
{
    static const double shares[] = {0.2, 1};
    static struct transfer transfer;

    for (size_t i = 0; i < RE_COUNT(shares); i++) {
        struct world *world = paced_world(2, true);
        struct link *link = world->links;
        uint32_t missing;

        transfer_begin(&transfer, link, MEGABYTE / 2);
        link->line.faults.loss = 0.03;
        failing = shares[i];
        transfer_run(&transfer, RE_SECOND);
        failing = link->line.faults.loss = 0;
        world_run(world, RE_SECOND);
        assert_true(link->tx.shed_frames > 0);
        assert_int_equal(link->tx.resent_datagrams > 0, shares[i] < 1);
        missing = transfer.sent - transfer.delivered;

        transfer_run(&transfer, RE_SECOND);
        world_run(world, RE_SECOND);
        assert_int_equal(transfer.sent - transfer.delivered, missing);
        paced_world_free(world);
    }
}

TEST(a_catalog_without_memory_lists_its_pages_later)
{
    struct world_setup setup = world_defaults(3);
    struct world *world;

    setup.hosts[0].group = ~0U;
    world = world_new(&setup);
    first_to_fail = 0;
    send_noise(world_link(world, 1, 0), 1, MEGABYTE);
    world_run(world, 4 * WORLD_ROUND);
    assert_int_equal(world_link(world, 0, 2)->tx.summary_bytes, 0);
    first_to_fail = SIZE_MAX;
    world_run(world, 2 * WORLD_ROUND);
    assert_in_range(send_noise(world_link(world, 2, 0), 1, MEGABYTE), 0, MEGABYTE / 10);
    world_free(world);
}

TEST(an_empty_pool_costs_only_savings)
{
    for (size_t host = 0; host < 2; host++) {
        struct world_setup setup = world_defaults(2);
        struct world *world;

        setup.hosts[host].pages = setup.hosts[host].spare_pages = 0;
        world = world_new(&setup);
        link_set_limits(&world->links[host], 100, 100);
        send_noise(world->links, 1, MEGABYTE);
        assert_true(send_noise(world->links, 1, MEGABYTE) > MEGABYTE);
        assert_int_equal(world->links->tx.repairs, 0);
        assert_all_delivered(world->links);
        world_free(world);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_failed_allocation_is_reported),
        cmocka_unit_test(frames_that_do_not_wait_need_no_allocation),
        cmocka_unit_test(a_purse_without_memory_costs_only_frames_and_repairs),
        cmocka_unit_test(a_catalog_without_memory_lists_its_pages_later),
        cmocka_unit_test(an_empty_pool_costs_only_savings),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
