/* Hooks, the table that holds them, and the ghosts that show a loop. */
#include <stdio.h>

#include "libre/cache/ghosts.h"
#include "libre/cache/hook_table.h"
#include "libre/sample/hooks.h"
#include "libre/sample/wide.h"
#include "tests/unit/parcel.h"

enum {
    CACHE = 256, /* pages */
    NOWHERE = -1,
};

static struct re_hook_table table;
static struct re_ghosts ghosts;
static uint64_t pages_taken;

static size_t find_hooks(struct re_bytes bytes, uint64_t hooks[RE_HOOKS_MAX])
{
    return re_hooks_find(re_kernels_best(), bytes, hooks, RE_HOOKS_MAX);
}

/* Hooks are on the wire and on disk. These are what tests/net/wire.py finds. */
TEST(every_kernel_set_finds_the_hooks_of_the_protocol)
{
    static const uint64_t wanted[] = {0x03fec9440fae1f27, 0x17ac8aea4530ca6f, 0x191f5838acbca0cb,
                                      0x1eaf8e553f6c52cd, 0x1fd0b2bdd75929da};
    const struct re_kernels *sets[RE_KERNEL_SETS];
    uint8_t bytes[12000];
    uint64_t hooks[RE_HOOKS_MAX];

    for (uint32_t i = 0; i < sizeof bytes; i++)
        bytes[i] = stream_byte(i);
    for (size_t set = re_kernels_usable(sets); set-- > 0;) {
        size_t count =
            re_hooks_find(sets[set], (struct re_bytes){bytes, sizeof bytes}, hooks, RE_HOOKS_MAX);

        assert_int_equal(count, RE_COUNT(wanted));
        assert_memory_equal(hooks, wanted, sizeof wanted);
        assert_int_equal(re_hooks_strong(hooks, count), 1);
    }
}

TEST(the_same_bytes_have_the_same_hooks_at_any_offset_and_none_twice)
{
    static uint8_t bytes[3 * RE_PAGE_SIZE];
    struct re_bytes page = noise(1, RE_PAGE_SIZE);
    uint64_t wanted[RE_HOOKS_MAX];
    uint64_t hooks[RE_HOOKS_MAX];
    size_t count;

    count = find_hooks(page, wanted);
    assert_in_range(count, 16, 48);
    for (size_t offset = RE_HOOK_SPAN; offset < 5000; offset += 457) {
        size_t same = 0;
        size_t found;

        memset(bytes, 0, sizeof bytes);
        memcpy(bytes + offset, page.data, page.length);
        memcpy(bytes + 2 * offset + page.length, page.data, page.length);
        found = find_hooks((struct re_bytes){bytes, sizeof bytes}, hooks);
        for (size_t i = 0; i < found; i++) { /* the edges of the zeros add a few */
            assert_true(i == 0 || hooks[i - 1] < hooks[i]);
            same += same < count && hooks[i] == wanted[same];
        }
        assert_int_equal(same, count);
        assert_in_range(found, count, count + 16);
    }
}

TEST(rows_of_digits_and_blanks_have_as_many_hooks_as_noise)
{
    static char rows[RE_PAGE_SIZE + 128];
    uint64_t hooks[RE_HOOKS_MAX];

    for (int first = 1; first < 1000000; first += 123456) {
        for (int row = first, length = 0; length < RE_PAGE_SIZE; row++)
            length += snprintf(rows + length, 128, "%d\t1\t0\t%84s\n", row, "");
        assert_in_range(find_hooks((struct re_bytes){(uint8_t *)rows, RE_PAGE_SIZE}, hooks), 8, 80);
    }
}

TEST(no_run_of_one_value_has_a_wide_anchor)
{
    uint8_t run[RE_WIDE_WIDTH];
    struct re_anchor_search search = {run, 0, 1, re_anchor_threshold(RE_HOOK_PERIOD)};
    uint32_t anchor;

    for (int value = 0; value <= UINT8_MAX; value++) {
        memset(run, value, sizeof run);
        assert_int_equal(re_wide_anchors(&search, &anchor, 1), 0);
    }
}

TEST(little_room_takes_the_strongest_hooks)
{
    struct re_bytes page = noise(2, RE_PAGE_SIZE);
    uint64_t all[RE_HOOKS_MAX];
    uint64_t few[3];

    find_hooks(page, all);
    assert_int_equal(re_hooks_find(re_kernels_best(), page, few, RE_COUNT(few)), RE_COUNT(few));
    assert_memory_equal(few, all, sizeof few);
    assert_int_equal(re_hooks_find(re_kernels_best(), page, few, 0), 0);
}

TEST(a_hook_needs_its_span_and_no_more)
{
    struct re_bytes page = noise(3, RE_PAGE_SIZE / 4);
    uint64_t hooks[RE_HOOKS_MAX];
    size_t found = 0;

    for (size_t at = 0; at + RE_HOOK_SPAN <= page.length; at++) {
        assert_int_equal(find_hooks((struct re_bytes){page.data + at, RE_HOOK_SPAN - 1}, hooks), 0);
        found += find_hooks((struct re_bytes){page.data + at, RE_HOOK_SPAN}, hooks);
    }
    assert_int_not_equal(found, 0);
    assert_int_equal(found, find_hooks(page, hooks));
}

static void begin_one_bucket(void)
{
    assert_true(re_hook_table_init(&table, 0, 1));
    assert_int_equal(table.buckets, 1);
}

static re_address look_up(uint32_t owner, uint64_t hook)
{
    re_address address;

    return re_hook_table_find(&table, owner, hook, &address) ? address : (re_address)NOWHERE;
}

TEST(an_owner_finds_only_its_own_and_newest_entry)
{
    const re_address last = re_address_at(re_shelf(RE_OWNERS - 1, true), RE_ORDINAL_MASK);

    begin_one_bucket();
    re_hook_table_add(&table, 7, 0, 5);
    re_hook_table_add(&table, 7, RE_HOOK_RANKS - 1, last);
    re_hook_table_add(&table, 7, 3, 0);
    assert_int_equal(look_up(0, 7), 0);
    assert_int_equal(look_up(RE_OWNERS - 1, 7), last);
    assert_int_equal(look_up(1, 7), NOWHERE);
    assert_int_equal(look_up(0, 8), NOWHERE);
    assert_int_equal(re_address_after(last, 1), re_address_at(re_shelf_of(last), 0));
    re_hook_table_free(&table);
}

TEST(a_full_bucket_loses_the_oldest_of_its_highest_rank)
{
    static const uint64_t losers[] = {5, 9, 0, 1};

    begin_one_bucket();
    for (uint64_t hook = 0; hook < RE_HOOK_WAYS; hook++)
        re_hook_table_add(&table, hook, hook == 5 || hook == 9 ? 2 : 1, hook);
    re_hook_table_add(&table, 99, 3, 99);
    assert_int_equal(look_up(0, 99), NOWHERE);
    for (size_t i = 0; i < RE_COUNT(losers); i++) {
        assert_int_equal(look_up(0, losers[i]), losers[i]);
        re_hook_table_add(&table, 100 + i, 1, 100 + i);
        assert_int_equal(look_up(0, losers[i]), NOWHERE);
        assert_int_equal(look_up(0, 100 + i), 100 + i);
    }
    re_hook_table_free(&table);
}

static bool is_odd(void *calls, re_address address)
{
    ++*(size_t *)calls;
    return address % 2 == 1;
}

TEST(sweeps_go_round_the_table_and_empty_what_is_gone)
{
    const uint64_t entries = 100;
    size_t calls = 0;

    assert_true(re_hook_table_init(&table, 8 * entries * sizeof(uint64_t), 1));
    for (uint64_t hook = 0; hook < entries; hook++)
        re_hook_table_add(&table, hook, 0, hook);
    re_hook_table_sweep(&table, table.buckets / 2, is_odd, &calls);
    assert_in_range(calls, 1, entries - 1);
    re_hook_table_sweep(&table, table.buckets - table.buckets / 2, is_odd, &calls);
    assert_int_equal(calls, entries);
    for (uint64_t hook = 0; hook < entries; hook++)
        assert_int_equal(look_up(0, hook), hook % 2 == 0 ? hook : (re_address)NOWHERE);
    re_hook_table_sweep(&table, UINT32_MAX, is_odd, &calls);
    assert_int_equal(calls, entries + entries / 2);
    re_hook_table_free(&table);
}

/* The cache takes in so many pages, which the seed decides. */
static void take_in(uint64_t seed, size_t pages)
{
    struct chance hashes = {seed};

    for (size_t i = 0; i < pages; i++)
        re_ghosts_note(&ghosts, chance_next(&hashes), ++pages_taken, CACHE);
}

static void begin_ghosts(uint64_t time)
{
    memset(&ghosts, 0, sizeof ghosts);
    pages_taken = time;
    take_in(1, CACHE);
}

TEST(a_loop_shelters_what_was_used_since_its_last_round)
{
    static const uint64_t times[] = {0, UINT32_MAX - 3 * CACHE};

    for (size_t i = 0; i < RE_COUNT(times); i++) {
        begin_ghosts(times[i]);
        take_in(2, 4 * CACHE);
        assert_false(re_ghosts_see_loop(&ghosts, pages_taken));
        take_in(2, 10);
        assert_true(re_ghosts_shelter(&ghosts, (uint32_t)pages_taken - 3 * CACHE, pages_taken));
        assert_false(re_ghosts_shelter(&ghosts, (uint32_t)pages_taken - 5 * CACHE, pages_taken));
        take_in(3, CACHE / 2);
        assert_false(re_ghosts_shelter(&ghosts, (uint32_t)pages_taken, pages_taken));
    }
}

TEST(a_stray_phrase_or_a_prompt_repeat_is_no_loop)
{
    begin_ghosts(0);
    take_in(2, 4 * CACHE);
    take_in(2, 1);
    assert_false(re_ghosts_see_loop(&ghosts, pages_taken));
    take_in(3, CACHE / 4);
    take_in(3, CACHE / 4);
    assert_false(re_ghosts_see_loop(&ghosts, pages_taken));
}

TEST(old_ghosts_make_way_for_new_ones)
{
    begin_ghosts(0);
    take_in(2, 16 * RE_GHOSTS);
    take_in(3, 2 * CACHE);
    take_in(3, 10);
    assert_true(re_ghosts_see_loop(&ghosts, pages_taken));
}

TEST(each_hook_is_located_where_its_span_begins)
{
    const struct re_kernels *kernels = re_kernels_best();
    struct re_bytes bytes = noise(1, RE_PAGE_SIZE);
    uint64_t hooks[RE_HOOKS_MAX];
    size_t count = find_hooks(bytes, hooks);

    assert_true(count > 0);
    for (size_t i = 0; i < count; i++) {
        size_t offset = re_hook_locate(kernels, bytes, hooks[i]);

        assert_true(offset + RE_HOOK_SPAN <= bytes.length);
        assert_int_equal(kernels->checksum(bytes.data + offset, RE_HOOK_SPAN), hooks[i]);
    }
    assert_int_equal(re_hook_locate(kernels, bytes, hooks[0] + 1), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_kernel_set_finds_the_hooks_of_the_protocol),
        cmocka_unit_test(the_same_bytes_have_the_same_hooks_at_any_offset_and_none_twice),
        cmocka_unit_test(rows_of_digits_and_blanks_have_as_many_hooks_as_noise),
        cmocka_unit_test(no_run_of_one_value_has_a_wide_anchor),
        cmocka_unit_test(little_room_takes_the_strongest_hooks),
        cmocka_unit_test(a_hook_needs_its_span_and_no_more),
        cmocka_unit_test(an_owner_finds_only_its_own_and_newest_entry),
        cmocka_unit_test(a_full_bucket_loses_the_oldest_of_its_highest_rank),
        cmocka_unit_test(sweeps_go_round_the_table_and_empty_what_is_gone),
        cmocka_unit_test(a_loop_shelters_what_was_used_since_its_last_round),
        cmocka_unit_test(a_stray_phrase_or_a_prompt_repeat_is_no_loop),
        cmocka_unit_test(old_ghosts_make_way_for_new_ones),
        cmocka_unit_test(each_hook_is_located_where_its_span_begins),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
