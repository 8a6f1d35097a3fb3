/* Host 0 sends to hosts 1 and 2 over narrow lines of their own. Host 1 lies in its receipts. */
#include "tests/unit/transfer.h"

enum {
    RATE = 250000,
    SECONDS = 6,
    /* Percent of an honest peer's bytes. Tags prove what has arrived, but nothing proves when. */
    PROVABLE = 110,
    UNPROVABLE = 200,
};

struct outcome {
    uint64_t wire; /* bytes towards host 1 */
    uint32_t third_delivered;
};

static struct world *world;
static struct link *victim;
static struct chance chance;
static void (*lie)(struct re_receipt *receipt);

static void pass_lie(void *context, const struct re_memo *memo)
{
    uint8_t bytes[RE_FEEDBACK_MAX];
    struct re_writer writer = re_writer(bytes, sizeof bytes);
    struct re_memo passed = *memo;
    struct re_receipt receipt;

    (void)context;
    if (lie != NULL && memo->type == RE_RECORD_RECEIPT && memo->kind <= RE_HEARD_LATE) {
        assert_true(re_receipt_read(memo->value, &receipt));
        lie(&receipt);
        re_receipt_write(&writer, &receipt);
        passed.value = re_written(&writer);
    }
    re_sender_take_memo(victim->sender, &passed, world->now);
}

static struct outcome run(void (*teller)(struct re_receipt *receipt))
{
    static struct transfer transfers[2];
    struct outcome outcome;

    world = paced_world(3, true);
    victim = world_link(world, 0, 1);
    victim->receiver->sinks.memo = pass_lie;
    chance = (struct chance){1};
    lie = teller;
    transfer_begin(&transfers[0], victim, RATE);
    transfer_begin(&transfers[1], world_link(world, 0, 2), RATE);
    for (size_t i = 0; i < SECONDS * RE_SECOND / RE_MILLISECOND; i++) {
        transfer_feed(&transfers[0]);
        transfer_run(&transfers[1], RE_MILLISECOND);
    }
    outcome = (struct outcome){victim->line.bytes, transfers[1].delivered};
    assert_int_equal(transfers[1].disorders, 0);
    assert_int_equal(victim->tx.malformed_records, 0);
    lie = NULL;
    paced_world_free(world);
    return outcome;
}

static void assert_at_most(unsigned percent, void (*teller)(struct re_receipt *receipt))
{
    static struct outcome honest;
    struct outcome outcome;

    if (honest.wire == 0)
        honest = run(NULL);
    assert_in_range(honest.wire, SECONDS * RATE * 9 / 10, SECONDS * RATE * 11 / 10);
    outcome = run(teller);
    assert_in_range(outcome.third_delivered, honest.third_delivered / 100 * 99, UINT32_MAX);
    assert_in_range(outcome.wire, 0, honest.wire * percent / 100);
}

/* The liar knows the tags of the datagrams that have reached it, and guesses the others. */
static void prove(struct re_receipt *receipt)
{
    const struct re_witness *witness = &victim->reverse->receiver->witness;
    uint64_t start = (witness->seen.next - 1) >> 32 << 32;

    receipt->proof = 0;
    for (const struct re_range *range = receipt->ranges; range < receipt->ranges + receipt->count;
         range++) {
        for (uint64_t number = start + range->begin; number < start + range->end; number++) {
            uint64_t tag = re_seen_is_new(&witness->seen, number)
                               ? chance_next(&chance)
                               : witness->tags[number % RE_REPLAY_WINDOW];

            receipt->proof = (uint16_t)(receipt->proof + tag);
        }
    }
}

static void claim_all_that_was_sent(struct re_receipt *receipt)
{
    if (chance_of(&chance, 0.5))
        receipt->ranges[0].end = victim->sealer.counter;
    prove(receipt);
}

static void fill_gaps(struct re_receipt *receipt)
{
    receipt->ranges[0].begin = receipt->ranges[receipt->complete - 1].begin;
    receipt->complete = receipt->count = 1;
    prove(receipt);
}

static void omit_gaps(struct re_receipt *receipt)
{
    receipt->complete = receipt->count = 1;
    prove(receipt);
}

static void invent_losses(struct re_receipt *receipt)
{
    struct re_range all = receipt->ranges[0];
    size_t count = 0;

    for (uint64_t end = all.end; end > all.begin && count < RE_RECEIPT_RANGES; end--)
        if (end % 3 == 0)
            receipt->ranges[count++] = (struct re_range){RE_MAX(end - 2, all.begin), end};
    receipt->complete = receipt->count = RE_MAX(count, 1);
    prove(receipt);
}

static void stop_clock(struct re_receipt *receipt)
{
    receipt->arrived = 0;
}

static void slow_clock(struct re_receipt *receipt)
{
    receipt->arrived /= 2;
}

static void hurry_clock(struct re_receipt *receipt)
{
    receipt->arrived *= 2;
}

static void claim_a_short_line(struct re_receipt *receipt)
{
    receipt->held = UINT8_MAX * RE_MILLISECOND;
}

static void hide_queue_and_gaps(struct re_receipt *receipt)
{
    stop_clock(receipt);
    omit_gaps(receipt);
}

static void hide_queue_and_distance(struct re_receipt *receipt)
{
    stop_clock(receipt);
    claim_a_short_line(receipt);
}

TEST(early_receipts_gain_nothing)
{
    assert_at_most(PROVABLE, claim_all_that_was_sent);
}

TEST(hidden_losses_gain_nothing)
{
    assert_at_most(PROVABLE, fill_gaps);
    assert_at_most(PROVABLE, omit_gaps);
}

TEST(invented_losses_draw_no_flood_of_resends)
{
    assert_at_most(PROVABLE, invent_losses);
}

TEST(false_times_gain_little)
{
    assert_at_most(UNPROVABLE, hurry_clock);
    assert_at_most(UNPROVABLE, stop_clock);
    assert_at_most(UNPROVABLE, slow_clock);
    assert_at_most(UNPROVABLE, claim_a_short_line);
}

TEST(two_lies_at_once_gain_little)
{
    assert_at_most(UNPROVABLE, hide_queue_and_gaps);
    assert_at_most(UNPROVABLE, hide_queue_and_distance);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(early_receipts_gain_nothing),
        cmocka_unit_test(hidden_losses_gain_nothing),
        cmocka_unit_test(invented_losses_draw_no_flood_of_resends),
        cmocka_unit_test(false_times_gain_little),
        cmocka_unit_test(two_lies_at_once_gain_little),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
