/*
 * Opens the store that the first version wrote. Its files must never change: a later format adds
 * a folder of its own, which this program writes when it is given one.
 */
#include <inttypes.h>
#include <stdio.h>

#include "tests/unit/shop.h"

#ifndef SAMPLES
#define SAMPLES "tests/unit"
#endif

enum {
    PAGES = 6,
    PAGE = 8000,
    PATH_SIZE = 4096,
    FILE_MAX = 64 * KILOBYTE,
};

/* The last two are in a segment that a kill left unfinished, the two before in a recovered one. */
static const uint32_t shelves[PAGES] = {TO_ALICE, TO_ALICE, FROM_BOB, FROM_BOB, TO_BOB, TO_BOB};

/* Noise and text in turn. It is made here, so that no change to the simulator changes it. */
static struct re_bytes sample(uint32_t number)
{
    static uint8_t bytes[PAGE];
    uint32_t state = number;

    for (size_t i = 0; i < sizeof bytes; i++) {
        state = state * 1664525 + 1013904223;
        bytes[i] = (uint8_t)(number % 2 == 0 ? state >> 24 : 'a' + (state >> 29));
    }
    return (struct re_bytes){bytes, sizeof bytes};
}

static void write_store(const char *folder)
{
    struct shop shop;
    re_address address;

    open_shop(&shop, 16 * MEGABYTE, 0);
    for (uint32_t i = 0; i < PAGES; i++) {
        assert_true(re_store_keep(shop.store, shelves[i], sample(i), shop.now, &address));
        if (i == 1) {
            restart(&shop);
        } else if (i == 3) {
            ramdisk_kill(&shop.disk, shop.store);
            start(&shop);
        }
    }
    for (const struct ramdisk_file *each = shop.disk.files;
         each < shop.disk.files + shop.disk.count; each++) {
        char path[PATH_SIZE];
        FILE *file;

        snprintf(path, sizeof path, "%s/%016" PRIx64 ".segment", folder, each->number);
        file = fopen(path, "wbx");
        assert_non_null(file);
        assert_int_equal(fwrite(each->bytes, 1, each->size, file), each->size);
        assert_int_equal(fclose(file), 0);
    }
    close_shop(&shop);
}

static void read_store(struct ramdisk *disk, const char *folder)
{
    static uint8_t bytes[FILE_MAX];

    for (uint64_t number = 0; number < 16; number++) {
        char path[PATH_SIZE];
        FILE *file;

        snprintf(path, sizeof path, "%s/%016" PRIx64 ".segment", folder, number);
        file = fopen(path, "rb");
        if (file == NULL)
            continue;
        ramdisk_put(disk, number, (struct re_bytes){bytes, fread(bytes, 1, sizeof bytes, file)});
        fclose(file);
    }
}

TEST(the_store_of_version_1_opens_whole)
{
    struct shop shop;
    re_address address;

    open_shop(&shop, 16 * MEGABYTE, 0);
    read_store(&shop.disk, SAMPLES "/store-1");
    assert_int_equal(shop.disk.count, 5);
    restart(&shop);
    assert_int_equal(shop.disk.writes, 1);
    assert_int_equal(figures(&shop).pages, PAGES);
    assert_int_equal(figures(&shop).oldest, SOME_DAY);
    for (uint32_t i = 0; i < PAGES; i++) {
        assert_true(recall_bytes(&shop, shelves[i] / 2, sample(i)));
        assert_true(re_store_find_hook(shop.store, shelves[i] / 2, hook_of(sample(i)), &address));
        assert_int_equal(address, re_address_at(shelves[i], i % 2));
    }
    assert_int_equal(all_faults(&shop), 0);
    close_shop(&shop);
}

int main(int count, char **arguments)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_store_of_version_1_opens_whole),
    };

    if (count == 2) {
        write_store(arguments[1]);
        return 0;
    }
    return cmocka_run_group_tests(tests, NULL, NULL);
}
