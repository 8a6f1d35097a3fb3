/* What a sender makes of receipts, of reports, and of silence. */
#include "libre/base/ecn.h"
#include "libre/base/util.h"
#include "libre/link/courier.h"
#include "tests/unit/libre_support.h"

enum {
    LENGTH = 600,
    COST = LENGTH + RE_UNDERLAY_IPV4,
};

#define TRIP (40 * RE_MILLISECOND)

#define RANGES(...)                                                                                \
    receipt_of((struct re_range[]){__VA_ARGS__},                                                   \
               sizeof((struct re_range[]){__VA_ARGS__}) / sizeof(struct re_range))

static struct re_reserve reserve;
static struct re_counters counters;
static struct re_courier courier;
static struct re_transit *const transit = &courier.transit;
static uint32_t session;
static uint32_t counter;
static uint32_t repeated; /* the counter of the last datagram that was sent again */
static uint8_t last_class;

static struct re_bytes datagram_of(uint64_t number)
{
    return noise((uint64_t)session << 32 | number, LENGTH);
}

static struct re_sealed emit(void *context, struct re_bytes body, uint8_t class)
{
    uint32_t number = counter++;

    (void)context;
    (void)body;
    last_class = class;
    return (struct re_sealed){datagram_of(number), number, RE_UNDERLAY_IPV4};
}

static void repeat(void *context, struct re_bytes datagram, uint8_t class)
{
    (void)context;
    last_class = class;
    assert_int_equal(datagram.length, LENGTH);
    for (repeated = 0; memcmp(datagram_of(repeated).data, datagram.data, LENGTH) != 0; repeated++)
        assert_true(repeated < counter);
}

static void begin(bool receipts)
{
    reserve = (struct re_reserve){.size = RE_RESERVE_SIZE};
    counters = (struct re_counters){0};
    session = counter = 0;
    memset(&courier, 0, sizeof courier);
    re_courier_init(&courier, (struct re_output){.emit = emit, .repeat = repeat}, &reserve,
                    &counters);
    re_courier_expect(&courier, receipts);
    courier.pacer.window.gauge.least = TRIP;
    courier.now = RE_SECOND;
}

static void assert_settled(void)
{
    assert_int_equal(transit->flying, 0);
    assert_int_equal(reserve.used, 0);
    assert_true(re_courier_deadline(&courier) == RE_NEVER);
}

static void end(void)
{
    re_transit_abandon(transit);
    assert_settled();
}

/* And waits. */
static void send(size_t count, enum re_cargo cargo, re_time time)
{
    for (size_t i = 0; i < count; i++)
        re_courier_send(&courier, (struct re_bytes){0}, cargo, 0);
    courier.now += time;
}

static struct re_receipt receipt_of(const struct re_range *ranges, size_t count)
{
    struct re_receipt receipt = {
        .arrived = (uint32_t)courier.now, .complete = count, .count = count};

    for (size_t i = 0; i < count; i++) {
        receipt.ranges[i] = ranges[i];
        for (uint64_t number = ranges[i].begin; number < ranges[i].end; number++)
            receipt.proof = (uint16_t)(receipt.proof + re_receipt_tag(datagram_of(number)));
    }
    return receipt;
}

static struct re_news hear(struct re_receipt receipt)
{
    return re_courier_hear_receipt(&courier, receipt, 0);
}

static struct re_news await_deadline(void)
{
    courier.now = re_courier_deadline(&courier);
    assert_true(courier.now != RE_NEVER);
    return re_courier_tick(&courier);
}

static bool resends(size_t size)
{
    uint64_t before = counters.resent_datagrams;

    re_courier_resend(&courier, size);
    return counters.resent_datagrams > before;
}

/* Returns the counter below which nothing more will come, or -1 if no nudge is due. */
static int nudge(void)
{
    uint8_t bytes[RE_FEEDBACK_MAX];
    struct re_writer writer = re_writer(bytes, sizeof bytes);
    struct re_reader reader;

    if (!re_courier_nudge(&courier, &writer))
        return -1;
    reader = re_reader(bytes, writer.length);
    return (int)re_read_varint(&reader, counter);
}

/* Datagram 1 of three. */
static void begin_with_loss(enum re_cargo cargo)
{
    begin(true);
    send(2, cargo, RE_MILLISECOND);
    send(1, cargo, TRIP);
    assert_int_equal(hear(RANGES({2, 3}, {0, 1})).lost, 1);
}

TEST(a_receipt_counts_once)
{
    struct re_receipt receipt;
    struct re_news news;

    begin(true);
    send(4, RE_CARGO_RELIABLE, 0);
    send(1, RE_CARGO_FEEDBACK, TRIP + 5000);
    assert_int_equal(transit->flying, 4 * COST);
    receipt = RANGES({0, 5});
    receipt.held = 5000;
    receipt.marks = 2;
    news = hear(receipt);
    assert_true(news.timed && news.datagrams == 4 && news.lost == 0 && news.marks == 2);
    assert_int_equal(news.bytes, 4 * COST);
    assert_int_equal(transit->round_trip, TRIP);
    news = hear(receipt);
    assert_true(!news.timed && news.bytes == 0 && news.marks == 0);
    assert_settled();
}

TEST(a_receipt_without_proof_is_not_believed)
{
    struct re_receipt lies[4];

    begin(true);
    send(5, RE_CARGO_RELIABLE, TRIP);
    lies[0] = RANGES({0, 6});
    lies[1] = lies[2] = RANGES({0, 5});
    lies[1].proof++;
    lies[2].ranges[0].end++;
    lies[3] = RANGES({3, 5}, {0, 2});
    lies[3].ranges[1].end++;
    for (size_t i = 0; i < RE_COUNT(lies); i++) {
        struct re_news news = hear(lies[i]);

        assert_true(!news.timed && news.bytes == 0 && news.lost == 0);
        assert_int_equal(transit->flying, 5 * COST);
    }
    end();
}

TEST(an_overtaken_datagram_is_lost_after_a_moment_and_sent_again)
{
    begin(true);
    send(3, RE_CARGO_RELIABLE, TRIP);
    assert_int_equal(hear(RANGES({2, 3}, {0, 1})).lost, 0);
    assert_false(resends(LENGTH));
    assert_in_range(re_courier_deadline(&courier) - courier.now, 1, TRIP / 8);
    assert_int_equal(await_deadline().lost, 1);
    assert_true(resends(LENGTH) && repeated == 1);
    assert_false(resends(LENGTH));
    assert_int_equal(transit->flying, COST);
    courier.now += TRIP;
    assert_int_equal(hear(RANGES({0, 3})).found, 0);
    assert_int_equal(nudge(), -1);
    assert_settled();
}

TEST(a_line_that_reorders_soon_causes_no_more_resends)
{
    uint64_t learning = 0;

    begin(true);
    for (size_t round = 0; round < 20; round++) {
        if (round == 10)
            learning = counters.resent_datagrams;
        send(3, RE_CARGO_RELIABLE, TRIP);
        hear(RANGES({counter - 1, counter}, {0, counter - 2}));
        courier.now += TRIP / 4;
        re_courier_tick(&courier);
        resends(LENGTH);
        hear(RANGES({0, counter}));
        assert_settled();
    }
    assert_in_range(learning, 1, 8);
    assert_int_equal(counters.resent_datagrams, learning);
}

TEST(a_lost_resend_is_repeated_and_at_last_given_up)
{
    begin_with_loss(RE_CARGO_RELIABLE);
    while (resends(LENGTH) && counter < 20) {
        assert_int_equal(repeated, 1);
        assert_int_equal(nudge(), -1);
        courier.now += RE_MILLISECOND;
        assert_int_equal(hear(RANGES({2, counter}, {0, 1})).lost, 0);
        send(1, RE_CARGO_RELIABLE, TRIP);
        assert_int_equal(hear(RANGES({2, counter}, {0, 1})).lost, 1);
    }
    assert_int_equal(counters.resent_datagrams, RE_RESENDS_MAX);
    assert_int_equal(nudge(), counter);
    assert_int_equal(nudge(), -1);
    assert_settled();
}

TEST(what_is_perishable_too_large_or_too_old_is_not_sent_again)
{
    begin_with_loss(RE_CARGO_PERISHABLE);
    assert_false(resends(LENGTH));
    assert_settled();

    begin_with_loss(RE_CARGO_RELIABLE);
    assert_false(resends(LENGTH - 1));
    assert_int_equal(nudge(), 3);
    assert_settled();

    begin_with_loss(RE_CARGO_RELIABLE);
    courier.now += RE_REPAIR_TIME_MAX;
    assert_false(resends(LENGTH));
    assert_int_equal(nudge(), 3);
    assert_settled();
}

TEST(a_late_range_settles_a_resend_and_says_nothing_of_the_rest)
{
    struct re_receipt receipt;

    begin_with_loss(RE_CARGO_RELIABLE);
    assert_true(resends(LENGTH));
    send(10, RE_CARGO_RELIABLE, RE_MILLISECOND);
    send(1, RE_CARGO_RELIABLE, TRIP);
    receipt = RANGES({8, 14}, {1, 2});
    receipt.complete = 1;
    assert_int_equal(hear(receipt).datagrams, 7);
    assert_false(resends(LENGTH));
    assert_int_equal(nudge(), 14);
    assert_settled();
}

TEST(silence_draws_a_few_nudges_and_then_ends_the_wait)
{
    size_t nudges = 0;

    begin(true);
    send(3, RE_CARGO_RELIABLE, TRIP);
    assert_int_equal(last_class, RE_ECN_CAPABLE);
    assert_int_equal(nudge(), -1);
    for (await_deadline(); transit->flying > 0; await_deadline()) {
        assert_int_equal(nudge(), 0);
        assert_true(++nudges < 10);
    }
    assert_true(nudges >= 2 && courier.now < RE_SECOND + RE_REPAIR_TIME_MAX);
    assert_settled();
}

TEST(ecn_is_given_up_where_only_feedback_gets_through)
{
    begin(true);
    for (uint64_t round = 0; round < 2; round++) {
        send(1, RE_CARGO_PERISHABLE, TRIP);
        assert_int_equal(last_class, RE_ECN_CAPABLE);
        send(1, RE_CARGO_FEEDBACK, TRIP);
        assert_int_equal(last_class, 0);
        assert_int_equal(hear(RANGES({2 * round + 1, 2 * round + 2})).lost, 1);
    }
    re_courier_expect(&courier, true);
    send(1, RE_CARGO_RELIABLE, 0);
    assert_int_equal(last_class, 0);
    re_courier_change_path(&courier);
    send(1, RE_CARGO_RELIABLE, 0);
    assert_int_equal(last_class, RE_ECN_CAPABLE);
    end();
}

TEST(datagrams_on_an_earlier_path_take_no_room_and_bring_no_news)
{
    struct re_news news;

    begin(true);
    send(200, RE_CARGO_RELIABLE, TRIP);
    assert_true(re_courier_due(&courier, RE_ORDINARY) == RE_NEVER);
    re_courier_change_path(&courier);
    assert_true(re_courier_due(&courier, RE_ORDINARY) != RE_NEVER);
    send(1, RE_CARGO_RELIABLE, TRIP);
    news = hear(RANGES({0, 199}));
    assert_false(news.timed);
    assert_int_equal(news.bytes, 0);
    news = hear(RANGES({200, 201}, {0, 199}));
    assert_true(news.timed);
    assert_int_equal(news.bytes, COST);
    assert_int_equal(news.lost, 0);
    /* What it has lost is still repaired, and then belongs to the new one. */
    assert_true(resends(LENGTH));
    assert_int_equal(repeated, 199);
    news = hear(RANGES({0, 201}));
    assert_int_equal(news.bytes, COST);
    assert_int_equal(news.found, 0);
    assert_int_equal(transit->astray, 0);
    assert_settled();
}

TEST(the_silence_of_an_earlier_path_is_not_held_against_the_next)
{
    begin(true);
    send(1, RE_CARGO_RELIABLE, 2 * RE_SECOND);
    re_courier_change_path(&courier);
    send(1, RE_CARGO_RELIABLE, RE_SECOND);
    re_courier_tick(&courier);
    assert_int_equal(hear(RANGES({1, 2})).bytes, COST);
    end();
}

TEST(a_stream_has_no_window_and_holds_back_all_but_the_urgent_when_it_is_full)
{
    begin(true);
    re_courier_use_stream(&courier, true);
    send(1000, RE_CARGO_RELIABLE, 0);
    assert_int_equal(reserve.used, 0);
    assert_true(re_courier_due(&courier, RE_ORDINARY) <= courier.now);
    courier.backed_up = true;
    assert_true(re_courier_due(&courier, RE_ORDINARY) == RE_NEVER);
    assert_true(re_courier_due(&courier, RE_OVERDUE) == RE_NEVER);
    assert_true(re_courier_due(&courier, RE_URGENT) <= courier.now);
    re_courier_use_stream(&courier, false);
    assert_false(courier.backed_up);
    assert_true(re_courier_due(&courier, RE_ORDINARY) == RE_NEVER);
    end();
}

TEST(the_end_of_a_slice_does_not_make_a_silence_overdue)
{
    begin(true);
    courier.pacer.window.gauge.least = 5 * TRIP;
    courier.in_slice = true;
    send(1, RE_CARGO_RELIABLE, 3 * RE_SECOND);
    re_courier_tick(&courier);
    courier.in_slice = false;
    assert_settled();
}

TEST(feedback_cannot_starve_frames)
{
    begin(true);
    courier.pacer.ceiling = 10 * COST;
    send(1000, RE_CARGO_FEEDBACK, 0);
    assert_true(re_courier_due(&courier, RE_ORDINARY) <= courier.now);
    send(1, RE_CARGO_RELIABLE, 0);
    assert_in_range(re_courier_due(&courier, RE_ORDINARY) - courier.now, RE_SECOND / 10,
                    RE_SECOND / 5);
    end();
}

TEST(a_new_session_abandons_the_old_and_its_receipts)
{
    struct re_receipt old;

    begin_with_loss(RE_CARGO_RELIABLE);
    old = RANGES({0, 3});
    session++;
    counter = 0;
    send(3, RE_CARGO_RELIABLE, TRIP);
    assert_false(resends(LENGTH));
    assert_int_equal(hear(old).datagrams, 0);
    /* So that a proof cannot be found by trying, even a true one is not heard at once. */
    assert_int_equal(hear(RANGES({0, 3})).datagrams, 0);
    courier.now += RE_MILLISECOND;
    assert_int_equal(hear(RANGES({0, 3})).datagrams, 3);
    assert_settled();
}

TEST(what_is_unheard_of_stays_bounded)
{
    begin(true);
    reserve.size = MEGABYTE;
    while (!re_transit_is_full(transit) && counter < RE_TRANSIT_DATAGRAMS)
        send(1, RE_CARGO_RELIABLE, 0);
    assert_true(re_transit_is_full(transit));
    assert_in_range(reserve.used, 1, MEGABYTE / 2);
    send(RE_TRANSIT_DATAGRAMS, RE_CARGO_PERISHABLE, TRIP);
    assert_int_equal(transit->flying, RE_TRANSIT_DATAGRAMS * COST);
    assert_int_equal(hear(RANGES({0, 10})).datagrams, 0);
    courier.now += RE_MILLISECOND;
    assert_int_equal(hear(RANGES({counter - 10, counter})).datagrams, 10);
    assert_settled();
}

static struct re_news report(unsigned expected, uint32_t lost)
{
    return re_courier_hear_report(&courier, (uint16_t)(UINT16_MAX - 12 + expected), lost, TRIP);
}

TEST(a_released_peers_counts_settle_only_what_can_have_arrived)
{
    struct re_news news;

    begin(false);
    send(10, RE_CARGO_PERISHABLE, TRIP);
    assert_int_equal(last_class, 0);
    assert_int_equal(hear(RANGES({0, 10})).datagrams, 0);
    send(20, RE_CARGO_PERISHABLE, 0);
    assert_int_equal(report(10, 0).datagrams, 10);
    courier.now += TRIP;
    news = report(18, 2);
    assert_true(news.datagrams == 6 && news.lost == 2 && !news.realigned);
    assert_int_equal(news.bytes, 6 * COST);
    assert_int_equal(report(18, 0).datagrams, 0);

    send(5, RE_CARGO_PERISHABLE, 0);
    news = report(30000, 0);
    assert_true(news.datagrams == 12 && news.realigned);
    assert_int_equal(transit->flying, 5 * COST);
    assert_int_equal(await_deadline().datagrams, 0);
    assert_int_equal(nudge(), -1);
    assert_settled();
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_receipt_counts_once),
        cmocka_unit_test(a_receipt_without_proof_is_not_believed),
        cmocka_unit_test(an_overtaken_datagram_is_lost_after_a_moment_and_sent_again),
        cmocka_unit_test(a_line_that_reorders_soon_causes_no_more_resends),
        cmocka_unit_test(a_lost_resend_is_repeated_and_at_last_given_up),
        cmocka_unit_test(what_is_perishable_too_large_or_too_old_is_not_sent_again),
        cmocka_unit_test(a_late_range_settles_a_resend_and_says_nothing_of_the_rest),
        cmocka_unit_test(silence_draws_a_few_nudges_and_then_ends_the_wait),
        cmocka_unit_test(ecn_is_given_up_where_only_feedback_gets_through),
        cmocka_unit_test(datagrams_on_an_earlier_path_take_no_room_and_bring_no_news),
        cmocka_unit_test(the_silence_of_an_earlier_path_is_not_held_against_the_next),
        cmocka_unit_test(a_stream_has_no_window_and_holds_back_all_but_the_urgent_when_it_is_full),
        cmocka_unit_test(the_end_of_a_slice_does_not_make_a_silence_overdue),
        cmocka_unit_test(feedback_cannot_starve_frames),
        cmocka_unit_test(a_new_session_abandons_the_old_and_its_receipts),
        cmocka_unit_test(what_is_unheard_of_stays_bounded),
        cmocka_unit_test(a_released_peers_counts_settle_only_what_can_have_arrived),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
