#include "libre/base/ecn.h"
#include "libre/queue/queue.h"
#include "tests/unit/parcel.h"

enum {
    QUANTUM = 4 * SEGMENT,
    PORTS = 1000,
};

#define TARGET (50 * RE_MILLISECOND)

static struct re_reserve reserve;
static struct re_counters counters;
static struct re_queue queue;
static struct re_terms terms;
static struct re_joint joint;
static struct parcel parcel;
static re_time now;
static uint32_t added[PORTS]; /* bytes of payload */
static uint32_t taken[PORTS];
static uint32_t next[PORTS]; /* of TCP: the number after the last byte that was taken */

static void begin(size_t reserve_size)
{
    reserve = (struct re_reserve){.size = reserve_size};
    counters = (struct re_counters){0};
    terms = (struct re_terms){.quantum = QUANTUM, .target = TARGET};
    now = RE_SECOND;
    for (size_t i = 0; i < PORTS; i++)
        added[i] = taken[i] = next[i] = 0;
    re_queue_init(&queue, &reserve, &counters, 1);
}

static void end(void)
{
    re_queue_clear(&queue);
    assert_null(re_queue_next(&queue, terms, now));
    assert_int_equal(queue.bytes, 0);
    assert_int_equal(reserve.used, 0);
}

static void add_with(struct packet packet, uint32_t length, uint8_t class)
{
    parcel_make(&parcel, packet, length);
    parcel_ip(&parcel)[IPV4_CLASS] = class;
    parcel_mend(&parcel);
    added[packet.port] += length;
    re_queue_add(&queue, &parcel.frame, &parcel.layout, now);
}

static void add_tcp(uint16_t port, uint32_t length)
{
    add_with(tcp_at(port, added[port]), length, 0);
}

static void add_udp(uint16_t port, uint32_t length)
{
    add_with(udp_at(port, added[port]), length, 0);
}

/* Returns the port of the frame, or 0 for none. Whatever is shed, no flow ever goes backwards. */
static uint16_t take(size_t most)
{
    struct re_lane *lane = re_queue_next(&queue, terms, now);
    struct re_layout layout;
    uint16_t port;

    if (lane == NULL)
        return 0;
    re_queue_take(&queue, lane, most, RE_JOIN_LOOSE, &joint, now);
    lane->credit -= (int32_t)joint.frame.length;
    assert_true(re_frame_parse(&joint.frame, true, &layout));
    port = layout.key.destination_port;
    taken[port] += (uint32_t)(joint.frame.length - layout.payload);
    if (layout.key.protocol == RE_TCP) {
        assert_true(sequence_of(&joint.frame, &layout) >= next[port]);
        next[port] = sequence_of(&joint.frame, &layout) + assert_stream(&joint.frame, &layout);
    }
    return port;
}

static void take_all(void)
{
    while (take(QUANTUM) != 0)
        continue;
}

TEST(flows_get_equal_bytes_whatever_their_frames)
{
    begin(RE_RESERVE_SIZE);
    for (size_t i = 0; i < 1000; i++) {
        add_udp(1, 1400);
        add_udp(2, 700);
        if (i % 50 == 0)
            add_tcp(3, 60 * SEGMENT);
    }
    while (taken[1] < 300 * SEGMENT)
        take(QUANTUM);
    assert_in_range(taken[2], 280 * SEGMENT, 320 * SEGMENT);
    assert_in_range(taken[3], 280 * SEGMENT, 320 * SEGMENT);
    end();
}

TEST(a_sparse_flow_goes_first_but_cannot_starve_the_others)
{
    begin(RE_RESERVE_SIZE);
    for (uint16_t i = 0; i < 50; i++)
        add_tcp(1 + i % 5, 60 * SEGMENT);
    for (size_t i = 0; i < 10; i++) {
        for (size_t turn = 0; turn < 12; turn++)
            take(QUANTUM);
        add_udp(9, 100);
        assert_ptr_equal(re_queue_slight(&queue, SEGMENT), re_queue_next(&queue, terms, now));
        assert_int_equal(take(QUANTUM), 9);
        assert_null(re_queue_slight(&queue, SEGMENT));
    }
    taken[1] = taken[9] = 0;
    for (size_t i = 0; i < 300; i++) {
        if (taken[9] + 1000 == added[9])
            add_udp(9, SEGMENT);
        take(QUANTUM);
    }
    assert_in_range(taken[9], SEGMENT, taken[1] + QUANTUM);
    end();
}

TEST(more_flows_than_lanes_stay_whole_and_in_order)
{
    struct chance chance = {1};
    uint64_t bytes = 0;

    begin(RE_RESERVE_SIZE);
    for (size_t i = 0; i < 4000; i++) {
        size_t length = chance_between(&chance, 1, 4) * SEGMENT - chance_of(&chance, 0.2);

        add_tcp((uint16_t)chance_between(&chance, 1, i % 2 ? 3 : PORTS - 1), (uint32_t)length);
        bytes += parcel.frame.length;
        if (chance_of(&chance, 0.5))
            take(chance_between(&chance, 1, 8 * SEGMENT));
    }
    take_all();
    assert_memory_equal(taken, added, sizeof added);
    assert_int_equal(counters.frames, 4000);
    assert_int_equal(counters.plain_bytes, bytes);
    assert_int_equal(counters.shed_frames, 0);
    end();
}

TEST(frames_are_joined_and_cut_towards_the_wish)
{
    begin(RE_RESERVE_SIZE);
    add_tcp(1, SEGMENT);
    add_tcp(1, SEGMENT);
    add_tcp(1, 5 * SEGMENT);
    take(3 * SEGMENT + 999);
    assert_int_equal(taken[1], 3 * SEGMENT);
    assert_int_equal(counters.joined_frames, 2);
    assert_int_equal(counters.frames, 2);
    take(1);
    assert_int_equal(taken[1], 4 * SEGMENT);
    take(SIZE_MAX);
    assert_int_equal(taken[1], 7 * SEGMENT);
    assert_int_equal(counters.frames, 3);
    end();
}

TEST(of_waiting_acks_only_the_newest_leaves)
{
    begin(RE_RESERVE_SIZE);
    parcel_make(&parcel, tcp_at(1, 0), 0);
    for (uint32_t number = 1; number <= 10; number++) {
        re_put(parcel_tcp(&parcel) + TCP_ACKNOWLEDGED, number, 4);
        re_queue_add(&queue, &parcel.frame, &parcel.layout, now);
    }
    assert_int_equal(take(QUANTUM), 1);
    assert_true(packet_equal(&joint.frame, &parcel.frame));
    assert_int_equal(take(QUANTUM), 0);
    assert_int_equal(counters.thinned_acks, 9);
    assert_int_equal(counters.frames, 10);
    end();
}

TEST(overflow_costs_the_longest_lane_its_oldest_frames)
{
    begin(MEGABYTE);
    for (size_t i = 0; i < 2000; i++) {
        add_tcp(1, SEGMENT);
        if (i % 20 == 0)
            add_tcp(2, SEGMENT);
        assert_true(reserve.used <= MEGABYTE / 2);
    }
    take_all();
    assert_int_equal(taken[2], added[2]);
    assert_int_equal(next[1], added[1]);
    assert_in_range(taken[1], MEGABYTE / 4, MEGABYTE / 2);
    assert_int_equal(counters.shed_frames * SEGMENT, added[1] - taken[1]);
    assert_int_equal(counters.frames + counters.shed_frames, 2100);
    end();
}

/* Flow 1 keeps `backlog` segments waiting, and one of them leaves each millisecond. */
static size_t stand(uint32_t backlog, uint8_t class, re_time duration)
{
    size_t marked = 0;

    for (re_time until = now + duration; now < until; now += RE_MILLISECOND) {
        while (added[1] - next[1] < backlog * SEGMENT)
            add_with(tcp_at(1, added[1]), 5 * SEGMENT, class);
        assert_int_equal(take(SEGMENT), 1);
        assert_int_equal(packet_sum(0, joint.bytes + RE_ETHERNET_HEADER, IPV4_HEADER), UINT16_MAX);
        marked += joint.bytes[RE_ETHERNET_HEADER + IPV4_CLASS] == RE_ECN_MARKED;
    }
    return marked;
}

TEST(a_standing_lane_loses_one_segment_and_then_more)
{
    begin(RE_RESERVE_SIZE);
    stand(40, 0, 2 * RE_SECOND);
    stand(100, 0, RE_STANDING_TIME + TARGET);
    assert_int_equal(counters.shed_frames, 0);
    assert_in_range(re_queue_delay(&queue, now), 90 * RE_MILLISECOND, 110 * RE_MILLISECOND);
    stand(100, 0, 200 * RE_MILLISECOND);
    assert_int_equal(counters.shed_frames, 1);
    assert_int_equal(next[1] - taken[1], SEGMENT);
    stand(100, 0, RE_SECOND);
    assert_in_range(counters.shed_frames, 4, 10);
    assert_int_equal(next[1] - taken[1], counters.shed_frames * SEGMENT);
    take_all();
    assert_int_equal(re_queue_delay(&queue, now + RE_SECOND), 0);
    end();
}

TEST(a_queue_from_which_nothing_leaves_stands)
{
    begin(RE_RESERVE_SIZE);
    assert_int_equal(re_queue_standing(&queue, now), 0);
    add_tcp(1, SEGMENT);
    now += TARGET;
    add_tcp(1, SEGMENT);
    assert_int_equal(re_queue_standing(&queue, now), TARGET);
    take(SEGMENT);
    assert_int_equal(re_queue_standing(&queue, now), re_queue_delay(&queue, now));
    take(SEGMENT);
    assert_int_equal(re_queue_standing(&queue, now + TARGET), 0);
    end();
}

TEST(a_sender_that_listens_gets_a_mark_and_loses_nothing)
{
    begin(RE_RESERVE_SIZE);
    assert_in_range(stand(100, RE_ECN_CAPABLE, RE_STANDING_TIME + 4 * TARGET), 1, 5);
    assert_int_equal(counters.marked_frames, 1);
    assert_int_equal(counters.shed_frames, 0);
    assert_int_equal(next[1], taken[1]);
    end();
}

TEST(a_spared_lane_may_stand)
{
    begin(RE_RESERVE_SIZE);
    terms.spare_until = now + 2 * RE_SECOND;
    stand(100, 0, 2 * RE_SECOND);
    assert_int_equal(counters.shed_frames, 0);
    stand(100, 0, TARGET);
    assert_int_equal(counters.shed_frames, 1);
    end();
}

TEST(the_tail_of_a_stream_is_never_shed)
{
    begin(RE_RESERVE_SIZE);
    add_tcp(1, 5 * SEGMENT);
    while (take(SEGMENT) != 0)
        now += 2 * RE_SECOND;
    assert_int_equal(taken[1], added[1]);
    end();
}

TEST(a_burst_of_udp_passes_and_a_flood_is_kept_short)
{
    begin(RE_RESERVE_SIZE);
    terms.spare_until = RE_NEVER;
    for (size_t i = 0; i < 300; i++)
        add_udp(1, SEGMENT);
    while (take(SEGMENT) != 0)
        now += RE_MILLISECOND;
    assert_int_equal(taken[1], added[1]);

    now += RE_SECOND;
    for (size_t i = 0; i < 2000; i++, now += RE_MILLISECOND) {
        add_udp(1, SEGMENT);
        add_udp(1, SEGMENT);
        if (i % 20 == 0)
            add_udp(2, 100);
        assert_int_not_equal(take(SEGMENT), 0);
    }
    assert_in_range(re_queue_delay(&queue, now), 1, TARGET);
    assert_int_equal(taken[2], added[2]);
    take_all();
    assert_int_equal(counters.shed_frames * SEGMENT, added[1] - taken[1]);
    end();
}

TEST(a_held_lane_waits_for_its_recall_while_others_go_on)
{
    begin(RE_RESERVE_SIZE);
    add_tcp(1, 100);
    re_queue_await(&queue, 2);
    add_tcp(1, SEGMENT);
    assert_null(re_queue_slight(&queue, 2 * SEGMENT));
    add_tcp(2, SEGMENT);
    re_queue_release(&queue, 1);
    re_queue_await(&queue, 1);
    take_all();
    assert_true(taken[1] == 0 && taken[2] == added[2]);
    assert_false(re_queue_is_active(&queue));
    re_queue_release(&queue, 2);
    take_all();
    assert_int_equal(taken[1], added[1]);
    end();
}

TEST(a_recall_holds_a_page_of_earlier_frames_and_none_of_them_is_joined)
{
    begin(RE_RESERVE_SIZE);
    for (size_t i = 0; i < 100; i++)
        add_tcp(1, SEGMENT);
    re_queue_await(&queue, 1);
    while (take(RE_SLICE_PLAIN_MAX / 2) != 0)
        continue;
    assert_in_range(queue.bytes, RE_PAGE_SIZE, RE_PAGE_SIZE + 3 * SEGMENT);
    end();
}

TEST(a_lane_that_was_emptied_while_held_serves_again)
{
    begin(RE_RESERVE_SIZE);
    add_tcp(1, SEGMENT);
    re_queue_await(&queue, 1);
    take_all();
    re_queue_clear(&queue);
    add_tcp(1, SEGMENT);
    re_queue_release(&queue, 1);
    assert_int_equal(take(QUANTUM), 1);
    end();
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(flows_get_equal_bytes_whatever_their_frames),
        cmocka_unit_test(a_sparse_flow_goes_first_but_cannot_starve_the_others),
        cmocka_unit_test(more_flows_than_lanes_stay_whole_and_in_order),
        cmocka_unit_test(frames_are_joined_and_cut_towards_the_wish),
        cmocka_unit_test(of_waiting_acks_only_the_newest_leaves),
        cmocka_unit_test(overflow_costs_the_longest_lane_its_oldest_frames),
        cmocka_unit_test(a_standing_lane_loses_one_segment_and_then_more),
        cmocka_unit_test(a_queue_from_which_nothing_leaves_stands),
        cmocka_unit_test(a_sender_that_listens_gets_a_mark_and_loses_nothing),
        cmocka_unit_test(a_spared_lane_may_stand),
        cmocka_unit_test(the_tail_of_a_stream_is_never_shed),
        cmocka_unit_test(a_burst_of_udp_passes_and_a_flood_is_kept_short),
        cmocka_unit_test(a_held_lane_waits_for_its_recall_while_others_go_on),
        cmocka_unit_test(a_recall_holds_a_page_of_earlier_frames_and_none_of_them_is_joined),
        cmocka_unit_test(a_lane_that_was_emptied_while_held_serves_again),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
