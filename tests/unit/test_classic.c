#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#include "libre/sample/classic.h"

enum {
    SIZE = 60000,
    CHUNK = 64,
};

static uint8_t noise[SIZE];
static uint32_t anchors[SIZE];
static uint32_t others[SIZE];

static int make_noise(void **state)
{
    unsigned short seed[3] = {1, 2, 3};

    (void)state;
    for (size_t i = 0; i < SIZE; i++)
        noise[i] = (uint8_t)(nrand48(seed) >> 16);
    return 0;
}

/* Samples a copy of exactly the payload's size, so that a sanitizer sees any read beyond it. */
static size_t sample(enum re_sampler sampler, uint32_t period, const uint8_t *payload,
                     size_t length, size_t stride, uint32_t *out)
{
    struct re_settings settings = {.sampler = sampler, .period = period, .chunk_size = CHUNK};
    uint8_t *copy = memcpy(malloc(length), payload, length);
    size_t chunks = length - CHUNK + 1;
    size_t count = 0;

    for (size_t begin = 0; begin < chunks; begin += stride) {
        struct re_excerpt window = {copy, length, begin,
                                    begin + stride < chunks ? begin + stride : chunks};
        size_t added = re_classic_sample(&settings, &window, out + count);

        for (; added > 0; added--, count++) {
            assert_in_range(out[count], window.begin, window.end - 1);
            assert_true(count == 0 || out[count] > out[count - 1]);
        }
    }
    free(copy);
    return count;
}

static void each_has_its_published_density(void **state)
{
    static const struct {
        enum re_sampler sampler;
        size_t expected;
    } cases[] = {
        {RE_SAMPLER_FIXED, SIZE / 32},
        {RE_SAMPLER_MODP, SIZE / 32},
        {RE_SAMPLER_WINN, 2 * SIZE / 33},
        {RE_SAMPLER_MAXP, 2 * SIZE / 33},
        {RE_SAMPLER_SAMPLEBYTE, SIZE / (256 / 8 + 16)},
    };

    (void)state;
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++)
        assert_in_range(sample(cases[i].sampler, 0, noise, SIZE, 2048, anchors),
                        cases[i].expected * 9 / 10, cases[i].expected * 11 / 10);
}

static void cuts_change_nothing(void **state)
{
    static const uint32_t periods[] = {RE_PERIOD_MIN, 35, RE_PERIOD_MAX};

    (void)state;
    for (enum re_sampler sampler = RE_SAMPLER_FIXED; sampler <= RE_SAMPLER_MAXP; sampler++) {
        for (size_t i = 0; i < sizeof periods / sizeof *periods; i++) {
            size_t count = sample(sampler, periods[i], noise, SIZE, SIZE, anchors);

            assert_int_equal(sample(sampler, periods[i], noise, SIZE, 701, others), count);
            assert_memory_equal(anchors, others, count * sizeof *anchors);
        }
    }
}

static void anchors_move_with_the_content(void **state)
{
    enum {
        SHIFT = 13,
        COMPARED = 1000,
    };

    (void)state;
    for (enum re_sampler sampler = RE_SAMPLER_MODP; sampler <= RE_SAMPLER_SAMPLEBYTE; sampler++) {
        size_t count = sample(sampler, 0, noise, SIZE, 2048, anchors);
        size_t shifted = sample(sampler, 0, noise + SHIFT, SIZE - SHIFT, 2048, others);

        for (size_t i = 1; i <= COMPARED; i++)
            assert_int_equal(anchors[count - i], others[shifted - i] + SHIFT);
    }
}

static void winnowing_leaves_no_gap_above_the_period(void **state)
{
    size_t count = sample(RE_SAMPLER_WINN, 35, noise, SIZE, 2048, anchors);

    (void)state;
    for (size_t i = 1; i < count; i++)
        assert_in_range(anchors[i] - anchors[i - 1], 1, 35);
}

static void maxp_takes_the_highest_byte_of_a_short_payload(void **state)
{
    uint8_t payload[CHUNK + 10] = {[2] = 7, [5] = 9, [8] = 8};

    (void)state;
    assert_int_equal(sample(RE_SAMPLER_MAXP, 0, payload, sizeof payload, 3, anchors), 1);
    assert_int_equal(anchors[0], 5);
}

static void samplebyte_skips_half_a_period(void **state)
{
    uint8_t payload[CHUNK + 40];

    (void)state;
    memset(payload, 'X', sizeof payload);
    payload[3] = payload[19] = payload[20] = 'e';
    assert_int_equal(sample(RE_SAMPLER_SAMPLEBYTE, 0, payload, sizeof payload, 10, anchors), 2);
    assert_int_equal(anchors[0], 3);
    assert_int_equal(anchors[1], 20);
}

static void a_single_chunk_and_flat_data_stay_in_bounds(void **state)
{
    static const uint8_t zeros[5000];

    (void)state;
    for (enum re_sampler sampler = RE_SAMPLER_FIXED; sampler <= RE_SAMPLER_SAMPLEBYTE; sampler++) {
        assert_int_equal(sample(sampler, RE_PERIOD_MAX, zeros, CHUNK, 1, anchors), 1);
        assert_true(sample(sampler, RE_PERIOD_MAX, zeros, sizeof zeros, 2048, anchors) > 1);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_has_its_published_density),
        cmocka_unit_test(cuts_change_nothing),
        cmocka_unit_test(anchors_move_with_the_content),
        cmocka_unit_test(winnowing_leaves_no_gap_above_the_period),
        cmocka_unit_test(maxp_takes_the_highest_byte_of_a_short_payload),
        cmocka_unit_test(samplebyte_skips_half_a_period),
        cmocka_unit_test(a_single_chunk_and_flat_data_stay_in_bounds),
    };

    return cmocka_run_group_tests(tests, make_noise, NULL);
}
