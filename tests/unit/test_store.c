/* A store on a sound disk. */
#include "libre/store/parts.h"
#include "tests/unit/shop.h"

TEST(pages_outlast_a_stop_and_a_kill)
{
    struct shop shop;

    open_shop(&shop, MEGABYTE, 4096);
    assert_int_equal(keep(&shop, TO_ALICE, 0, 40), 40);
    assert_int_equal(recall(&shop, ALICE, 0, 40), 40);
    restart(&shop);
    assert_int_equal(keep(&shop, FROM_ALICE, 40, 40), 40);
    ramdisk_kill(&shop.disk, shop.store);
    start(&shop);
    assert_int_equal(recall(&shop, ALICE, 0, 81), 80);
    assert_int_equal(figures(&shop).pages, 80);
    assert_int_equal(figures(&shop).plain_bytes, 80 * 4096);
    assert_int_equal(figures(&shop).read_pages, 80);
    assert_int_equal(figures(&shop).used_bytes, ramdisk_used(&shop.disk));
    assert_int_equal(figures(&shop).oldest, SOME_DAY);
    assert_int_equal(all_faults(&shop), 0);
    close_shop(&shop);
}

TEST(pages_of_any_length_and_kind_come_back_and_text_takes_less_room)
{
    static const size_t lengths[] = {1, 15, 16, 17, 511, 512, 4096, RE_PAGE_SIZE - 1, RE_PAGE_SIZE};
    static uint8_t bytes[RE_PAGE_SIZE + 1];
    struct shop shop;
    re_address address;

    open_shop(&shop, 16 * MEGABYTE, 0);
    for (int kind = 0; kind < 2; kind++) {
        (kind == 0 ? chance_text : chance_noise)(&(struct chance){7}, bytes, sizeof bytes);
        for (size_t i = 0; i < RE_COUNT(lengths); i++) {
            struct re_bytes plain = {bytes, lengths[i]};

            assert_true(re_store_keep(shop.store, TO_BOB, plain, shop.now, &address));
            assert_true(recall_bytes(&shop, BOB, plain));
        }
        assert_true(kind > 0 || figures(&shop).used_bytes < figures(&shop).plain_bytes * 3 / 4);
    }
    assert_false(re_store_keep(shop.store, TO_BOB, (struct re_bytes){bytes, 0}, 0, &address));
    assert_false(
        re_store_keep(shop.store, TO_BOB, (struct re_bytes){bytes, sizeof bytes}, 0, &address));
    assert_false(re_store_keep(shop.store, re_shelf(3, false), noise(1, 99), 0, &address));
    close_shop(&shop);
}

TEST(a_hook_leads_to_its_page_and_to_those_after_it)
{
    struct shop shop;
    struct re_stored stored;
    re_address address;
    uint64_t reads;

    open_shop(&shop, 4 * MEGABYTE, 16 * KILOBYTE);
    for (unsigned i = 0; i < 40; i++)
        assert_int_equal(keep(&shop, TO_ALICE, i, 1) + keep(&shop, TO_BOB, 100 + i, 1), 2);
    re_store_free(shop.store);
    start_unloaded(&shop);
    assert_int_equal(keep(&shop, TO_ALICE, 99, 1), 0);
    load(&shop);
    assert_int_equal(figures(&shop).segments, 6);

    reads = shop.disk.reads;
    assert_true(re_store_find_hook(shop.store, ALICE, hook_of(page(&shop, 2)), &address));
    for (unsigned i = 2; i < 40; i++, address = re_address_after(address, 1)) {
        assert_true(re_store_read(shop.store, address, 39 - i, shop.now, &stored));
        assert_true(memcmp(stored.bytes.data, page(&shop, i).data, shop.page_size) == 0);
    }
    assert_int_equal(shop.disk.reads - reads, 3);
    assert_false(re_store_read(shop.store, address, 0, shop.now, &stored));
    assert_false(re_store_read(shop.store, UINT64_MAX, UINT32_MAX, shop.now, &stored));
    close_shop(&shop);
}

TEST(a_start_reads_only_the_ends_of_segments_and_a_long_read_takes_few_accesses)
{
    struct shop shop;

    open_shop(&shop, 64 * MEGABYTE, 8 * KILOBYTE);
    keep(&shop, TO_ALICE, 0, 120);
    restart(&shop);
    assert_int_equal(shop.disk.reads, 2);
    assert_in_range(shop.disk.read_bytes, 1, 128 * KILOBYTE);
    assert_int_equal(recall(&shop, ALICE, 0, 120), 120);
    assert_in_range(shop.disk.reads, 3, 10);
    close_shop(&shop);
}

TEST(an_owner_has_a_page_once)
{
    struct shop shop;

    open_shop(&shop, MEGABYTE, 4096);
    assert_int_equal(keep(&shop, TO_ALICE, 0, 5) + keep(&shop, FROM_ALICE, 0, 5), 10);
    restart(&shop);
    assert_int_equal(keep(&shop, TO_ALICE, 0, 5) + keep(&shop, TO_BOB, 0, 5), 10);
    assert_int_equal(figures(&shop).written_pages, 5);
    assert_int_equal(figures(&shop).pages, 10);
    close_shop(&shop);
}

TEST(a_false_match_in_the_table_loses_no_page)
{
    uint8_t digest[RE_DIGEST_SIZE];
    struct shop shop;

    open_shop(&shop, MEGABYTE, 4096);
    keep(&shop, TO_ALICE, 0, 1);
    assert_true(re_pieces_digest(page(&shop, 1), digest));
    re_hook_table_add(&shop.store->shelves.table, re_digest_hook(digest), 0,
                      re_address_at(TO_ALICE, 0));
    keep(&shop, TO_ALICE, 1, 1);
    assert_int_equal(recall(&shop, ALICE, 0, 2), 2);
    close_shop(&shop);
}

TEST(an_owner_sees_its_own_pages_and_those_that_came_from_its_group)
{
    struct shop shop;

    open_shop(&shop, 2 * MEGABYTE, 16 * KILOBYTE);
    for (uint32_t shelf = 0; shelf <= FROM_CAROL; shelf++)
        keep(&shop, shelf, shelf, 1);
    for (uint32_t group = 0; group < 2; group++) {
        shop.groups[ALICE] = shop.groups[BOB] = group;
        shop.groups[CAROL] = 2 * group;
        restart(&shop);
        for (uint32_t shelf = 0; shelf <= FROM_CAROL; shelf++) {
            bool own = shelf <= FROM_ALICE;
            bool visible = own || (group != 0 && shelf == FROM_BOB);
            re_address address = UINT64_MAX;

            assert_int_equal(re_store_may_see(shop.store, ALICE, re_address_at(shelf, 0)), visible);
            assert_int_equal(
                re_store_find_hook(shop.store, ALICE, hook_of(page(&shop, shelf)), &address),
                visible);
            assert_true(address == (visible ? re_address_at(shelf, 0) : UINT64_MAX));
            assert_int_equal(recall(&shop, ALICE, shelf, 1), own);
        }
    }
    assert_false(re_store_may_see(shop.store, ALICE, UINT64_C(1) << 63));
    close_shop(&shop);
}

TEST(pages_follow_the_identity_and_go_with_it)
{
    struct shop shop;

    open_shop(&shop, MEGABYTE, 4096);
    keep(&shop, TO_ALICE, 0, 3);
    keep(&shop, TO_BOB, 3, 4);
    re_store_free(shop.store);
    shop.owners = 0;
    start_unloaded(&shop);
    admit(&shop, RE_OWNERS - 1, BOB, 0);
    admit(&shop, BOB, CAROL, 0);
    load(&shop);
    assert_int_equal(recall(&shop, RE_OWNERS - 1, 0, 7), 4);
    assert_int_equal(recall(&shop, BOB, 0, 7), 0);
    assert_null(ramdisk_find(&shop.disk, FIRST_SEGMENT));
    assert_int_equal(all_faults(&shop), 0);
    close_shop(&shop);
}

TEST(a_flush_reaches_the_disk_and_no_address_comes_again)
{
    struct shop shop;
    struct re_stored stored;
    re_address address;
    uint64_t hook;

    open_shop(&shop, MEGABYTE, 16 * KILOBYTE);
    hook = hook_of(page(&shop, 0));
    keep(&shop, TO_ALICE, 0, 10);
    keep(&shop, FROM_ALICE, 10, 2);
    keep(&shop, TO_BOB, 20, 2);
    pass_seconds(&shop, 3);
    re_store_flush(shop.store, ALICE);
    assert_int_equal(shop.disk.count, 1);
    assert_false(re_hook_table_find(re_store_hooks(shop.store), ALICE, hook, &address));
    assert_int_equal(recall(&shop, ALICE, 0, 12), 0);
    assert_int_equal(recall(&shop, BOB, 20, 2), 2);

    re_store_dismiss(shop.store, BOB);
    assert_int_equal(shop.disk.count, 0);
    assert_int_equal(keep(&shop, TO_BOB, 20, 1), 0);
    admit(&shop, BOB, 77, 0);
    assert_int_equal(keep(&shop, TO_BOB, 30, 2), 2);
    assert_false(re_store_read(shop.store, re_address_at(TO_BOB, 1), 0, shop.now, &stored));
    assert_true(re_store_read(shop.store, re_address_at(TO_BOB, 2), 0, shop.now, &stored));
    close_shop(&shop);
}

TEST(a_flush_reaches_what_is_not_loaded_yet)
{
    for (int listable = 0; listable < 2; listable++) {
        struct shop shop;

        open_shop(&shop, MEGABYTE, 4096);
        keep(&shop, TO_ALICE, 0, 2);
        keep(&shop, TO_BOB, 0, 2);
        re_store_free(shop.store);
        start_unloaded(&shop);
        shop.disk.dead = !listable;
        re_store_flush(shop.store, ALICE);
        shop.disk.dead = false;
        pass_seconds(&shop, 1);
        assert_null(ramdisk_find(&shop.disk, FIRST_SEGMENT));
        assert_int_equal(recall(&shop, BOB, 0, 2), 2);
        close_shop(&shop);
    }
}

TEST(ordinals_wrap_around_and_push_out_the_pages_that_had_them)
{
    struct shop shop;
    re_address address;

    open_shop(&shop, MEGABYTE, 16 * KILOBYTE);
    keep(&shop, TO_ALICE, 0, 3);
    re_scribe_finish_all(&shop.store->scribe);
    shop.store->shelves.shelves[TO_ALICE].next = RE_ORDINAL_MASK - 1;
    keep(&shop, TO_ALICE, 3, 1);
    assert_int_equal(recall(&shop, ALICE, 0, 4), 4);
    keep(&shop, TO_ALICE, 4, 4);
    assert_int_equal(recall(&shop, ALICE, 3, 5), 5);
    assert_int_equal(figures(&shop).pages, 5);
    assert_true(locate(&shop, ALICE, page(&shop, 6), &address));
    assert_int_equal(address, re_address_at(TO_ALICE, 1));
    close_shop(&shop);
}

TEST(the_longest_open_segment_is_finished_when_directories_take_too_much_memory)
{
    struct shop shop;

    open_shop(&shop, MEGABYTE, 100);
    shop.store->bounds.draft_pages = 10;
    keep(&shop, TO_ALICE, 0, 3);
    keep(&shop, TO_BOB, 0, 7);
    keep(&shop, TO_ALICE, 3, 1);
    assert_true(ramdisk_find(&shop.disk, FIRST_SEGMENT)->open);
    assert_false(ramdisk_find(&shop.disk, FIRST_SEGMENT + 2)->open);
    assert_int_equal(recall(&shop, ALICE, 0, 4) + recall(&shop, BOB, 0, 7), 11);
    close_shop(&shop);
}

static bool is_on_disk(const struct ramdisk *disk, const void *bytes, size_t length)
{
    for (size_t i = 0; i < disk->count; i++)
        if (memmem(disk->files[i].bytes, disk->files[i].size, bytes, length) != NULL)
            return true;
    return false;
}

TEST(nothing_is_plain_on_the_disk)
{
    uint8_t digest[RE_DIGEST_SIZE];
    uint8_t hook[8];
    struct shop shop;

    open_shop(&shop, MEGABYTE, 16 * KILOBYTE);
    keep(&shop, TO_ALICE, 0, 1);
    restart(&shop);
    assert_true(re_pieces_digest(page(&shop, 0), digest));
    re_put(hook, hook_of(page(&shop, 0)), sizeof hook);
    assert_true(is_on_disk(&shop.disk, "retapsto", 8));
    assert_false(is_on_disk(&shop.disk, page(&shop, 0).data + 1000, 8));
    assert_false(is_on_disk(&shop.disk, digest, 8));
    assert_false(is_on_disk(&shop.disk, hook, sizeof hook));
    assert_false(is_on_disk(&shop.disk, "iiiiiiii", 8));
    assert_false(is_on_disk(&shop.disk, shop.store->shelves.owners[ALICE].mark, 8));
    close_shop(&shop);
}

TEST(the_index_takes_at_most_512_mib_for_a_tib)
{
    for (uint64_t size = UINT64_C(1) << 40; size <= UINT64_C(16) << 40; size *= 2) {
        struct re_bounds bounds = re_bounds_for(size);

        assert_true(bounds.table_size + bounds.pages * sizeof(uint32_t) +
                        bounds.segments * (sizeof(struct re_segment) + 4 * sizeof(void *)) +
                        2 * bounds.draft_pages * RE_ENTRY_SIZE <=
                    size / 2048);
        assert_true(bounds.pages >= size / RE_PAGE_SIZE);
        assert_true(bounds.table_size / sizeof(uint64_t) >= 2 * bounds.pages);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(pages_outlast_a_stop_and_a_kill),
        cmocka_unit_test(pages_of_any_length_and_kind_come_back_and_text_takes_less_room),
        cmocka_unit_test(a_hook_leads_to_its_page_and_to_those_after_it),
        cmocka_unit_test(
            a_start_reads_only_the_ends_of_segments_and_a_long_read_takes_few_accesses),
        cmocka_unit_test(an_owner_has_a_page_once),
        cmocka_unit_test(a_false_match_in_the_table_loses_no_page),
        cmocka_unit_test(an_owner_sees_its_own_pages_and_those_that_came_from_its_group),
        cmocka_unit_test(pages_follow_the_identity_and_go_with_it),
        cmocka_unit_test(a_flush_reaches_the_disk_and_no_address_comes_again),
        cmocka_unit_test(a_flush_reaches_what_is_not_loaded_yet),
        cmocka_unit_test(ordinals_wrap_around_and_push_out_the_pages_that_had_them),
        cmocka_unit_test(
            the_longest_open_segment_is_finished_when_directories_take_too_much_memory),
        cmocka_unit_test(nothing_is_plain_on_the_disk),
        cmocka_unit_test(the_index_takes_at_most_512_mib_for_a_tib),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
