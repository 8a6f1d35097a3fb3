/* The chooser of ways alone, against ways whose knocks are answered by chance. */
#include "tests/unit/libre_support.h"

enum {
    UDP = 1 << RE_WAY_UDP,
    TCP = 1 << RE_WAY_TCP,
    RELAY = 1 << RE_WAY_RELAY,
    SECOND_RELAY = RELAY << 1,
    TICKS_AHEAD = 64,
    DOUBT_TICKS = 3,
    HOUR = 3600,
    CALM_KNOCKS = HOUR / 5,
};

#define TICK (100 * RE_MILLISECOND)

static struct {
    struct re_ways ways;
    struct re_outlook outlook;
    struct chance chance;
    re_time now;
    double answers[RE_WAYS]; /* the chance that a knock or a probe has */
    bool doubts;             /* whatever happens to probes */
    unsigned replies[TICKS_AHEAD];
    unsigned knocks[RE_WAYS];
    unsigned changes;
} rig;

static void begin(unsigned open, re_time round_trip)
{
    memset(&rig, 0, sizeof rig);
    rig.now = RE_SECOND;
    rig.outlook = (struct re_outlook){.open = open, .round_trip = round_trip};
    for (size_t way = 0; way < RE_WAYS; way++)
        rig.answers[way] = 1;
}

static void knock(unsigned ways)
{
    unsigned *replies =
        &rig.replies[(rig.now + rig.outlook.round_trip + TICK) / TICK % TICKS_AHEAD];

    assert_int_equal(ways & ~rig.outlook.open, 0);
    for (size_t way = 0; way < RE_WAYS; way++) {
        if (ways & re_way_bit(way)) {
            rig.knocks[way]++;
            *replies |= chance_of(&rig.chance, rig.answers[way]) ? re_way_bit(way) : 0;
        }
    }
}

static void tick(void)
{
    size_t before = rig.ways.current;
    unsigned *replies = &rig.replies[rig.now / TICK % TICKS_AHEAD];

    if (rig.now / TICK % DOUBT_TICKS == 0)
        rig.outlook.doubt = rig.doubts || !chance_of(&rig.chance, rig.answers[before]);
    rig.outlook.replied = *replies;
    rig.outlook.stranded = !(rig.outlook.open & re_way_bit(before));
    *replies = 0;
    knock(re_ways_review(&rig.ways, &rig.outlook, rig.now));
    rig.outlook.doubt &= rig.ways.current == before;
    rig.changes += rig.ways.current != before;
    rig.now += TICK;
}

static void run(unsigned seconds)
{
    for (re_time end = rig.now + seconds * RE_SECOND; rig.now < end;)
        tick();
}

/* Returns the milliseconds that it took. */
static re_time await_way(size_t way)
{
    re_time began = rig.now;

    for (; rig.ways.current != way; tick())
        assert_true(rig.now < began + HOUR * RE_SECOND);
    return (rig.now - began) / RE_MILLISECOND;
}

static void begin_on_relay(void)
{
    begin(UDP | RELAY, 0);
    rig.answers[RE_WAY_UDP] = 0;
    await_way(RE_WAY_RELAY);
    run(60);
    memset(rig.knocks, 0, sizeof rig.knocks);
    rig.changes = 0;
}

TEST(the_best_way_needs_no_knocks_and_neither_does_the_only_one)
{
    begin(UDP | TCP | RELAY, 0);
    run(60);
    rig.outlook.open = UDP;
    rig.answers[RE_WAY_UDP] = 0;
    run(60);
    assert_int_equal(rig.knocks[RE_WAY_UDP] + rig.knocks[RE_WAY_TCP] + rig.knocks[RE_WAY_RELAY], 0);
    assert_false(re_ways_are_astir(&rig.ways, rig.now));
}

TEST(a_dead_way_is_left_for_the_best_that_replies)
{
    begin(UDP | TCP | RELAY | SECOND_RELAY, 40 * RE_MILLISECOND);
    for (size_t way = RE_WAY_UDP; way <= RE_WAY_RELAY; way++) {
        rig.answers[way] = 0;
        assert_in_range(await_way(way + 1), 1000, 1500);
        assert_int_equal(rig.changes, way + 1);
        run(10);
    }
}

TEST(a_way_that_replies_is_kept_in_spite_of_doubt)
{
    for (re_time round_trip = 0; round_trip <= 3 * RE_SECOND; round_trip += RE_SECOND / 2) {
        begin(UDP | RELAY, round_trip);
        rig.doubts = true;
        run(120);
        assert_int_equal(rig.changes, 0);
    }
}

TEST(a_way_that_is_gone_is_left_at_the_first_reply)
{
    begin_on_relay();
    rig.outlook.open = UDP | SECOND_RELAY;
    assert_in_range(await_way(RE_WAY_RELAY + 1), 0, 400);
}

TEST(old_replies_do_not_count_in_a_new_doubt)
{
    begin(UDP | RELAY, 0);
    rig.doubts = true;
    run(2);
    rig.doubts = false;
    run(2);
    rig.outlook.open = RELAY;
    rig.answers[RE_WAY_RELAY] = 0;
    run(10);
    assert_int_equal(rig.changes, 0);
}

TEST(one_reply_is_not_enough_for_a_better_way)
{
    begin_on_relay();
    for (size_t i = 0; i < 10; i++) {
        rig.replies[rig.now / TICK % TICKS_AHEAD] = UDP;
        run(10);
    }
    assert_int_equal(rig.changes, 0);
}

TEST(a_better_way_is_taken_within_seconds_however_often_it_has_failed)
{
    begin_on_relay();
    for (unsigned i = 0; i < 20; i++) {
        rig.answers[RE_WAY_UDP] = 1;
        assert_in_range(await_way(RE_WAY_UDP), 0, i == 0 ? 5500 : 12000);
        rig.answers[RE_WAY_UDP] = 0;
        assert_in_range(await_way(RE_WAY_RELAY), 0, 1500);
        run(i);
    }
    rig.answers[RE_WAY_UDP] = 1;
    run(HOUR);
    rig.answers[RE_WAY_UDP] = 0;
    await_way(RE_WAY_RELAY);
    rig.answers[RE_WAY_UDP] = 1;
    assert_in_range(await_way(RE_WAY_UDP), 0, 500);
}

TEST(after_a_long_outage_any_way_that_returns_is_taken_within_seconds)
{
    for (unsigned outage = 60; outage < 65; outage++) {
        begin(UDP | RELAY, 0);
        rig.answers[RE_WAY_UDP] = rig.answers[RE_WAY_RELAY] = 0;
        run(outage);
        rig.answers[RE_WAY_RELAY] = 1;
        assert_in_range(await_way(RE_WAY_RELAY), 0, 5500);
    }
}

TEST(a_lossy_way_is_kept_or_shunned_but_does_not_flap)
{
    for (unsigned percent = 5; percent < 100; percent += 5) {
        begin(UDP | RELAY, 40 * RE_MILLISECOND);
        rig.answers[RE_WAY_UDP] = percent / 100.0;
        run(HOUR);
        assert_in_range(rig.changes, 0, percent < 50 ? 12 : percent < 70 ? 60 : 0);
    }
}

TEST(knocks_slow_down_where_nothing_replies)
{
    begin_on_relay();
    run(HOUR);
    assert_in_range(rig.knocks[RE_WAY_UDP], CALM_KNOCKS - 1, CALM_KNOCKS + 1);
    assert_int_equal(rig.knocks[RE_WAY_RELAY], 0);
    rig.answers[RE_WAY_RELAY] = 0;
    run(HOUR);
    assert_in_range(rig.knocks[RE_WAY_RELAY], CALM_KNOCKS, CALM_KNOCKS + 40);
}

TEST(news_brings_quick_knocks_but_not_for_ever)
{
    begin_on_relay();
    rig.outlook.news = true;
    run(3);
    assert_in_range(rig.knocks[RE_WAY_UDP], 14, 16);
    assert_true(re_ways_are_astir(&rig.ways, rig.now));
    run(HOUR);
    assert_in_range(rig.knocks[RE_WAY_UDP], CALM_KNOCKS, 3 * CALM_KNOCKS);
}

TEST(neither_do_stray_replies_or_a_way_that_comes_and_goes)
{
    begin_on_relay();
    for (size_t i = 0; i < HOUR / 2; i++) {
        rig.replies[rig.now / TICK % TICKS_AHEAD] = UDP;
        rig.outlook.open ^= SECOND_RELAY;
        tick();
        while (rig.ways.ways[RE_WAY_UDP].replies > 0)
            tick();
    }
    assert_in_range(rig.knocks[RE_WAY_UDP], 0, 3 * rig.now / (5 * RE_SECOND));
    rig.answers[RE_WAY_RELAY] = 0;
    run(60);
    rig.outlook.open |= TCP;
    assert_in_range(await_way(RE_WAY_TCP), 0, 600);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_best_way_needs_no_knocks_and_neither_does_the_only_one),
        cmocka_unit_test(a_dead_way_is_left_for_the_best_that_replies),
        cmocka_unit_test(a_way_that_replies_is_kept_in_spite_of_doubt),
        cmocka_unit_test(a_way_that_is_gone_is_left_at_the_first_reply),
        cmocka_unit_test(old_replies_do_not_count_in_a_new_doubt),
        cmocka_unit_test(one_reply_is_not_enough_for_a_better_way),
        cmocka_unit_test(a_better_way_is_taken_within_seconds_however_often_it_has_failed),
        cmocka_unit_test(after_a_long_outage_any_way_that_returns_is_taken_within_seconds),
        cmocka_unit_test(a_lossy_way_is_kept_or_shunned_but_does_not_flap),
        cmocka_unit_test(knocks_slow_down_where_nothing_replies),
        cmocka_unit_test(news_brings_quick_knocks_but_not_for_ever),
        cmocka_unit_test(neither_do_stray_replies_or_a_way_that_comes_and_goes),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
