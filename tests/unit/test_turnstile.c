/* What a relay lets through to one peer, and from whom. */
#include "tests/unit/libre_support.h"

enum {
    COST = RE_DATAGRAM_COST,
    SMALL = 200,
    SOURCES_MAX = 100,
    SECONDS = 10,
    CEILING = 1250000,
    QUEUE = 256 << 10,
};

struct source {
    size_t size;
    double rate; /* bytes a second */
    double due;  /* bytes */
    uint64_t offered;
    uint64_t passed;
};

static struct re_turnstile turnstile;
static struct source sources[SOURCES_MAX];
static size_t source_count;
static struct bottleneck stream; /* behind the turnstile, if it has a rate */
static struct chance chance;
static re_time now;

/* The room is short under a ceiling, or else on a stream. */
static void begin(uint64_t rate, bool by_stream)
{
    turnstile = (struct re_turnstile){.ceiling = by_stream ? 0 : rate};
    stream = (struct bottleneck){.rate = by_stream ? rate : 0, .size = 2 * QUEUE};
    source_count = 0;
    now = RE_SECOND;
}

static struct source *add_source(double rate, size_t size)
{
    sources[source_count] = (struct source){
        .size = size, .rate = rate, .due = (double)chance_between(&chance, 0, size)};
    return &sources[source_count++];
}

static void offer(struct source *source)
{
    uint64_t waiting = bottleneck_delay(&stream, now) * stream.rate / RE_SECOND;

    source->due -= (double)source->size;
    source->offered += source->size;
    if (!re_turnstile_admit(&turnstile, (size_t)(source - sources), source->size,
                            (double)waiting / QUEUE, now))
        return;
    source->passed += source->size;
    if (stream.rate != 0)
        bottleneck_pass(&stream, source->size, false, now);
}

/* The first source always goes first, and gains nothing by it. Returns the bytes that passed. */
static uint64_t run(unsigned seconds)
{
    struct source *end = sources + source_count;
    uint64_t passed = 0;

    for (struct source *source = sources; source < end; source++)
        source->offered = source->passed = 0;
    for (re_time until = now + seconds * RE_SECOND; now < until; now += RE_MILLISECOND) {
        for (struct source *source = sources; source < end; source++) {
            source->due += source->rate * RE_MILLISECOND / RE_SECOND;
            while (source->due >= (double)source->size)
                offer(source);
        }
    }
    for (struct source *source = sources; source < end; source++)
        passed += source->passed;
    return passed;
}

TEST(all_passes_while_there_is_room)
{
    begin(0, false);
    add_source(100 * CEILING, COST);
    run(1);
    assert_int_equal(sources[0].passed, sources[0].offered);
    assert_int_equal(re_turnstile_remainder(&turnstile, now), 0);
    begin(CEILING, false);
    add_source(0.9 * CEILING, COST);
    add_source(0.09 * CEILING, SMALL);
    run(SECONDS);
    assert_int_equal(sources[0].passed + sources[1].passed,
                     sources[0].offered + sources[1].offered);
}

TEST(the_ceiling_holds_and_is_reached)
{
    for (uint64_t ceiling = 8000; ceiling < 20000000; ceiling *= 7) {
        for (size_t count = 1; count <= SOURCES_MAX; count *= 10) {
            begin(ceiling, false);
            while (source_count < count)
                add_source(3 * (double)ceiling / (double)count, COST);
            assert_in_range(run(1), 0, ceiling * 11 / 10 + 9 * COST);
            assert_in_range(run(SECONDS), SECONDS * ceiling * 98 / 100,
                            SECONDS * ceiling + ceiling / 10 + 9 * COST);
        }
    }
}

static const size_t counts[] = {2, 3, SOURCES_MAX};

TEST(floods_share_evenly_however_hard_they_push)
{
    for (size_t i = 0; i < 2 * RE_COUNT(counts); i++) {
        size_t count = counts[i / 2];
        double share = (double)CEILING / (double)count;

        begin(CEILING, i % 2);
        add_source(20 * share, COST);
        while (source_count < count)
            add_source((double)(2 + source_count % 5) * share, source_count % 2 ? COST : SMALL);
        run(2);
        run(SECONDS);
        for (struct source *source = sources; source < sources + count; source++)
            assert_in_range(source->passed, 0.75 * SECONDS * share, 1.3 * SECONDS * share);
    }
}

TEST(floods_take_nothing_from_a_modest_sender)
{
    for (size_t i = 0; i < 2 * RE_COUNT(counts); i++) {
        size_t count = counts[i / 2];
        double share = (double)CEILING / (double)count;
        struct source *modest;

        begin(CEILING, i % 2);
        while (source_count < count - 1)
            add_source(10 * share, COST);
        modest = add_source(share / 2, SMALL);
        run(2);
        assert_in_range(run(SECONDS), SECONDS * CEILING * 98 / 100, SECONDS * CEILING * 102 / 100);
        assert_int_equal(modest->passed, modest->offered);
    }
}

TEST(a_full_queue_takes_nothing)
{
    begin(0, false);
    assert_false(re_turnstile_admit(&turnstile, 0, SMALL, 1, now));
    assert_true(re_turnstile_admit(&turnstile, 0, SMALL, 0.99, now));
}

TEST(the_link_itself_keeps_what_others_leave_and_at_least_half)
{
    begin(CEILING, false);
    add_source(CEILING / 4.0, COST);
    run(2);
    assert_in_range(re_turnstile_remainder(&turnstile, now), 0.72 * CEILING, 0.78 * CEILING);
    sources[0].rate = 3 * CEILING;
    run(2);
    assert_int_equal(re_turnstile_remainder(&turnstile, now), CEILING / 2);
    assert_int_equal(re_turnstile_remainder(&turnstile, now + 3600 * RE_SECOND), CEILING);
}

TEST(its_own_bytes_count_against_the_ceiling_but_leave_no_long_debt)
{
    begin(CEILING, false);
    for (size_t bytes = 0; bytes < SECONDS * CEILING; bytes += COST)
        re_turnstile_charge(&turnstile, COST, now);
    assert_false(re_turnstile_admit(&turnstile, 0, COST, 0, now));
    assert_true(re_turnstile_admit(&turnstile, 0, COST, 0, now + RE_SECOND / 10));
}

static void the_heavy_are_warned_before_they_are_turned_away(void **state)
{
    (void)state;
    begin(CEILING, false);
    assert_true(re_turnstile_admit(&turnstile, 1, SMALL, 0, now));
    assert_false(re_turnstile_warns(&turnstile, 1, now));
    while (!re_turnstile_warns(&turnstile, 0, now))
        assert_true(re_turnstile_admit(&turnstile, 0, COST, 0, now));
    assert_true(re_turnstile_admit(&turnstile, 0, COST, 0, now));
    assert_false(re_turnstile_warns(&turnstile, 1, now));
    assert_false(re_turnstile_warns(&turnstile, 0, now + RE_SECOND / 10));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(all_passes_while_there_is_room),
        cmocka_unit_test(the_ceiling_holds_and_is_reached),
        cmocka_unit_test(floods_share_evenly_however_hard_they_push),
        cmocka_unit_test(floods_take_nothing_from_a_modest_sender),
        cmocka_unit_test(the_heavy_are_warned_before_they_are_turned_away),
        cmocka_unit_test(a_full_queue_takes_nothing),
        cmocka_unit_test(the_link_itself_keeps_what_others_leave_and_at_least_half),
        cmocka_unit_test(its_own_bytes_count_against_the_ceiling_but_leave_no_long_debt),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
