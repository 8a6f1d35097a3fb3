/* The model of the store behind retapctl analyze, with so few slots that it thins its sample. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "ctl/analyze/keeping.h"

enum {
    MIB = 1 << 20,
    SLOTS = 2048,
    BLOCK_WORDS = 4096,
    BLOCK = 8 * BLOCK_WORDS,
};

/* Passes a MiB of the seed's noise in payloads of at most `step`. Returns the percentage held. */
static size_t pass_noise(struct keeping *keeping, uint64_t seed, size_t step)
{
    static uint64_t words[BLOCK_WORDS];
    const struct re_flow_key flow = {.source = {1}, .destination = {2}};
    size_t total = 0;

    for (size_t done = 0; done < MIB; done += BLOCK) {
        for (size_t i = 0; i < BLOCK_WORDS; i++) {
            seed = seed * 6364136223846793005U + 1442695040888963407U;
            words[i] = seed ^ seed >> 32;
        }
        for (size_t at = 0; at < BLOCK; at += step) {
            struct re_bytes payload = {(uint8_t *)words + at,
                                       step < BLOCK - at ? step : BLOCK - at};
            size_t held = keeping_pass(keeping, &flow, payload);

            keeping_charge(keeping, payload.length - held);
            total += held;
        }
    }
    return 100 * total / MIB;
}

static void a_thin_sample_finds_a_repeat_however_it_is_cut(void **state)
{
    struct keeping *keeping = keeping_new(UINT64_C(16) << 40, SLOTS);

    (void)state;
    for (uint64_t seed = 1; seed <= 3; seed++)
        assert_int_equal(pass_noise(keeping, seed, BLOCK), 0);
    assert_true(keeping_period(keeping) >= 3 * MIB / (SLOTS / 2));
    assert_in_range(pass_noise(keeping, 1, 100), 97, 100);
    assert_in_range(pass_noise(keeping, 4, 1448), 0, 2);
    assert_in_range(keeping_used_bytes(keeping), 4 * MIB - 2 * BLOCK, 4 * MIB + 2 * BLOCK);
    assert_int_equal(keeping_evicted_bytes(keeping), 0);
    keeping_free(keeping);
}

static void what_has_not_been_used_gives_way(void **state)
{
    struct keeping *keeping = keeping_new(5 * MIB / 2, SLOTS);

    (void)state;
    pass_noise(keeping, 1, BLOCK);
    pass_noise(keeping, 2, BLOCK);
    pass_noise(keeping, 1, BLOCK);
    pass_noise(keeping, 3, BLOCK);
    assert_in_range(pass_noise(keeping, 1, BLOCK), 95, 100);
    assert_in_range(pass_noise(keeping, 2, BLOCK), 40, 55);
    assert_true(keeping_used_bytes(keeping) <= 5 * MIB / 2);
    keeping_free(keeping);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_thin_sample_finds_a_repeat_however_it_is_cut),
        cmocka_unit_test(what_has_not_been_used_gives_way),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
