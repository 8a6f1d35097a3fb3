/* What a full store keeps. */
#include "tests/unit/shop.h"

enum {
    PAGE = 8 * KILOBYTE,
    SIZE = 2 * MEGABYTE,
    HELD = 216, /* pages, about */
    LOOP_MAX = HELD * 128 / 56,
    DAY = 24 * 60 * 60,
};

TEST(it_stays_within_its_size_and_keeps_the_newest)
{
    struct shop shop;
    re_address address;

    open_shop(&shop, SIZE, PAGE);
    assert_int_equal(keep(&shop, TO_ALICE, 0, 2 * HELD), 2 * HELD);
    assert_in_range(figures(&shop).pages, HELD - 16, HELD + 16);
    assert_int_equal(recall(&shop, ALICE, HELD + 16, HELD - 16), HELD - 16);
    assert_true(figures(&shop).evicted_bytes > (HELD - 16) * PAGE);
    assert_int_equal(figures(&shop).returned_bytes, 0);
    pass_seconds(&shop, 1);
    assert_false(
        re_hook_table_find(re_store_hooks(shop.store), ALICE, hook_of(page(&shop, 0)), &address));
    ramdisk_kill(&shop.disk, shop.store);
    start(&shop);
    assert_int_equal(all_faults(&shop), 0);
    close_shop(&shop);
}

TEST(tiny_pages_are_bounded_by_the_index)
{
    struct shop shop;

    open_shop(&shop, MEGABYTE / 2, 16);
    keep(&shop, TO_ALICE, 0, 2000);
    assert_in_range(figures(&shop).pages, 1000, 1747);
    assert_int_equal(recall(&shop, ALICE, 1000, 1000), 1000);
    close_shop(&shop);
}

TEST(all_owners_may_write_at_once)
{
    struct shop shop;

    open_shop(&shop, 16 * MEGABYTE, 64);
    shop.owners = RE_OWNERS;
    restart(&shop);
    for (uint32_t i = 0; i < 2 * RE_SHELVES; i++) {
        re_address address;

        assert_true(re_store_keep(shop.store, i / 2, page(&shop, i), shop.now, &address));
    }
    restart(&shop);
    assert_true(ramdisk_used(&shop.disk) <= shop.size);
    assert_true(figures(&shop).pages > RE_SHELVES);
    assert_int_equal(recall(&shop, RE_OWNERS - 1, 2 * RE_SHELVES - 4, 4), 4);
    close_shop(&shop);
}

TEST(savings_outlast_a_kill_and_a_smaller_size_but_not_the_years)
{
    struct shop shop;

    open_shop(&shop, SIZE, PAGE);
    keep(&shop, TO_ALICE, 0, HELD - 20);
    recall(&shop, ALICE, 0, 30);
    keep(&shop, TO_ALICE, 30, HELD - 50);
    pass_seconds(&shop, 3);
    ramdisk_kill(&shop.disk, shop.store);
    shop.size = SIZE / 2;
    start(&shop);
    assert_int_equal(shop.faults[RE_STORE_SHRUNK], 1);
    assert_in_range(ramdisk_used(&shop.disk), SIZE / 4, SIZE / 2);
    keep(&shop, TO_ALICE, 1000, HELD / 2);
    assert_int_equal(recall(&shop, ALICE, 0, HELD), 30);
    keep(&shop, TO_ALICE, 2000, 3 * HELD);
    assert_int_equal(recall(&shop, ALICE, 0, HELD), 0);
    close_shop(&shop);
}

TEST(a_flood_leaves_others_their_share_while_they_use_it)
{
    struct shop shop;

    open_shop(&shop, SIZE, PAGE);
    keep(&shop, TO_ALICE, 0, HELD / 5);
    restart(&shop);
    for (unsigned i = 0; i < 2 * HELD; i++)
        assert_int_equal(keep(&shop, FROM_BOB, i, 1) + recall(&shop, BOB, i, 1), 2);
    assert_int_equal(recall(&shop, ALICE, 0, HELD / 5), HELD / 5);
    shop.now += 15 * DAY;
    for (unsigned i = 1000; i < 1000 + HELD; i++)
        assert_int_equal(keep(&shop, FROM_BOB, i, 1) + recall(&shop, BOB, i, 1), 2);
    assert_int_equal(recall(&shop, ALICE, 0, HELD / 5), 0);
    close_shop(&shop);
}

/* A backup between two stores, whose new pages begin at other places each night. */
struct loop {
    struct shop ends[2];
    uint8_t *bytes;
    size_t length;
    size_t cuts[8 * LOOP_MAX][2]; /* where the pages of all nights begin and end */
    size_t cut_count;
    struct chance chance;
};

static void load_backup(struct loop *loop, uint64_t seed, size_t pages)
{
    free(loop->bytes);
    loop->length = pages * PAGE;
    loop->bytes = malloc(loop->length);
    loop->cut_count = 0;
    chance_noise(&(struct chance){seed}, loop->bytes, loop->length);
}

/* Returns the end of a page that has this place and is in both stores, or 0. */
static size_t recall_at(struct loop *loop, size_t place)
{
    for (size_t i = loop->cut_count; i > 0; i--) {
        const size_t *cut = loop->cuts[i - 1];
        struct re_bytes bytes = {loop->bytes + cut[0], cut[1] - cut[0]};

        if (cut[0] <= place && place < cut[1] && recall_bytes(&loop->ends[0], ALICE, bytes) &&
            recall_bytes(&loop->ends[1], ALICE, bytes))
            return cut[1];
    }
    return 0;
}

static size_t send_at(struct loop *loop, size_t place)
{
    size_t length = chance_between(&loop->chance, PAGE - 1000, PAGE + 1000);
    struct re_bytes bytes = {loop->bytes + place, RE_MIN(length, loop->length - place)};
    bool kept = false;
    re_address address;

    for (uint32_t end = 0; end < 2; end++)
        kept |=
            re_store_keep(loop->ends[end].store, re_shelf(ALICE, end), bytes, SOME_DAY, &address);
    if (kept) {
        assert_true(loop->cut_count < RE_COUNT(loop->cuts));
        loop->cuts[loop->cut_count][0] = place;
        loop->cuts[loop->cut_count++][1] = place + bytes.length;
    }
    return bytes.length;
}

/* Returns the percentage that was sent. Before it, one end stops and the other is killed. */
static unsigned night(struct loop *loop)
{
    size_t sent = 0;

    restart(&loop->ends[0]);
    pass_seconds(&loop->ends[1], 5);
    ramdisk_kill(&loop->ends[1].disk, loop->ends[1].store);
    start(&loop->ends[1]);
    for (size_t place = 0; place < loop->length;) {
        size_t end = recall_at(loop, place);
        size_t length = end == 0 ? send_at(loop, place) : 0;

        sent += length;
        place = RE_MAX(end, place + length);
    }
    return (unsigned)(100 * sent / loop->length);
}

/* The ends have different keys, and one has other pages already, so they sample differently. */
static struct loop *open_loop(size_t pages)
{
    struct loop *loop = calloc(1, sizeof *loop);

    open_shop(&loop->ends[0], SIZE, PAGE);
    open_shop(&loop->ends[1], SIZE, PAGE);
    loop->ends[0].secret++;
    keep(&loop->ends[1], TO_ALICE, 0, 22);
    load_backup(loop, 1, pages);
    assert_int_equal(night(loop), 100);
    return loop;
}

static void close_loop(struct loop *loop)
{
    close_shop(&loop->ends[0]);
    close_shop(&loop->ends[1]);
    free(loop->bytes);
    free(loop);
}

TEST(a_loop_that_is_a_little_too_long_keeps_most_of_itself)
{
    struct loop *loop = open_loop(HELD * 72 / 56);

    for (int i = 0; i < 4; i++) {
        assert_in_range(night(loop), 15, 45);
        assert_in_range(figures(&loop->ends[1]).returned_bytes, loop->length / 8, loop->length / 2);
    }
    close_loop(loop);
}

TEST(a_long_loop_keeps_a_part_and_gives_way_to_another)
{
    struct loop *loop = open_loop(LOOP_MAX);

    for (int i = 0; i < 2; i++)
        assert_in_range(night(loop), 50, 75);
    load_backup(loop, 2, HELD * 3 / 4);
    night(loop);
    night(loop);
    assert_in_range(night(loop), 0, 10);
    close_loop(loop);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(it_stays_within_its_size_and_keeps_the_newest),
        cmocka_unit_test(tiny_pages_are_bounded_by_the_index),
        cmocka_unit_test(all_owners_may_write_at_once),
        cmocka_unit_test(savings_outlast_a_kill_and_a_smaller_size_but_not_the_years),
        cmocka_unit_test(a_flood_leaves_others_their_share_while_they_use_it),
        cmocka_unit_test(a_loop_that_is_a_little_too_long_keeps_most_of_itself),
        cmocka_unit_test(a_long_loop_keeps_a_part_and_gives_way_to_another),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
