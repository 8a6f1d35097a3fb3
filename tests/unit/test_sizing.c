#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#include "ctl/analyze/sizing.h"

enum {
    MIB = 1 << 20,
    PAYLOAD_WORDS = 4096,
};

/* The same seed gives the same noise: Knuth's generator from MMIX, with its halves mixed. */
static void add_noise(struct sizing *sizing, uint64_t history, uint64_t seed, size_t size)
{
    static uint64_t words[PAYLOAD_WORDS];

    for (size_t done = 0; done < size; done += sizeof words) {
        for (size_t i = 0; i < PAYLOAD_WORDS; i++) {
            seed = seed * 6364136223846793005U + 1442695040888963407U;
            words[i] = seed ^ seed >> 32;
        }
        sizing_add(sizing, history, (struct re_bytes){(const uint8_t *)words, sizeof words});
    }
}

static void the_size_follows_the_distance_of_a_repeat(void **state)
{
    struct sizing *sizing = sizing_new();

    (void)state;
    add_noise(sizing, 1, 1, 10 * MIB);
    add_noise(sizing, 1, 2, 60 * MIB);
    add_noise(sizing, 1, 1, 10 * MIB);

    size_t step = sizing_worthwhile_step(sizing, 80 * MIB);

    assert_int_equal(sizing_cache_size(step), 128 * MIB);
    assert_in_range(sizing_repeated_bytes(sizing, step), 9 * MIB, 11 * MIB);
    assert_int_equal(sizing_repeated_bytes(sizing, step - 1), 0);
    sizing_free(sizing);
}

static void another_history_repeats_nothing(void **state)
{
    struct sizing *sizing = sizing_new();

    (void)state;
    add_noise(sizing, 1, 1, 8 * MIB);
    add_noise(sizing, 2, 1, 8 * MIB);
    assert_int_equal(sizing_repeated_bytes(sizing, SIZING_STEPS - 1), 0);
    assert_int_equal(sizing_worthwhile_step(sizing, 16 * MIB), 0);
    sizing_free(sizing);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_size_follows_the_distance_of_a_repeat),
        cmocka_unit_test(another_history_repeats_nothing),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
