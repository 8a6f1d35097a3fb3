/* The size that retapctl init gives a store. */
#include "tests/unit/scratch.h"

#include "ctl/store_choice.h"

#define GIB (UINT64_C(1) << 30)

static void the_disk_or_the_memory_decides(void **state)
{
    static const struct {
        struct store_site site;
        uint64_t size;
        const char *reason;
    } cases[] = {
        {{NULL, 5 * GIB - 1, GIB}, 0, "its disk has only 5.00 GiB free"},
        {{NULL, 5 * GIB, GIB}, GIB, "its disk has 5.00 GiB free"},
        {{NULL, 79 * GIB, GIB}, 15 * GIB, "79.0 GiB free"},
        {{NULL, 1999 * GIB, 8 * GIB}, 390 * GIB, "1.95 TiB free"},
        {{NULL, 1999 * GIB, GIB}, 120 * GIB, "its index must fit in 1.00 GiB of memory"},
        {{NULL, UINT64_MAX, UINT64_MAX}, 1024 * GIB, "free"},
        {{"read-only", 79 * GIB, GIB}, 0, "its file system is read-only"},
    };

    (void)state;
    for (size_t i = 0; i < COUNT(cases); i++) {
        struct store_choice choice = store_choice_for(cases[i].site);

        assert_int_equal(choice.size, cases[i].size);
        assert_contains(choice.reason.text, cases[i].reason);
    }
}

static void a_directory_need_not_exist_yet(void **state)
{
    struct store_site root = store_site_at("/");
    struct store_site below = store_site_at("/retap-has-no-such/directory/");

    (void)state;
    assert_ptr_equal(below.obstacle, root.obstacle);
    assert_true(below.obstacle || below.free_bytes > 0);
    assert_string_equal(store_site_at("/dev/null/store").obstacle, "out of reach");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_disk_or_the_memory_decides),
        cmocka_unit_test(a_directory_need_not_exist_yet),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
