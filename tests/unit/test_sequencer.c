#include <stdio.h>

#include "libre/queue/sequencer.h"
#include "tests/unit/parcel.h"

enum {
    UNIT = 10, /* bytes in a frame */
    RECORDED = 8192,
};

#define PATIENCE (100 * RE_MILLISECOND)
#define ORIGIN (UINT32_MAX - 2 * UNIT - 3) /* sequence numbers wrap within the third frame */

static struct re_reserve reserve;
static struct re_sequencer sequencer;
static struct parcel parcel;
static re_time now;
static uint64_t awaited;
static uint64_t delivered[RECORDED]; /* the numbers of their datagrams */
static size_t count;

static void record(void *context, const struct re_frame *frame)
{
    struct re_layout layout;

    (void)context;
    assert_true(re_frame_parse(frame, true, &layout) && count < RECORDED);
    if (layout.key.protocol == RE_TCP)
        assert_stream(frame, &layout);
    delivered[count++] = packet_serial(frame);
}

static void assert_delivered(const char *expected)
{
    char text[100] = "";

    for (size_t i = 0, at = 0; i < count && at < sizeof text; i++)
        at += (size_t)snprintf(text + at, sizeof text - at, i > 0 ? " %u" : "%u",
                               (unsigned)delivered[i]);
    assert_string_equal(text, expected);
    count = 0;
}

static bool arrive_as(uint64_t datagram, struct packet packet, size_t length)
{
    packet.serial = datagram;
    parcel_make(&parcel, packet, length);
    return re_sequencer_take(&sequencer, &parcel.frame, &parcel.layout,
                             (struct re_prospect){datagram, awaited, PATIENCE}, now);
}

static struct packet flagged(uint32_t sequence, uint8_t flags)
{
    struct packet packet = tcp_at(1, sequence);

    packet.flags = flags;
    return packet;
}

/* Flow 1 has one frame in each datagram. */
static bool arrive(uint32_t datagram)
{
    return arrive_as(datagram, tcp_at(1, ORIGIN + datagram * UNIT), UNIT);
}

/* Datagram 0 has come, and datagram 1 is missing. */
static void begin(size_t reserve_size)
{
    reserve = (struct re_reserve){.size = reserve_size};
    now = RE_SECOND;
    awaited = 1;
    re_sequencer_init(&sequencer, &reserve, record, NULL);
    assert_false(arrive(0));
    count = 0;
}

static void end(void)
{
    assert_true(re_sequencer_deadline(&sequencer) == RE_NEVER);
    assert_int_equal(reserve.used, 0);
}

TEST(frames_wait_for_each_hole_before_them)
{
    begin(RE_RESERVE_SIZE);
    assert_true(arrive(2) && arrive(6) && arrive(4) && arrive(7));
    assert_delivered("");
    assert_false(arrive(1));
    assert_delivered("1 2");
    assert_true(arrive(5));
    assert_false(arrive(3));
    assert_delivered("3 4 5 6 7");
    end();
}

static bool arrive_on_detour(uint32_t datagram)
{
    struct packet packet = tcp_at(2, ORIGIN + datagram * UNIT);

    packet.serial = datagram;
    parcel_make(&parcel, packet, UNIT);
    parcel.frame.waybill.kind = RE_FOR;
    return re_sequencer_take(&sequencer, &parcel.frame, &parcel.layout,
                             (struct re_prospect){datagram, awaited, PATIENCE}, now);
}

TEST(a_deputy_keeps_the_order_of_a_flow_whose_first_frames_it_has_missed)
{
    begin(RE_RESERVE_SIZE);
    assert_true(arrive_on_detour(3) && arrive_on_detour(2));
    assert_false(arrive_on_detour(1));
    assert_delivered("1 2 3");
    end();
}

TEST(a_retransmission_does_not_overtake_frames_that_wait)
{
    begin(RE_RESERVE_SIZE);
    assert_true(arrive(2) && arrive(3));
    assert_true(arrive_as(5, tcp_at(1, ORIGIN + 4 * UNIT), UNIT));
    assert_true(arrive_as(4, tcp_at(1, ORIGIN), UNIT));
    assert_true(arrive_as(6, tcp_at(1, ORIGIN), UNIT));
    assert_false(arrive(1));
    assert_delivered("1 2 3 4 5 6");
    end();
}

TEST(a_retransmission_does_not_overtake_a_missing_datagram)
{
    begin(RE_RESERVE_SIZE);
    assert_true(arrive_as(2, tcp_at(1, ORIGIN), UNIT));
    assert_false(arrive(1));
    assert_delivered("1 2");
    end();
}

TEST(tiny_segments_cannot_be_saved_up)
{
    struct packet tiny = tcp_at(1, ORIGIN + 2 * UNIT);

    begin(RE_RESERVE_SIZE);
    tiny.segment_size = 1;
    assert_false(arrive_as(2, tiny, UNIT));
    assert_delivered("2");
    end();
}

TEST(any_order_of_arrival_gives_the_order_of_sending)
{
    struct chance chance = {1};
    uint32_t order[500];

    begin(RE_RESERVE_SIZE);
    for (uint32_t i = 0; i < RE_COUNT(order); i++) {
        size_t place = chance_between(&chance, 0, i);

        order[i] = i + 1;
        order[i] = order[place];
        order[place] = i + 1;
    }
    for (size_t i = 0; i < RE_COUNT(order); i++)
        arrive(order[i]);
    assert_int_equal(count, RE_COUNT(order));
    for (size_t i = 0; i < count; i++)
        assert_int_equal(delivered[i], i + 1);
    end();
}

TEST(other_flows_and_acks_do_not_wait)
{
    struct packet tagged = tcp_at(1, ORIGIN + 9 * UNIT);

    begin(RE_RESERVE_SIZE);
    tagged.vlan = 7;
    assert_true(arrive(2));
    assert_false(arrive_as(3, tcp_at(2, 500), UNIT));
    assert_false(arrive_as(4, tcp_at(2, 500 + UNIT), UNIT));
    assert_false(arrive_as(5, udp_at(1, 0), UNIT));
    assert_false(arrive_as(6, tcp_at(1, ORIGIN + 3 * UNIT), 0));
    assert_false(arrive_as(8, tagged, UNIT));
    assert_delivered("3 4 5 6 8");
    assert_false(arrive_as(9, tcp_at(1, ORIGIN), 2 * UNIT));
    assert_delivered("9 2");
    end();
}

TEST(a_hole_that_no_datagram_can_fill_is_not_waited_for)
{
    begin(RE_RESERVE_SIZE);
    awaited = 3;
    assert_false(arrive(2));
    assert_true(arrive(4) && arrive(6));
    re_sequencer_release(&sequencer, 3, now);
    assert_delivered("2");
    re_sequencer_release(&sequencer, 5, now);
    assert_delivered("4");
    re_sequencer_release(&sequencer, 7, now);
    assert_false(arrive(3));
    assert_delivered("6 3");
    end();
}

TEST(no_frame_waits_beyond_its_patience)
{
    begin(RE_RESERVE_SIZE);
    assert_true(arrive(4));
    now += PATIENCE / 2;
    assert_true(arrive(2) && arrive(5) && arrive(7));
    assert_int_equal(re_sequencer_deadline(&sequencer), RE_SECOND + PATIENCE);
    re_sequencer_release(&sequencer, awaited, RE_SECOND + PATIENCE - 1);
    assert_delivered("");
    re_sequencer_release(&sequencer, awaited, RE_SECOND + PATIENCE);
    assert_delivered("2 4 5");
    re_sequencer_release(&sequencer, awaited, now + PATIENCE);
    assert_delivered("7");
    end();
}

TEST(without_room_frames_go_on_in_order)
{
    for (size_t size = 0; size <= RE_RESERVE_SIZE; size += RE_RESERVE_SIZE) {
        uint32_t datagram = 2;

        begin(size);
        while (arrive(datagram++))
            assert_true(reserve.used <= RE_MAX(size / 2, RE_PURSE_OWN));
        assert_int_equal(count, datagram - 2);
        assert_in_range(count, 100, RE_STREAM_FRAMES + 1);
        for (size_t i = 0; i < count; i++)
            assert_int_equal(delivered[i], i + 2);
        end();
    }
}

TEST(a_crowd_of_flows_loses_no_frame_and_evicts_none_that_waits)
{
    begin(RE_RESERVE_SIZE);
    assert_true(arrive(2));
    for (uint16_t port = 2; port < 2002; port++) {
        now++;
        assert_false(arrive_as(3, tcp_at(port, 0), UNIT));
        arrive_as(3, tcp_at(port, 2 * UNIT), UNIT);
    }
    assert_false(arrive(1));
    assert_int_equal(delivered[count - 1], 2);
    re_sequencer_release(&sequencer, 4, now);
    assert_int_equal(count, 4002);
    end();
}

TEST(the_end_of_a_stream_waits_for_its_data)
{
    begin(RE_RESERVE_SIZE);
    assert_true(arrive_as(3, flagged(ORIGIN + 2 * UNIT + 1, TCP_RST), 0));
    assert_true(arrive_as(2, flagged(ORIGIN + 2 * UNIT, TCP_FIN | TCP_ACK), 0));
    assert_false(arrive(1));
    assert_delivered("1 2 3");
    end();
}

TEST(padding_is_not_taken_for_data)
{
    begin(RE_RESERVE_SIZE);
    parcel_make(&parcel, tcp_at(1, ORIGIN + UNIT), UNIT);
    parcel.frame.length -= UNIT - 1;
    parcel_mend(&parcel);
    parcel.frame.length += UNIT - 1;
    assert_false(re_sequencer_take(&sequencer, &parcel.frame, &parcel.layout,
                                   (struct re_prospect){1, awaited, PATIENCE}, now));
    assert_true(arrive(2));
    re_sequencer_clear(&sequencer);
    assert_delivered("0");
    end();
}

TEST(a_new_connection_on_the_same_ports_owes_nothing_to_the_old)
{
    static const uint32_t starts[] = {ORIGIN - 1000000, ORIGIN + 1000000};

    for (size_t i = 0; i < RE_COUNT(starts); i++) {
        uint32_t start = starts[i];

        begin(RE_RESERVE_SIZE);
        assert_true(arrive(2));
        assert_false(arrive_as(3, flagged(start - 1, TCP_SYN), 0));
        awaited = 4;
        re_sequencer_release(&sequencer, awaited, now);
        assert_true(arrive_as(5, tcp_at(1, start + UNIT), UNIT));
        assert_false(arrive_as(4, tcp_at(1, start), UNIT));
        assert_delivered("2 3 4 5");
        end();
    }
}

/* The same frames as arrive() has. One that turns comes after the frame before it. */
static bool merge(uint32_t number, bool turns)
{
    struct packet packet = tcp_at(1, ORIGIN + number * UNIT);

    packet.serial = number;
    parcel_make(&parcel, packet, UNIT);
    parcel.frame.waybill = (struct re_waybill){.after = packet.sequence, .turns = turns};
    return re_sequencer_merge(&sequencer, &parcel.frame, &parcel.layout, PATIENCE, now);
}

TEST(a_frame_that_turns_waits_for_the_other_way_and_so_do_those_behind_it)
{
    begin(RE_RESERVE_SIZE);
    assert_true(merge(5, true) && merge(3, true) && merge(6, false));
    assert_false(merge(1, false) || merge(2, false));
    assert_delivered("1 2 3");
    assert_false(merge(4, false) || merge(7, true));
    assert_delivered("4 5 6 7");
    end();
}

TEST(a_gap_within_one_way_is_left_to_tcp)
{
    begin(RE_RESERVE_SIZE);
    assert_false(merge(2, false));
    assert_true(merge(4, true) && merge(6, false));
    assert_false(merge(1, false) || merge(3, false));
    assert_delivered("2 1 3 4 6");
    end();
}

TEST(a_turn_is_waited_for_only_with_patience)
{
    begin(RE_RESERVE_SIZE);
    assert_true(merge(2, true) && merge(3, false));
    re_sequencer_release(&sequencer, 0, now + PATIENCE - 1);
    assert_delivered("");
    re_sequencer_release(&sequencer, 0, now + PATIENCE);
    assert_delivered("2 3");
    end();
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(frames_wait_for_each_hole_before_them),
        cmocka_unit_test(a_deputy_keeps_the_order_of_a_flow_whose_first_frames_it_has_missed),
        cmocka_unit_test(a_retransmission_does_not_overtake_frames_that_wait),
        cmocka_unit_test(a_retransmission_does_not_overtake_a_missing_datagram),
        cmocka_unit_test(tiny_segments_cannot_be_saved_up),
        cmocka_unit_test(any_order_of_arrival_gives_the_order_of_sending),
        cmocka_unit_test(other_flows_and_acks_do_not_wait),
        cmocka_unit_test(a_hole_that_no_datagram_can_fill_is_not_waited_for),
        cmocka_unit_test(no_frame_waits_beyond_its_patience),
        cmocka_unit_test(without_room_frames_go_on_in_order),
        cmocka_unit_test(a_crowd_of_flows_loses_no_frame_and_evicts_none_that_waits),
        cmocka_unit_test(the_end_of_a_stream_waits_for_its_data),
        cmocka_unit_test(padding_is_not_taken_for_data),
        cmocka_unit_test(a_new_connection_on_the_same_ports_owes_nothing_to_the_old),
        cmocka_unit_test(a_frame_that_turns_waits_for_the_other_way_and_so_do_those_behind_it),
        cmocka_unit_test(a_gap_within_one_way_is_left_to_tcp),
        cmocka_unit_test(a_turn_is_waited_for_only_with_patience),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
