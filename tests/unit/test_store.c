/* A store on a sound disk. */
#include "tests/unit/shop.h"

TEST(pages_outlast_a_stop_and_a_kill)
{
    struct shop shop;

    open_shop(&shop, MEGABYTE, 4096);
    assert_int_equal(keep(&shop, TO_ALICE, 0, 40), 40);
    assert_int_equal(recall(&shop, ALICE, 0, 40), 40);
    restart(&shop);
    assert_int_equal(keep(&shop, FROM_ALICE, 40, 40), 40);
    disk_kill(&shop.disk, shop.store);
    start(&shop);
    assert_int_equal(recall(&shop, ALICE, 0, 81), 80);
    assert_int_equal(figures(&shop).pages, 80);
    assert_int_equal(figures(&shop).plain_bytes, 80 * 4096);
    assert_int_equal(figures(&shop).read_pages, 80);
    assert_int_equal(figures(&shop).used_bytes, disk_used(&shop.disk));
    assert_int_equal(figures(&shop).oldest, SOME_DAY);
    assert_int_equal(all_faults(&shop), 0);
    close_shop(&shop);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(pages_outlast_a_stop_and_a_kill),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
