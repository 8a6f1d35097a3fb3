/* What calling a peer that is away costs in a day, and how soon it is found again. */
#include "daemon/control/backoff.h"
#include "tests/unit/libre_support.h"

enum {
    SECOND = 1000,
    DAY = 86400 * SECOND,
    REFUSED_CALL = 128, /* bytes: a SYN and its reset */
    HANDSHAKE = 2500,
};

struct day {
    uint64_t rounds;
    uint64_t lookups;
    uint64_t longest_pause_ms;
};

static struct day call_for(uint64_t duration_ms, uint64_t keepalive_ms, bool answered, bool wanted)
{
    struct backoff backoff = {.keepalive_ms = keepalive_ms};
    struct chance chance = {1};
    struct day day = {0};

    backoff_resume(&backoff, DAY);
    for (uint64_t now_ms = DAY, next_ms; now_ms < DAY + duration_ms; now_ms = next_ms) {
        day.rounds++;
        day.lookups += backoff_begin_round(&backoff, now_ms, (uint32_t)chance_next(&chance));
        backoff.refusals += answered;
        backoff.wanted = wanted;
        next_ms = backoff_next_round_ms(&backoff);
        assert_true(next_ms > now_ms);
        day.longest_pause_ms = RE_MAX(day.longest_pause_ms, next_ms - now_ms);
    }
    return day;
}

TEST(a_stopped_peer_costs_little_and_is_found_within_three_seconds)
{
    struct day day = call_for(DAY, 10 * SECOND, false, false);

    assert_in_range(day.rounds * REFUSED_CALL, 0, 4200000);
    assert_in_range(day.lookups, 0, DAY / (10 * SECOND));
    assert_in_range(day.longest_pause_ms, 0, 2900);
}

TEST(a_long_keepalive_spares_lookups_but_finds_the_peer_as_soon)
{
    struct day day = call_for(DAY, 600 * SECOND, false, false);

    assert_in_range(day.lookups, 0, 160);
    assert_in_range(day.longest_pause_ms, 0, 2900);
}

TEST(a_refused_key_backs_off_further)
{
    assert_in_range(call_for(DAY, 10 * SECOND, true, false).rounds * HANDSHAKE, 0, 7500000);
    assert_in_range(call_for(DAY, 600 * SECOND, true, false).rounds * HANDSHAKE, 0, 400000);
}

TEST(a_peer_that_has_frames_waiting_is_called_often_whatever_the_keepalive)
{
    struct day day = call_for(DAY, 600 * SECOND, false, true);

    assert_in_range(day.longest_pause_ms, 0, SECOND);
    assert_int_equal(day.lookups, day.rounds);
    assert_in_range(call_for(DAY, 600 * SECOND, true, true).longest_pause_ms, 0, 2 * SECOND);
}

TEST(connections_that_end_at_once_do_not_make_the_dialer_spin)
{
    struct backoff backoff = {.keepalive_ms = 10 * SECOND};
    uint64_t now_ms = DAY;

    for (size_t i = 0; i < 20; i++) {
        backoff_resume(&backoff, now_ms);
        now_ms = RE_MAX(now_ms, backoff_next_round_ms(&backoff));
        backoff_begin_round(&backoff, now_ms, 0);
    }
    assert_in_range(now_ms - DAY, 15 * SECOND, 20 * SECOND);
    backoff_resume(&backoff, now_ms + 60 * SECOND);
    assert_int_equal(backoff_next_round_ms(&backoff), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_stopped_peer_costs_little_and_is_found_within_three_seconds),
        cmocka_unit_test(a_long_keepalive_spares_lookups_but_finds_the_peer_as_soon),
        cmocka_unit_test(a_refused_key_backs_off_further),
        cmocka_unit_test(a_peer_that_has_frames_waiting_is_called_often_whatever_the_keepalive),
        cmocka_unit_test(connections_that_end_at_once_do_not_make_the_dialer_spin),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
