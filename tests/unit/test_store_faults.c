/* A store on a disk that fails, or whose files are tampered with. Only pages may be lost. */
#include "libre/store/parts.h"
#include "tests/unit/shop.h"

enum {
    LABEL = 96,
    SMALL_PAGE = 16,
    SMALL_RECORD = 128,
    RECORD = 4096 + 128,
    IN_A_SEGMENT = 15, /* pages of 4096 bytes, in a store of a megabyte */
};

static struct ramdisk_file *segment(struct shop *shop, uint64_t index)
{
    struct ramdisk_file *file = ramdisk_find(&shop->disk, FIRST_SEGMENT + 2 * index);

    assert_non_null(file);
    return file;
}

/* Leaves it stopped, with three full segments. */
static void fill_and_stop(struct shop *shop)
{
    open_shop(shop, MEGABYTE, 4096);
    keep(shop, TO_ALICE, 0, 3 * IN_A_SEGMENT);
    assert_int_equal(figures(shop).segments, 3);
    re_store_free(shop->store);
}

/* It takes the same pages again, and has them after a restart. */
static void assert_heals(struct shop *shop, unsigned pages)
{
    assert_int_equal(keep(shop, TO_ALICE, 0, pages), pages);
    restart(shop);
    assert_int_equal(recall(shop, ALICE, 0, pages), pages);
    assert_int_equal(all_faults(shop), 0);
    assert_int_equal(figures(shop).used_bytes, ramdisk_used(&shop->disk));
    close_shop(shop);
}

/* Writes two pages, a directory and the notes. Returns false if the fuse was long enough. */
static bool die_after(uint64_t bytes, bool cuts_power)
{
    struct shop shop;
    unsigned kept;
    bool died;

    open_shop(&shop, MEGABYTE / 2, SMALL_PAGE);
    shop.disk.chance.state = shop.disk.fuse = bytes;
    kept = keep(&shop, TO_ALICE, 0, 2);
    re_store_free(shop.store);
    died = shop.disk.dead;
    (cuts_power ? ramdisk_cut_power : ramdisk_kill)(&shop.disk, NULL);
    start(&shop);
    assert_in_range(recall(&shop, ALICE, 0, 2), cuts_power ? 0 : kept, kept);
    assert_int_equal(keep(&shop, TO_ALICE, 0, 2), 2);
    assert_int_equal(recall(&shop, ALICE, 0, 2), 2);
    ramdisk_kill(&shop.disk, shop.store);
    ramdisk_free(&shop.disk);
    return died;
}

TEST(a_kill_or_a_power_cut_may_come_at_any_byte)
{
    uint64_t bytes = 0;

    while (die_after(bytes, false) && die_after(bytes, true))
        bytes++;
    assert_true(bytes > 3 * LABEL + 2 * SMALL_RECORD + 2 * RE_ENTRY_SIZE);
}

TEST(an_unfinished_segment_is_searched_once_and_never_written_to)
{
    struct shop shop;
    size_t size;

    open_shop(&shop, 64 * MEGABYTE, 4096);
    keep(&shop, TO_ALICE, 0, 50);
    ramdisk_kill(&shop.disk, shop.store);
    size = segment(&shop, 0)->size;
    start(&shop);
    shop.disk.read_bytes = 0;
    restart(&shop);
    assert_in_range(shop.disk.read_bytes, 1, 2 * 4096);
    assert_int_equal(keep(&shop, TO_ALICE, 50, 1), 1);
    assert_int_equal(recall(&shop, ALICE, 0, 51), 51);
    assert_int_equal(segment(&shop, 0)->size, size);
    re_store_flush(shop.store, ALICE);
    assert_int_equal(shop.disk.count, 0);
    close_shop(&shop);
}

TEST(any_damaged_byte_costs_at_most_one_page)
{
    static uint8_t sound[2 * LABEL + 2 * (SMALL_RECORD + RE_ENTRY_SIZE) + RE_TAG_SIZE];
    struct shop shop;

    open_shop(&shop, MEGABYTE / 2, SMALL_PAGE);
    keep(&shop, TO_ALICE, 0, 2);
    re_store_free(shop.store);
    assert_int_equal(segment(&shop, 0)->size, sizeof sound);
    memcpy(sound, segment(&shop, 0)->bytes, sizeof sound);
    for (size_t at = 0; at < sizeof sound; at++) {
        bool in_record = at >= LABEL && at < LABEL + 2 * SMALL_RECORD;

        ramdisk_free(&shop.disk);
        ramdisk_put(&shop.disk, FIRST_SEGMENT, (struct re_bytes){sound, sizeof sound});
        segment(&shop, 0)->bytes[at] ^= (uint8_t)(1 << at % 8);
        start(&shop);
        assert_int_equal(recall(&shop, ALICE, 0, 2), 2 - in_record);
        assert_int_equal(shop.faults[RE_STORE_DAMAGED], at >= LABEL);
        ramdisk_kill(&shop.disk, shop.store);
    }
    ramdisk_free(&shop.disk);
}

TEST(a_damaged_page_is_reported_once_and_stored_again)
{
    struct shop shop;

    fill_and_stop(&shop);
    ramdisk_garble(&shop.disk, segment(&shop, 0), LABEL + 3 * RECORD + 1000, 512);
    ramdisk_garble(&shop.disk, segment(&shop, 1), LABEL + 3 * RECORD - 256, 512);
    start(&shop);
    for (int i = 0; i < 2; i++)
        assert_int_equal(recall(&shop, ALICE, 0, IN_A_SEGMENT), IN_A_SEGMENT - 1);
    assert_int_equal(all_faults(&shop), 1);
    assert_int_equal(keep(&shop, TO_ALICE, 0, 3 * IN_A_SEGMENT), 3 * IN_A_SEGMENT);
    assert_int_equal(figures(&shop).damaged_pages, 3);
    assert_int_equal(figures(&shop).written_pages, 3);
    assert_heals(&shop, 3 * IN_A_SEGMENT);
}

TEST(a_truncated_segment_keeps_its_sound_pages_also_behind_damage)
{
    struct shop shop;

    fill_and_stop(&shop);
    segment(&shop, 1)->size = LABEL + 10 * RECORD + 77;
    ramdisk_garble(&shop.disk, segment(&shop, 1), LABEL + 2 * RECORD, 2 * RECORD);
    segment(&shop, 2)->size = 0;
    start(&shop);
    assert_int_equal(shop.faults[RE_STORE_DAMAGED], 2);
    assert_int_equal(recall(&shop, ALICE, 0, 3 * IN_A_SEGMENT), IN_A_SEGMENT + 8);
    segment(&shop, 0)->size = LABEL + 5 * RECORD + 1;
    assert_int_equal(recall(&shop, ALICE, 0, IN_A_SEGMENT), 5);
    restart(&shop);
    assert_heals(&shop, 3 * IN_A_SEGMENT);
}

TEST(swapped_renamed_and_strange_files_are_removed)
{
    struct shop shop;

    fill_and_stop(&shop);
    ramdisk_swap(segment(&shop, 0), segment(&shop, 1));
    ramdisk_put(&shop.disk, 100,
                (struct re_bytes){segment(&shop, 2)->bytes, segment(&shop, 2)->size});
    ramdisk_put(&shop.disk, 0, noise(1, 5000));
    ramdisk_put(&shop.disk, UINT64_MAX, noise(2, 50));
    start(&shop);
    assert_int_equal(shop.faults[RE_STORE_DAMAGED], 5);
    assert_int_equal(shop.disk.count, 2);
    assert_int_equal(recall(&shop, ALICE, 0, 3 * IN_A_SEGMENT), IN_A_SEGMENT);
    assert_heals(&shop, 3 * IN_A_SEGMENT);
}

TEST(a_record_is_bound_to_its_file_and_its_place)
{
    struct shop shop;
    uint8_t *records;

    fill_and_stop(&shop);
    records = segment(&shop, 0)->bytes + LABEL;
    memcpy(records, segment(&shop, 1)->bytes + LABEL, RECORD);
    memcpy(records + RECORD, records + 2 * RECORD, RECORD);
    memcpy(records + 3 * RECORD + LABEL, records + 4 * RECORD + LABEL, RECORD - LABEL);
    start(&shop);
    assert_int_equal(recall(&shop, ALICE, 0, IN_A_SEGMENT), IN_A_SEGMENT - 3);
    assert_heals(&shop, IN_A_SEGMENT);
}

TEST(a_changed_key_empties_the_store)
{
    struct shop shop;

    fill_and_stop(&shop);
    shop.secret++;
    start(&shop);
    assert_int_equal(shop.faults[RE_STORE_FOREIGN], 4);
    assert_int_equal(all_faults(&shop), 4);
    assert_int_equal(shop.disk.count, 0);
    assert_heals(&shop, 3);
}

TEST(a_file_of_a_later_version_stays_until_its_room_is_needed)
{
    struct shop shop;

    open_shop(&shop, MEGABYTE, 4096);
    ramdisk_put(&shop.disk, 8, noise(1, 300 * KILOBYTE));
    memcpy(ramdisk_find(&shop.disk, 8)->bytes, "retapsto\0\2", 10);
    restart(&shop);
    assert_int_equal(shop.faults[RE_STORE_TOO_NEW], 1);
    assert_int_equal(figures(&shop).used_bytes, 300 * KILOBYTE);
    keep(&shop, TO_ALICE, 0, 100);
    assert_non_null(ramdisk_find(&shop.disk, 8));
    keep(&shop, TO_ALICE, 100, 50);
    assert_null(ramdisk_find(&shop.disk, 8));
    assert_int_equal(figures(&shop).pages, 150);
    close_shop(&shop);
}

TEST(read_errors_destroy_nothing)
{
    struct shop shop;
    unsigned errors = 0;

    fill_and_stop(&shop);
    start(&shop);
    keep(&shop, TO_ALICE, 3 * IN_A_SEGMENT, 3);
    ramdisk_kill(&shop.disk, shop.store);
    shop.disk.read_errors = 0.4;
    for (int i = 0; i < 20; i++) {
        start(&shop);
        recall(&shop, ALICE, 0, IN_A_SEGMENT);
        assert_int_equal(all_faults(&shop), shop.faults[RE_STORE_UNREADABLE]);
        errors += all_faults(&shop);
        re_store_free(shop.store);
    }
    assert_true(errors > 20);
    shop.disk.read_errors = 1;
    start(&shop);
    assert_int_equal(keep(&shop, TO_ALICE, 99, 1), 0);
    shop.disk.read_errors = 0;
    pass_seconds(&shop, 1);
    assert_int_equal(recall(&shop, ALICE, 0, 3 * IN_A_SEGMENT + 3), 3 * IN_A_SEGMENT + 3);
    close_shop(&shop);
}

TEST(after_write_errors_it_tries_seldom_and_recovers)
{
    struct shop shop;

    open_shop(&shop, MEGABYTE, 4096);
    keep(&shop, TO_ALICE, 0, 5);
    shop.disk.write_errors = 1;
    for (unsigned i = 0; i < 100; i++, pass_seconds(&shop, 1))
        assert_int_equal(keep(&shop, TO_ALICE, 5, 2), 0);
    assert_int_equal(figures(&shop).failed_pages, 200);
    assert_in_range(shop.faults[RE_STORE_UNWRITABLE], 2, 10);
    assert_in_range(shop.disk.count, 1, 2);
    assert_int_equal(recall(&shop, ALICE, 0, 7), 5);
    shop.disk.write_errors = 0;
    pass_seconds(&shop, 32);
    assert_int_equal(keep(&shop, TO_ALICE, 5, 2), 2);
    restart(&shop);
    assert_int_equal(recall(&shop, ALICE, 0, 7), 7);
    close_shop(&shop);
}

TEST(a_read_only_store_is_still_read_and_is_flushed_when_it_can_be)
{
    struct shop shop;
    unsigned held;

    open_shop(&shop, MEGABYTE, 16 * KILOBYTE);
    keep(&shop, TO_ALICE, 0, 60);
    ramdisk_kill(&shop.disk, shop.store);
    shop.disk.read_only = true;
    start(&shop);
    held = recall(&shop, ALICE, 0, 60);
    assert_in_range(held, 40, 59);
    for (unsigned i = 0; i < 20; i++, pass_seconds(&shop, 10))
        assert_int_equal(keep(&shop, TO_ALICE, 60, 1), 0);
    assert_int_equal(recall(&shop, ALICE, 0, 60), held);
    re_store_flush(shop.store, ALICE);
    assert_true(shop.faults[RE_STORE_UNREMOVABLE] > 0);
    assert_int_equal(recall(&shop, ALICE, 0, 60), 0);
    assert_true(re_store_has_leftovers(shop.store));
    shop.disk.read_only = false;
    pass_seconds(&shop, 32);
    assert_false(re_store_has_leftovers(shop.store));
    assert_in_range(ramdisk_used(&shop.disk), 0, 4096);
    assert_heals(&shop, 10);
}

TEST(a_vanished_directory_is_filled_again_when_it_is_back)
{
    struct shop shop;

    open_shop(&shop, MEGABYTE, 4096);
    keep(&shop, TO_ALICE, 0, 20);
    ramdisk_vanish(&shop.disk);
    assert_int_equal(recall(&shop, ALICE, 0, 20) + keep(&shop, TO_ALICE, 0, 20), 0);
    assert_int_equal(shop.faults[RE_STORE_UNREADABLE], 2);
    assert_int_equal(figures(&shop).used_bytes, 0);
    shop.disk.vanished = false;
    pass_seconds(&shop, 1);
    assert_heals(&shop, 20);
}

TEST(a_full_disk_keeps_its_reserve_and_gets_room_back)
{
    struct shop shop;

    open_shop(&shop, MEGABYTE, 4096);
    shop.disk.capacity = 600 * KILOBYTE;
    shop.disk.reserve = 200 * KILOBYTE;
    for (unsigned i = 0; i < 200; i++) {
        assert_int_equal(keep(&shop, TO_ALICE, i, 1), 1);
        assert_true(ramdisk_used(&shop.disk) <= 400 * KILOBYTE);
    }
    assert_true(shop.faults[RE_STORE_DISK_FULL] > 0);
    assert_int_equal(recall(&shop, ALICE, 140, 60), 60);
    shop.disk.capacity = 400 * KILOBYTE;
    pass_seconds(&shop, 3);
    assert_in_range(ramdisk_used(&shop.disk), 100 * KILOBYTE, 200 * KILOBYTE);
    shop.disk.capacity = 100 * KILOBYTE;
    pass_seconds(&shop, 1);
    assert_int_equal(keep(&shop, TO_ALICE, 0, 5) + figures(&shop).pages, 0);
    shop.disk.capacity = RAMDISK_ENDLESS;
    assert_heals(&shop, 20);
}

static void have_a_mishap(struct shop *shop, struct chance *chance)
{
    struct ramdisk *disk = &shop->disk;

    switch (chance_between(chance, 0, 9)) {
    case 0:
        (chance_of(chance, 0.5) ? ramdisk_kill : ramdisk_cut_power)(disk, shop->store);
        start(shop);
        break;
    case 1:
        restart(shop);
        break;
    case 2:
        ramdisk_damage(disk);
        break;
    case 3:
        disk->read_errors = disk->write_errors = chance_of(chance, 0.3) ? 0.1 : 0;
        disk->remove_errors = chance_of(chance, 0.3) ? 0.5 : 0;
        break;
    case 4:
        disk->capacity = chance_of(chance, 0.2) ? 100 * KILOBYTE : RAMDISK_ENDLESS;
        break;
    case 5:
        if (chance_of(chance, 0.1))
            re_store_flush(shop->store, (uint32_t)chance_between(chance, ALICE, CAROL));
        break;
    default:
        pass_seconds(shop, 4);
    }
}

TEST(no_mixture_of_mishaps_gives_a_wrong_page_or_exceeds_the_size)
{
    struct chance chance = {1};
    struct shop shop;
    unsigned found = 0;

    open_shop(&shop, MEGABYTE / 2, 2048);
    for (int i = 0; i < 300; i++) {
        uint32_t shelf = (uint32_t)chance_between(&chance, 0, FROM_CAROL);

        keep(&shop, shelf, chance_between(&chance, 0, 100), 10);
        have_a_mishap(&shop, &chance);
        found += recall(&shop, shelf / 2, chance_between(&chance, 0, 100), 10);
    }
    assert_true(found > 300);
    close_shop(&shop);
}

static int64_t always_short(void *context)
{
    (void)context;
    return -1;
}

TEST(room_that_comes_back_late_is_awaited)
{
    struct shop shop;

    fill_and_stop(&shop);
    start(&shop);
    shop.store->files.disk.room = always_short;
    pass_seconds(&shop, 60);
    assert_int_equal(figures(&shop).segments, 2);
    pass_seconds(&shop, 1);
    assert_int_equal(figures(&shop).segments, 1);
    close_shop(&shop);
}

TEST(a_drop_leaves_unknown_files_and_the_notes_to_a_flush)
{
    struct shop shop;

    fill_and_stop(&shop);
    ramdisk_put(&shop.disk, 100, noise(1, KILOBYTE));
    memcpy(ramdisk_find(&shop.disk, 100)->bytes, "retapsto\0\2", 10);
    start(&shop);
    re_store_drop(shop.store, ALICE);
    assert_int_equal(shop.disk.count, 2);
    assert_non_null(ramdisk_find(&shop.disk, 100));
    assert_non_null(ramdisk_find(&shop.disk, RE_FILE_NOTES + 1));
    re_store_flush(shop.store, ALICE);
    assert_int_equal(shop.disk.count, 0);
    close_shop(&shop);
}

TEST(a_second_load_finds_all_but_the_pages_of_flushed_owners)
{
    struct shop shop;
    struct ramdisk late;

    fill_and_stop(&shop);
    start(&shop);
    keep(&shop, TO_BOB, 0, 2);
    re_store_free(shop.store);
    late = shop.disk;
    ramdisk_init(&shop.disk, 1);
    start(&shop);
    keep(&shop, TO_ALICE, 100, 2);
    assert_int_equal(recall(&shop, ALICE, 100, 2), 2);
    re_store_flush(shop.store, BOB);
    re_store_unload(shop.store);
    ramdisk_free(&shop.disk);
    shop.disk = late;
    load(&shop);
    assert_int_equal(recall(&shop, ALICE, 0, 102), 3 * IN_A_SEGMENT);
    assert_int_equal(figures(&shop).segments, 3);
    assert_null(ramdisk_find(&shop.disk, FIRST_SEGMENT + 6));
    assert_int_equal(all_faults(&shop), 0);
    assert_heals(&shop, 4 * IN_A_SEGMENT);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_kill_or_a_power_cut_may_come_at_any_byte),
        cmocka_unit_test(an_unfinished_segment_is_searched_once_and_never_written_to),
        cmocka_unit_test(any_damaged_byte_costs_at_most_one_page),
        cmocka_unit_test(a_damaged_page_is_reported_once_and_stored_again),
        cmocka_unit_test(a_truncated_segment_keeps_its_sound_pages_also_behind_damage),
        cmocka_unit_test(swapped_renamed_and_strange_files_are_removed),
        cmocka_unit_test(a_record_is_bound_to_its_file_and_its_place),
        cmocka_unit_test(a_changed_key_empties_the_store),
        cmocka_unit_test(a_file_of_a_later_version_stays_until_its_room_is_needed),
        cmocka_unit_test(read_errors_destroy_nothing),
        cmocka_unit_test(after_write_errors_it_tries_seldom_and_recovers),
        cmocka_unit_test(a_read_only_store_is_still_read_and_is_flushed_when_it_can_be),
        cmocka_unit_test(a_vanished_directory_is_filled_again_when_it_is_back),
        cmocka_unit_test(a_full_disk_keeps_its_reserve_and_gets_room_back),
        cmocka_unit_test(no_mixture_of_mishaps_gives_a_wrong_page_or_exceeds_the_size),
        cmocka_unit_test(room_that_comes_back_late_is_awaited),
        cmocka_unit_test(a_drop_leaves_unknown_files_and_the_notes_to_a_flush),
        cmocka_unit_test(a_second_load_finds_all_but_the_pages_of_flushed_owners),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
