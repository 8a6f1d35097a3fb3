#include "libre/way/envelope.h"
#include "libre/way/framing.h"
#include "tests/unit/libre_support.h"

enum {
    HEADER = RE_ENVELOPE_OVERHEAD - RE_ENVELOPE_TAG_SIZE,
    CONTENT = 100,
    SIZE = CONTENT + RE_ENVELOPE_OVERHEAD,
};

static const struct re_secrets secrets = {
    .session = 0x010203,
    .envelope_key = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15},
};

static struct re_counters counters;
static struct re_sealer sealer;
static struct re_opener opener;
static uint8_t bytes[RE_DATAGRAM_MAX + 1];
static bool newest;

static void begin(void)
{
    re_sealer_stop(&sealer);
    re_opener_clear(&opener);
    counters = (struct re_counters){0};
    sealer = (struct re_sealer){.counters = &counters, .rekey_interval = RE_SECOND};
    opener = (struct re_opener){.counters = &counters};
    assert_true(re_opener_add(&opener, &secrets) && re_sealer_start(&sealer, &secrets, 0));
}

static bool seal(uint64_t counter)
{
    sealer.envelopes = counter;
    return re_seal_envelope(&sealer, (struct re_envelope){.content = noise(1, CONTENT)}, bytes);
}

static bool opens(size_t length)
{
    struct re_bytes sealed = {bytes, length};
    struct re_envelope envelope;

    return re_envelope_read(sealed, &envelope) &&
           re_open_envelope(&opener, sealed, &envelope, &newest) == RE_AUTHENTIC;
}

/* The tags are those of tests/net/wire.py. The contents count up from 0. */
TEST(envelopes_have_the_known_bytes)
{
    static const struct {
        enum re_envelope_kind kind;
        uint16_t peer;
        size_t length;
        uint64_t tag;
    } cases[] = {
        {RE_ENVELOPE_KNOCK, 0, 0, 0xe41578113b2f8233},
        {RE_ENVELOPE_ONWARD, 0x809, 22, 0xfcb73ed737e66d60},
        {RE_ENVELOPE_ONWARD_APART, 0x809, 25, 0x62b6115e9ccff4f7},
        {RE_ENVELOPE_RELAYED, 0x809, 200, 0xda975af8f9efcc04},
    };
    uint8_t content[UINT8_MAX];

    begin();
    for (size_t i = 0; i < sizeof content; i++)
        content[i] = (uint8_t)i;
    for (size_t i = 0; i < RE_COUNT(cases); i++) {
        struct re_envelope envelope = {cases[i].kind, .peer = cases[i].peer,
                                       .content = {content, cases[i].length}};

        sealer.envelopes = 0x04050607;
        assert_true(re_seal_envelope(&sealer, envelope, bytes));
        assert_int_equal(bytes[0], 0x20 | cases[i].kind);
        assert_memory_equal(bytes + 1, "\1\2\3\4\5\6\7", 7);
        assert_int_equal(re_get(bytes + 8, 2), cases[i].peer);
        assert_memory_equal(bytes + HEADER, content, cases[i].length);
        assert_int_equal(re_get(bytes + HEADER + cases[i].length, RE_ENVELOPE_TAG_SIZE),
                         cases[i].tag);
    }
}

TEST(the_tag_covers_the_length_and_both_ends)
{
    begin();
    for (size_t bit = 0; bit < (size_t)8 * SIZE; bit++) {
        size_t at = bit / 8;

        assert_true(seal(bit));
        bytes[at] ^= (uint8_t)(1 << bit % 8);
        assert_int_equal(opens(SIZE), at >= 32 && at < SIZE - RE_ENVELOPE_TAG_SIZE - RE_TAG_SIZE);
    }
    assert_true(seal((size_t)8 * SIZE));
    memmove(bytes + 40, bytes + 41, SIZE - 41);
    assert_false(opens(SIZE - 1));
}

TEST(only_knocks_and_replies_are_empty)
{
    static const size_t lengths[] = {1, 17, 18, 19, RE_DATAGRAM_MAX, RE_DATAGRAM_MAX + 1};
    struct re_envelope envelope;

    for (unsigned first = 0; first <= UINT8_MAX; first++) {
        for (size_t i = 0; i < RE_COUNT(lengths); i++) {
            size_t length = lengths[i];
            bool full = first >= 0x20 && first <= 0x22 && length > 18 && length <= 8972;
            bool empty = (first == 0x23 || first == 0x24) && length == 18;

            bytes[0] = (uint8_t)first;
            assert_int_equal(re_envelope_read((struct re_bytes){bytes, length}, &envelope),
                             full || empty);
        }
    }
}

TEST(each_envelope_opens_once_in_a_window_of_its_own)
{
    uint8_t body[RE_DATAGRAM_MAX];
    struct re_opened opened;

    begin();
    assert_true(seal(10000) && opens(SIZE) && newest);
    assert_false(opens(SIZE));
    assert_true(seal(9999) && opens(SIZE) && !newest);
    assert_true(seal(0) && !opens(SIZE));
    assert_int_equal(counters.replayed_datagrams, 2);

    assert_true(re_seal(&sealer, noise(1, CONTENT), bytes, 0));
    assert_int_equal(re_open(&opener, (struct re_bytes){bytes, CONTENT + RE_DATAGRAM_OVERHEAD},
                             body, &opened, 0),
                     RE_AUTHENTIC);
}

TEST(a_session_asks_for_a_successor_and_stops_before_a_counter_repeats)
{
    begin();
    assert_true(seal(0) && !re_sealer_wants_successor(&sealer));
    assert_true(seal(UINT32_MAX) && opens(SIZE) && re_sealer_wants_successor(&sealer));
    assert_false(seal(sealer.envelopes));
}

TEST(framing_waits_for_the_last_byte_and_fails_at_an_impossible_length)
{
    static const size_t lengths[] = {0, 17, 18, RE_DATAGRAM_MAX, RE_DATAGRAM_MAX + 1, UINT16_MAX};
    static uint8_t stream[RE_FRAMING_SIZE + UINT16_MAX];

    for (size_t i = 0; i < RE_COUNT(lengths); i++) {
        struct re_writer writer = re_writer(stream, sizeof stream);
        bool possible = lengths[i] == 18 || lengths[i] == RE_DATAGRAM_MAX;

        assert_ptr_equal(re_framing_claim(&writer, lengths[i]), stream + RE_FRAMING_SIZE);
        for (size_t come = 0; come <= writer.length; come++) {
            struct re_reader reader = re_reader(stream, come);
            bool whole = possible && come == writer.length;

            assert_int_equal(re_framing_read(&reader).length, whole ? lengths[i] : 0);
            assert_int_equal(reader.failed, !possible && come >= RE_FRAMING_SIZE);
            assert_int_equal(reader.left, whole || reader.failed ? 0 : come);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(envelopes_have_the_known_bytes),
        cmocka_unit_test(the_tag_covers_the_length_and_both_ends),
        cmocka_unit_test(only_knocks_and_replies_are_empty),
        cmocka_unit_test(each_envelope_opens_once_in_a_window_of_its_own),
        cmocka_unit_test(a_session_asks_for_a_successor_and_stops_before_a_counter_repeats),
        cmocka_unit_test(framing_waits_for_the_last_byte_and_fails_at_an_impossible_length),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
