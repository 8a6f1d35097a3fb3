#include "libre/base/checksum.h"
#include "libre/base/join.h"
#include "tests/unit/parcel.h"

enum {
    STAMPS = TCP_HEADER + 4,
    TCP_URG = 0x20,
    VLAN = 7,
};

static enum re_join_rules rules;
static struct re_joint joint;
static struct parcel first;
static struct parcel second;

/* Both the sequence number and the identifier wrap within a few segments. */
static struct packet segment(uint8_t version, uint16_t vlan, uint32_t number)
{
    struct packet packet = tcp_at(80, UINT32_MAX - 1500 + number * SEGMENT);

    packet.version = version;
    packet.vlan = vlan;
    packet.identifier = (uint16_t)(UINT16_MAX - 1 + number);
    return packet;
}

static void begin_with(const struct parcel *parcel)
{
    struct re_slice slice = re_frame_whole(&parcel->frame, &parcel->layout);

    re_join_begin(&joint, &slice, &parcel->layout);
}

/* A refusal must leave the joint as it was. */
static size_t join_pair(size_t most)
{
    size_t taken;

    begin_with(&first);
    taken = re_join(&joint, &second.frame, &second.layout, most, rules);
    assert_true(taken > 0 || packet_equal(&joint.frame, &first.frame));
    return taken;
}

static void make_pair(uint8_t version)
{
    parcel_make(&first, segment(version, VLAN, 0), SEGMENT);
    parcel_make(&second, segment(version, VLAN, 1), SEGMENT);
    assert_int_equal(join_pair(SIZE_MAX), SEGMENT);
}

static void assert_joint_is(struct packet packet, size_t length)
{
    static struct parcel expected;

    parcel_make(&expected, packet, length);
    assert_true(packet_equal(&joint.frame, &expected.frame));
}

TEST(frames_join_into_what_a_kernel_would_have_made)
{
    static const uint32_t lengths[] = {SEGMENT, 3 * SEGMENT, SEGMENT, 2 * SEGMENT + 1};

    for (unsigned kind = 0; kind < 4; kind++) {
        uint8_t version = kind & 1 ? 6 : 4;
        uint16_t vlan = kind & 2 ? VLAN : 0;
        uint32_t total = lengths[0];

        parcel_make(&first, segment(version, vlan, 0), total);
        begin_with(&first);
        for (size_t i = 1; i < RE_COUNT(lengths); i++) {
            assert_true(re_join_may_grow(&joint.frame, &joint.layout, rules));
            parcel_make(&second, segment(version, vlan, total / SEGMENT), lengths[i]);
            assert_int_equal(re_join(&joint, &second.frame, &second.layout, SIZE_MAX, rules),
                             lengths[i]);
            total += lengths[i];
            assert_joint_is(segment(version, vlan, 0), total);
        }
        assert_false(re_join_may_grow(&joint.frame, &joint.layout, rules));
    }
}

static struct parcel originals[4];
static size_t written;

static bool compare_packet(const void *context, const struct re_slice *slice)
{
    const struct parcel *original = &originals[written++];

    (void)context;
    assert_false(slice->offload.partial);
    assert_int_equal(slice->header.length + slice->payload.length, original->frame.length);
    assert_memory_equal(slice->header.data, original->bytes, slice->header.length);
    assert_memory_equal(slice->payload.data, original->bytes + slice->header.length,
                        slice->payload.length);
    return true;
}

TEST(finished_packets_come_out_of_a_joint_as_they_went_in)
{
    static uint8_t scratch[RE_FRAME_MAX];

    for (unsigned kind = 0; kind < 4; kind++) {
        for (uint32_t i = 0; i < RE_COUNT(originals); i++) {
            struct packet packet = segment(kind & 1 ? 6 : 4, kind & 2 ? VLAN : 0, i);
            bool last = i + 1 == RE_COUNT(originals);

            packet.flags |= last ? PACKET_PSH | PACKET_FIN : 0;
            parcel_make(&originals[i], packet, last ? 333 : SEGMENT);
            parcel_finish(&originals[i]);
            if (i == 0)
                begin_with(originals);
            else
                assert_true(
                    re_join(&joint, &originals[i].frame, &originals[i].layout, SIZE_MAX, rules));
        }
        written = 0;
        assert_true(re_device_write(&(struct re_device){.write = compare_packet}, &joint.frame,
                                    &joint.layout, scratch));
        assert_int_equal(written, RE_COUNT(originals));
    }
}

TEST(a_damaged_packet_is_never_joined)
{
    for (unsigned kind = 0; kind < 4; kind++) {
        struct parcel *damaged = kind & 2 ? &first : &second;

        make_pair(kind & 1 ? 6 : 4);
        parcel_finish(&first);
        parcel_finish(&second);
        for (size_t at = damaged->layout.network; at < damaged->frame.length; at++) {
            damaged->bytes[at] ^= 0x04;
            parcel_parse(damaged);
            assert_int_equal(join_pair(SIZE_MAX), 0);
            damaged->bytes[at] ^= 0x04;
        }
        parcel_parse(damaged);
        assert_int_equal(join_pair(SIZE_MAX), SEGMENT);
    }
}

TEST(a_checksum_that_would_be_wrong_once_finished_is_never_joined)
{
    for (unsigned kind = 0; kind < 6; kind++) {
        struct parcel *damaged = kind & 1 ? &first : &second;

        make_pair(kind < 4 ? 4 : 6);
        *(kind < 2 ? parcel_ip(damaged) + IPV4_CHECKSUM : parcel_tcp(damaged) + TCP_CHECKSUM) ^= 1;
        assert_int_equal(join_pair(SIZE_MAX), 0);
    }
}

TEST(frames_that_take_different_ways_stay_apart)
{
    enum {
        IP = RE_ETHERNET_HEADER + 4
    };
    /* The MAC addresses, the tag, the class, the label or fragment, the hops, addresses, ports. */
    static const size_t places[][11] = {
        {0, 11, 14, 15, IP + 1, IP + 7, IP + 8, IP + 15, IP + 19, IP + 21, IP + 23},
        {0, 11, 14, 15, IP + 1, IP + 3, IP + 7, IP + 23, IP + 39, IP + 41, IP + 43},
    };

    for (size_t kind = 0; kind < RE_COUNT(places); kind++) {
        for (size_t i = 0; i < RE_COUNT(places[kind]); i++) {
            make_pair(kind == 0 ? 4 : 6);
            second.bytes[places[kind][i]] ^= 0x20;
            second.frame.offload.partial = places[kind][i] != IP + 7 || kind == 1;
            parcel_mend(&second);
            assert_int_equal(join_pair(SIZE_MAX), 0);
        }
    }
    make_pair(4);
    parcel_make(&second, segment(4, 0, 1), SEGMENT);
    assert_int_equal(join_pair(SIZE_MAX), 0);
    parcel_make(&second, segment(6, VLAN, 1), SEGMENT);
    assert_int_equal(join_pair(SIZE_MAX), 0);
}

TEST(a_flag_or_an_option_of_one_segment_keeps_it_apart)
{
    static const uint8_t flags[] = {TCP_FIN, TCP_SYN, TCP_RST, TCP_ACK, TCP_URG, TCP_ECE, TCP_CWR};

    for (unsigned which = 1; which <= 3; which++) {
        for (size_t i = 0; i < RE_COUNT(flags); i++) {
            make_pair(4);
            parcel_tcp(&first)[TCP_FLAGS] ^= which & 1 ? flags[i] : 0;
            parcel_tcp(&second)[TCP_FLAGS] ^= which & 2 ? flags[i] : 0;
            assert_int_equal(join_pair(SIZE_MAX) > 0, (which == 3 && flags[i] == TCP_ECE) ||
                                                          (which == 2 && flags[i] == TCP_FIN));
        }
        make_pair(4);
        if (which & 1)
            parcel_tcp(&first)[TCP_HEADER + 2] = TCP_OPTION_SACK;
        if (which & 2)
            parcel_tcp(&second)[TCP_HEADER + 2] = TCP_OPTION_SACK;
        assert_int_equal(join_pair(SIZE_MAX), which == 3 ? SEGMENT : 0);
        parcel_tcp(&second)[STAMPS]++;
        assert_int_equal(join_pair(SIZE_MAX), 0);
    }
}

TEST(only_whole_segments_of_one_size_go_on_from_each_other)
{
    static const struct {
        uint32_t first;
        uint32_t offset;
        uint32_t second;
        uint16_t second_size;
    } cases[] = {
        {SEGMENT, SEGMENT + 1, SEGMENT, SEGMENT},
        {SEGMENT, SEGMENT - 1, SEGMENT, SEGMENT},
        {SEGMENT, 0, SEGMENT, SEGMENT},
        {SEGMENT, SEGMENT, 0, SEGMENT},
        {0, 0, SEGMENT, SEGMENT},
        {SEGMENT, SEGMENT, SEGMENT + 1, 0},
        {SEGMENT, SEGMENT, 2 * SEGMENT, SEGMENT - 1},
        {SEGMENT + 600, SEGMENT + 600, 600, SEGMENT},
        {511, 511, 511, SEGMENT},
    };

    for (size_t i = 0; i < RE_COUNT(cases); i++) {
        struct packet packet = tcp_at(80, cases[i].offset);

        packet.identifier = (uint16_t)((cases[i].first + SEGMENT - 1) / SEGMENT);
        packet.segment_size = cases[i].second_size;
        parcel_make(&first, tcp_at(80, 0), cases[i].first);
        parcel_make(&second, packet, cases[i].second);
        assert_int_equal(join_pair(SIZE_MAX), 0);
    }
    parcel_make(&first, udp_at(80, 0), SEGMENT);
    parcel_make(&second, udp_at(80, SEGMENT), SEGMENT);
    assert_int_equal(join_pair(SIZE_MAX), 0);
}

TEST(padding_and_fragments_are_not_joined)
{
    make_pair(4);
    parcel_make(&second, segment(4, VLAN, 1), 1);
    second.frame.length++;
    assert_int_equal(join_pair(SIZE_MAX), 0);

    make_pair(4);
    re_put(parcel_ip(&first) + IPV4_FRAGMENT, IPV4_MORE_FRAGMENTS, 2);
    re_put(parcel_ip(&second) + IPV4_FRAGMENT, IPV4_MORE_FRAGMENTS, 2);
    parcel_mend(&first);
    parcel_mend(&second);
    assert_int_equal(join_pair(SIZE_MAX), 0);
}

TEST(identifiers_must_follow_where_a_router_may_fragment)
{
    for (unsigned kind = 0; kind < 4; kind++) {
        make_pair(4);
        parcel_ip(&first)[IPV4_FRAGMENT] = kind & 1 ? 0 : IPV4_DONT_FRAGMENT >> 8;
        parcel_ip(&second)[IPV4_FRAGMENT] = parcel_ip(&first)[IPV4_FRAGMENT];
        parcel_ip(&second)[IPV4_ID] ^= kind & 2 ? 1 : 0;
        parcel_mend(&first);
        parcel_mend(&second);
        assert_int_equal(join_pair(SIZE_MAX),
                         kind == 3 || (kind == 2 && rules == RE_JOIN_EXACT) ? 0 : SEGMENT);
    }
}

TEST(a_loose_joint_says_what_its_last_frame_said_and_never_an_older_ack)
{
    const uint8_t *tcp;

    rules = RE_JOIN_LOOSE;
    make_pair(4);
    tcp = joint.bytes + joint.layout.transport;
    parcel_tcp(&first)[TCP_FLAGS] |= TCP_PSH;
    re_put(parcel_tcp(&second) + TCP_ACKNOWLEDGED, 500, 4);
    re_put(parcel_tcp(&second) + TCP_WINDOW, 600, 2);
    re_put(parcel_tcp(&second) + STAMPS, 700, 8);
    assert_int_equal(join_pair(SIZE_MAX), SEGMENT);
    assert_int_equal(tcp[TCP_FLAGS], TCP_ACK | TCP_PSH);
    assert_int_equal(re_get(tcp + TCP_ACKNOWLEDGED, 4), 500);
    assert_int_equal(re_get(tcp + TCP_WINDOW, 2), 600);
    assert_int_equal(re_get(tcp + STAMPS, 8), 700);

    re_put(parcel_tcp(&second) + TCP_ACKNOWLEDGED, UINT32_MAX, 4);
    assert_int_equal(join_pair(SIZE_MAX), 0);
}

/* Whatever bit of either header differs, and with checksums that are right for it. */
TEST(an_exact_joint_gives_back_every_bit_of_both_headers)
{
    static uint8_t scratch[RE_FRAME_MAX];

    rules = RE_JOIN_EXACT;
    for (unsigned kind = 0; kind < 4; kind++) {
        struct parcel *changed = &originals[kind / 2];

        make_pair(kind & 1 ? 6 : 4);
        for (size_t bit = 0; bit < 8 * first.layout.payload; bit++) {
            for (uint32_t i = 0; i < 2; i++)
                parcel_make(&originals[i], segment(kind & 1 ? 6 : 4, VLAN, i), SEGMENT);
            changed->bytes[bit / 8] ^= (uint8_t)(1U << bit % 8);
            if (!re_frame_parse(&changed->frame, true, &(struct re_layout){0}))
                continue;
            parcel_mend(changed);
            parcel_finish(&originals[0]);
            parcel_finish(&originals[1]);
            begin_with(originals);
            written = 0;
            if (re_join(&joint, &originals[1].frame, &originals[1].layout, SIZE_MAX, rules) > 0)
                re_device_write(&(struct re_device){.write = compare_packet}, &joint.frame,
                                &joint.layout, scratch);
        }
    }
}

TEST(the_checksum_is_that_of_a_plain_loop_at_any_length_and_alignment)
{
    static uint8_t bytes[RE_FRAME_MAX];

    for (uint32_t i = 0; i < sizeof bytes; i++)
        bytes[i] = stream_byte(i);
    for (size_t offset = 0; offset < 8; offset++)
        for (size_t length = 0; length < 200; length++)
            assert_int_equal(re_checksum_sum(bytes + offset, length),
                             packet_sum(0, bytes + offset, length));
    assert_int_equal(re_checksum_sum(bytes, sizeof bytes), packet_sum(0, bytes, sizeof bytes));
    memset(bytes, 0xff, sizeof bytes);
    assert_int_equal(re_checksum(bytes, sizeof bytes - 1), 0);
    memset(bytes, 0, sizeof bytes);
    assert_int_equal(re_checksum(bytes, sizeof bytes), UINT16_MAX);
}

TEST(a_joint_stays_within_the_wish_and_within_a_slice)
{
    make_pair(6);
    assert_int_equal(join_pair(SEGMENT), 0);
    assert_int_equal(join_pair(2 * SEGMENT - 1), 0);
    parcel_make(&second, segment(6, VLAN, 1), 65 * SEGMENT);
    assert_int_equal(join_pair(2 * SEGMENT - 1), 0);
    assert_int_equal(join_pair(4 * SEGMENT - 1), 2 * SEGMENT);
    assert_joint_is(segment(6, VLAN, 0), 3 * SEGMENT);
    assert_int_equal(join_pair(SIZE_MAX), 64 * SEGMENT);
    assert_joint_is(segment(6, VLAN, 0), 65 * SEGMENT);
}

int main(void)
{
    const struct CMUnitTest by_either_rules[] = {
        cmocka_unit_test(frames_join_into_what_a_kernel_would_have_made),
        cmocka_unit_test(finished_packets_come_out_of_a_joint_as_they_went_in),
        cmocka_unit_test(a_damaged_packet_is_never_joined),
        cmocka_unit_test(a_checksum_that_would_be_wrong_once_finished_is_never_joined),
        cmocka_unit_test(frames_that_take_different_ways_stay_apart),
        cmocka_unit_test(a_flag_or_an_option_of_one_segment_keeps_it_apart),
        cmocka_unit_test(only_whole_segments_of_one_size_go_on_from_each_other),
        cmocka_unit_test(padding_and_fragments_are_not_joined),
        cmocka_unit_test(identifiers_must_follow_where_a_router_may_fragment),
        cmocka_unit_test(a_joint_stays_within_the_wish_and_within_a_slice),
    };
    const struct CMUnitTest others[] = {
        cmocka_unit_test(a_loose_joint_says_what_its_last_frame_said_and_never_an_older_ack),
        cmocka_unit_test(an_exact_joint_gives_back_every_bit_of_both_headers),
        cmocka_unit_test(the_checksum_is_that_of_a_plain_loop_at_any_length_and_alignment),
    };
    int failures = cmocka_run_group_tests(others, NULL, NULL);

    for (rules = RE_JOIN_EXACT; rules <= RE_JOIN_LOOSE; rules++)
        failures += cmocka_run_group_tests(by_either_rules, NULL, NULL);
    return failures;
}
