/* The format of receipts, and the witness who gives them. */
#include "libre/base/util.h"
#include "libre/pace/witness.h"
#include "tests/unit/libre_support.h"

#define PATIENCE (100 * RE_MILLISECOND)
#define SESSION (UINT64_C(1) << 32)

static struct re_witness witness;
static struct re_receipt receipt;
static uint8_t bytes[2 * RE_FEEDBACK_MAX];
static re_time now;

static struct re_bytes written(const struct re_receipt *original)
{
    struct re_writer writer = re_writer(bytes, sizeof bytes);

    re_receipt_write(&writer, original);
    assert_false(writer.failed);
    return re_written(&writer);
}

static bool is_read(struct re_receipt original)
{
    return re_receipt_read(written(&original), &receipt);
}

TEST(the_format_is_fixed_and_no_part_of_it_is_read_alone)
{
    static const uint8_t expected[] = {1, 2, 3, 4, 5, 6, 7, 8, 2, 0xac, 2, 10, 90, 0xc8, 1};
    const struct re_receipt original = {0x01020304, 5000, 0x0607, 8, 2, 2, {{290, 300}, {0, 200}}};

    assert_int_equal(written(&original).length, sizeof expected);
    assert_memory_equal(bytes, expected, sizeof expected);
    for (size_t length = 0; length <= sizeof expected + 2; length++)
        assert_int_equal(re_receipt_read((struct re_bytes){bytes, length}, &receipt),
                         length == sizeof expected);
    assert_true(is_read(original));
    assert_true(receipt.arrived == original.arrived && receipt.held == original.held);
    assert_true(receipt.proof == original.proof && receipt.marks == original.marks);
    assert_true(receipt.complete == 2 && receipt.count == 2);
    assert_memory_equal(receipt.ranges, original.ranges, 2 * sizeof *receipt.ranges);
}

TEST(impossible_receipts_are_refused)
{
    static const struct re_range cases[][2] = {
        {{9, 9}, {1, 2}},
        {{8, 9}, {2, 2}},
        {{SESSION, SESSION + 1}, {1, 2}},
        {{1, 2}, {8, 9}},
        {{5, 9}, {1, 6}},
        {{5, 9}, {UINT64_MAX, 2}},
        {{5, 5 + RE_RECEIPT_DATAGRAMS}, {1, 2}},
    };
    struct re_receipt full = {.complete = 1, .count = RE_RECEIPT_RANGES};
    size_t length;

    for (size_t i = 0; i < RE_COUNT(cases); i++)
        assert_false(is_read(
            (struct re_receipt){.complete = 1, .count = 2, .ranges = {cases[i][0], cases[i][1]}}));
    assert_false(is_read((struct re_receipt){0}));
    for (size_t complete = 0; complete < 3; complete++)
        assert_int_equal(
            is_read((struct re_receipt){.complete = complete, .count = 1, .ranges = {{1, 2}}}),
            complete == 1);

    for (size_t i = 0; i < RE_RECEIPT_RANGES; i++)
        full.ranges[i] = (struct re_range){SESSION - 200 * i - 64, SESSION - 200 * i};
    assert_true(is_read(full));
    full.ranges[0].begin++;
    length = written(&full).length;
    bytes[length] = bytes[length + 1] = 1;
    assert_false(re_receipt_read((struct re_bytes){bytes, length + 2}, &receipt));
}

TEST(a_stamp_says_how_long_a_receipt_was_held)
{
    static const int32_t cases[][2] = {{999, 0}, {25500, 25}, {9000000, 255}, {-5, 0}};
    const struct re_receipt original = {
        .arrived = UINT32_MAX - 9, .complete = 1, .count = 1, .ranges = {{1, 2}}};

    for (size_t i = 0; i < RE_COUNT(cases); i++) {
        struct re_bytes value = written(&original);

        re_receipt_stamp(bytes, (re_time)((int64_t)original.arrived + cases[i][0]));
        assert_true(re_receipt_read(value, &receipt));
        assert_int_equal(receipt.held, (re_time)cases[i][1] * RE_MILLISECOND);
    }
}

static void begin(void)
{
    memset(&witness, 0, sizeof witness);
    now = RE_SECOND;
}

/* Each datagram's tag is its counter. Returns whether the last is urgent. */
static bool note(uint64_t first, uint64_t end)
{
    bool urgent = false;

    for (uint64_t number = SESSION + first; number < SESSION + end; number++)
        urgent = re_witness_note(&witness, (struct re_sighting){number, (uint16_t)number, false},
                                 PATIENCE, now);
    return urgent;
}

static void testify(void)
{
    struct re_receipt original;
    struct re_bytes value;

    re_witness_testify(&witness, &original);
    value = written(&original);
    assert_true(value.length <= RE_FEEDBACK_MAX && re_receipt_read(value, &receipt));
}

static void assert_range(size_t place, uint64_t first, uint64_t end)
{
    assert_true(place < receipt.count);
    assert_int_equal(receipt.ranges[place].begin, first);
    assert_int_equal(receipt.ranges[place].end, end);
}

static uint64_t awaited(re_time time)
{
    return re_witness_awaited(&witness, time) - SESSION;
}

TEST(a_gap_and_its_filling_are_told_at_once)
{
    begin();
    assert_false(note(0, 3));
    assert_true(note(5, 6));
    assert_false(note(6, 7));
    now += 10;
    assert_true(note(3, 4));
    testify();
    assert_true(receipt.count == 2 && receipt.complete == 2);
    assert_range(0, 5, 7);
    assert_range(1, 0, 4);
    assert_int_equal(receipt.proof, 1 + 2 + 3 + 5 + 6);
    assert_int_equal(receipt.arrived, RE_SECOND);
}

TEST(a_late_datagram_is_listed_a_few_times_however_far_back)
{
    size_t listings = 0;

    begin();
    note(0, 10);
    for (uint64_t number = 12; number < 5000; number += 100) {
        note(number, number + 100);
        testify();
    }
    note(10, 12);
    for (testify(); receipt.count > 1 && listings < 10; testify(), listings++) {
        assert_int_equal(receipt.complete, 1);
        assert_range(1, 10, 12);
    }
    assert_in_range(listings, 2, 9);
}

TEST(a_gap_is_awaited_until_it_is_filled_given_up_or_too_old)
{
    begin();
    note(0, 2);
    assert_int_equal(awaited(now), 2);
    note(5, 7);
    now += 10;
    note(8, 9);
    note(10, 11);
    note(2, 3);
    assert_int_equal(awaited(now), 3);
    re_witness_give_up(&witness, SESSION + 4);
    assert_int_equal(awaited(RE_SECOND + PATIENCE - 1), 4);
    assert_int_equal(awaited(RE_SECOND + PATIENCE), 7);
    re_witness_give_up(&witness, UINT64_MAX);
    assert_int_equal(awaited(now), 11);
    note(12, 13);
    assert_int_equal(awaited(now), 11);
}

TEST(a_new_session_ends_the_wait_for_the_old)
{
    begin();
    note(5, 9);
    re_witness_note(&witness, (struct re_sighting){SESSION + 9, 9, true}, PATIENCE, now);
    testify();
    assert_int_equal(receipt.marks, 1);
    assert_true(note(SESSION + 1, SESSION + 2));
    assert_false(note(3, 4));
    assert_int_equal(awaited(now), SESSION);
    testify();
    assert_true(receipt.count == 1 && receipt.proof == 1 && receipt.marks == 0);
    assert_range(0, 1, 2);
}

/* Among its complete ranges a receipt must omit nothing, or the sender would resend in vain. */
TEST(receipts_tell_the_truth_in_any_disorder)
{
    enum {
        COUNTERS = 40000
    };
    static bool came[COUNTERS];
    struct chance chance = {1};

    begin();
    for (size_t front = 0; front < COUNTERS; front++) {
        size_t back = chance_of(&chance, 0.1) ? chance_between(&chance, 0, front % 9000) : 0;
        uint16_t proof = 0;

        if (came[front - back] || chance_of(&chance, front / 5000 % 2 ? 0.3 : 0.01))
            continue;
        note(front - back, front - back + 1);
        came[front - back] = true;
        if (!re_witness_is_full(&witness) && !chance_of(&chance, 0.01))
            continue;
        testify();
        for (size_t i = 0; i < receipt.count; i++) {
            uint64_t number = receipt.ranges[i].begin;

            for (; number < receipt.ranges[i].end; proof = (uint16_t)(proof + number++))
                assert_true(came[number]);
            while (i > 0 && i < receipt.complete && number < receipt.ranges[i - 1].begin)
                assert_false(came[number++]);
        }
        assert_int_equal(receipt.proof, proof);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_format_is_fixed_and_no_part_of_it_is_read_alone),
        cmocka_unit_test(impossible_receipts_are_refused),
        cmocka_unit_test(a_stamp_says_how_long_a_receipt_was_held),
        cmocka_unit_test(a_gap_and_its_filling_are_told_at_once),
        cmocka_unit_test(a_late_datagram_is_listed_a_few_times_however_far_back),
        cmocka_unit_test(a_gap_is_awaited_until_it_is_filled_given_up_or_too_old),
        cmocka_unit_test(a_new_session_ends_the_wait_for_the_old),
        cmocka_unit_test(receipts_tell_the_truth_in_any_disorder),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
