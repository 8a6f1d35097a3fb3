/* What the meter lets a peer have of a thread, alone and beside others. */
#include "tests/unit/libre_support.h"

enum {
    PAYLOAD = 60000,
    SLICE = 100, /* on the wire, for a frame that repeats */
};

/* How many MB of repeated data pass in a second, if the peer sends without end. */
static uint64_t rate(uint16_t segment_size, bool tso, bool shared)
{
    static uint8_t bytes[PAYLOAD + PACKET_HEADER_MAX];
    struct packet packet = {.version = 4, .protocol = RE_TCP, .segment_size = segment_size};
    struct re_frame frame = packet_build(&packet, noise(1, PAYLOAD), bytes);
    struct re_meter meter = {.shared = shared};
    struct re_layout layout;
    uint64_t passed = 0;

    assert_true(re_frame_parse(&frame, true, &layout));
    for (re_time now = 0; now < 2 * RE_SECOND; now += RE_MILLISECOND) {
        for (re_meter_credit(&meter, 0, now); !re_meter_is_spent(&meter);) {
            re_meter_credit(&meter, SLICE, now);
            re_meter_charge_record(&meter, PAYLOAD);
            re_meter_charge_segments(&meter, &frame, &layout, tso);
            passed += now >= RE_SECOND ? PAYLOAD : 0;
        }
    }
    return passed / 1000000;
}

TEST(a_lone_peer_with_small_segments_is_not_slowed)
{
    assert_true(rate(1340, true, false) > 3000);
    assert_true(rate(500, true, false) > 700);
    assert_true(rate(200, true, false) > 300);
    assert_true(rate(1340, false, false) > 300);
}

TEST(beside_others_a_peer_gets_a_bounded_number_of_writes_whatever_their_size)
{
    for (uint16_t size = 60; size < 9000; size += size / 4)
        assert_in_range(rate(size, false, true) * 1000000 / size, 20000, 66000);
    assert_in_range(rate(1340, true, true), 380, 450);
}

TEST(new_data_pays_for_itself)
{
    struct re_meter meter = {.shared = true};

    for (size_t i = 0; i < 1000000; i++) {
        re_meter_credit(&meter, 40, 0);
        re_meter_charge_record(&meter, 0);
        assert_false(re_meter_is_spent(&meter));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_lone_peer_with_small_segments_is_not_slowed),
        cmocka_unit_test(beside_others_a_peer_gets_a_bounded_number_of_writes_whatever_their_size),
        cmocka_unit_test(new_data_pays_for_itself),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
