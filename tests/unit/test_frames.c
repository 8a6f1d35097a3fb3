#include "tests/unit/libre_support.h"

enum {
    SEGMENT = 1000,
    PAYLOAD = 10 * SEGMENT + 123,
};

static uint8_t bytes[RE_FRAME_MAX + PACKET_HEADER_MAX];
static uint8_t joined[RE_FRAME_MAX];

static struct packet tso(uint8_t version)
{
    return (struct packet){.version = version,
                           .protocol = RE_TCP,
                           .flags = PACKET_ACK | PACKET_FIN | PACKET_PSH | PACKET_CWR,
                           .vlan = version == 6 ? 42 : 0,
                           .port = 80,
                           .identifier = UINT16_MAX - 2,
                           .segment_size = SEGMENT,
                           .sequence = UINT32_MAX - 3000};
}

static struct re_frame join(struct re_slice slice)
{
    memcpy(joined, slice.header.data, slice.header.length);
    memcpy(joined + slice.header.length, slice.payload.data, slice.payload.length);
    return (struct re_frame){joined, slice.header.length + slice.payload.length, slice.offload};
}

static void check_cuts(uint8_t version, size_t segments)
{
    static uint8_t expected[RE_FRAME_MAX];
    struct packet packet = tso(version);
    struct re_bytes payload = noise(1, PAYLOAD);
    struct re_frame frame = packet_build(&packet, payload, bytes);
    struct re_layout layout;

    assert_true(re_frame_parse(&frame, true, &layout) && re_frame_can_cut(&frame, &layout));
    for (size_t offset = 0; offset < PAYLOAD; offset += segments * SEGMENT) {
        uint8_t header[RE_HEADER_MAX];
        struct re_bytes stretch = {payload.data + offset,
                                   RE_MIN(PAYLOAD - offset, segments * SEGMENT)};
        struct packet part = packet_part(&packet, offset, stretch.length, PAYLOAD);
        struct re_frame wanted = packet_build(&part, stretch, expected);
        struct re_frame cut = join(re_frame_cut(&frame, &layout, offset, segments, header));

        assert_true(packet_equal(&cut, &wanted));
    }
}

TEST(cuts_have_the_headers_that_segmentation_gives)
{
    for (size_t segments = 1; segments <= 11; segments++) {
        check_cuts(4, segments);
        check_cuts(6, segments);
    }
}

TEST(finished_checksums_verify)
{
    for (size_t length = 0; length < 40; length++) {
        struct packet packet = {.version = length % 4 < 2 ? 4 : 6,
                                .protocol = length % 8 < 4 ? RE_TCP : RE_UDP};
        struct re_frame frame = packet_build(&packet, noise(length, length), bytes);
        const uint8_t *start = bytes + frame.offload.checksum_start;
        uint64_t pseudo_header = re_get(start + frame.offload.checksum_offset, 2);

        re_frame_finish_checksum(bytes, frame.length, &frame.offload);
        assert_false(frame.offload.partial);
        assert_int_equal(packet_sum(pseudo_header, start, frame.length - (size_t)(start - bytes)),
                         UINT16_MAX);
    }
}

TEST(a_checksum_of_zero_is_sent_as_ones)
{
    uint8_t data[] = {0, 0, 0xff, 0xff};

    re_frame_finish_checksum(data, sizeof data, &(struct re_offload){.partial = true});
    assert_int_equal(re_get(data, 2), UINT16_MAX);
}

TEST(headers_are_found_with_and_without_ethernet)
{
    struct packet packet = tso(6);
    struct re_frame frame = packet_build(&packet, noise(1, 100), bytes);
    struct re_layout layout;

    assert_true(re_frame_parse(&frame, true, &layout));
    assert_int_equal(layout.vlan, 42);
    assert_int_equal(layout.transport, 18 + 40);
    assert_int_equal(layout.payload, frame.length - 100);
    assert_int_equal(layout.key.destination_port, 80);

    frame = (struct re_frame){bytes + 18, frame.length - 18, {0}};
    assert_true(re_frame_parse(&frame, false, &layout));
    assert_int_equal(layout.key.version, 6);
    assert_int_equal(layout.payload, frame.length - 100);
}

TEST(extension_headers_are_skipped_and_later_fragments_hide_ports)
{
    uint8_t data[100] = {0x60, [40] = 44, [41] = 1, [56] = RE_UDP, [67] = 53};
    struct re_frame frame = {data, sizeof data, {0}};
    struct re_layout layout;

    assert_true(re_frame_parse(&frame, false, &layout));
    assert_int_equal(layout.key.destination_port, 53);
    assert_int_equal(layout.payload, 72);
    data[59] = 8;
    assert_true(re_frame_parse(&frame, false, &layout) && layout.ports_unknown);
    assert_int_equal(layout.key.protocol, RE_UDP);
}

TEST(truncated_frames_pass_unless_they_are_to_be_segmented)
{
    struct packet packet = tso(4);
    struct re_frame frame = packet_build(&packet, noise(1, PAYLOAD), bytes);
    size_t headers = frame.length - PAYLOAD;
    struct re_layout layout;

    for (frame.length = 0; frame.length < headers; frame.length++) {
        struct re_frame plain = {bytes, frame.length, {0}};

        assert_false(re_frame_parse(&frame, true, &layout));
        assert_int_equal(re_frame_parse(&plain, true, &layout), frame.length >= RE_ETHERNET_HEADER);
        assert_true(layout.payload <= frame.length);
    }
}

TEST(offloads_that_belie_the_frame_are_refused)
{
    struct packet packet = tso(4);
    struct re_frame good = packet_build(&packet, noise(1, PAYLOAD), bytes);
    struct re_frame bad[] = {good, good, good, good};
    struct re_layout layout;

    bad[0].offload.segment_size = 0;
    bad[1].offload.segmentation = RE_TSO_IPV6;
    bad[2].offload.checksum_start = (uint16_t)(good.length - 17);
    bad[3].length = RE_FRAME_MAX + 1;
    for (size_t i = 0; i < RE_COUNT(bad); i++)
        assert_false(re_frame_parse(&bad[i], true, &layout));
    good.offload.checksum_start++;
    assert_true(re_frame_parse(&good, true, &layout));
    assert_false(re_frame_can_cut(&good, &layout));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(cuts_have_the_headers_that_segmentation_gives),
        cmocka_unit_test(finished_checksums_verify),
        cmocka_unit_test(a_checksum_of_zero_is_sent_as_ones),
        cmocka_unit_test(headers_are_found_with_and_without_ethernet),
        cmocka_unit_test(extension_headers_are_skipped_and_later_fragments_hide_ports),
        cmocka_unit_test(truncated_frames_pass_unless_they_are_to_be_segmented),
        cmocka_unit_test(offloads_that_belie_the_frame_are_refused),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
