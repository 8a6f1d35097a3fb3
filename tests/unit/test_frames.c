#include "libre/base/mss.h"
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
    return (struct re_frame){joined, slice.header.length + slice.payload.length,
                             .offload = slice.offload};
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

static bool keep(const void *context, const struct re_slice *slice)
{
    *(struct re_frame *)context = join(*slice);
    return true;
}

/* As a device without offloads gets it. */
static struct re_frame finished(const struct re_frame *frame)
{
    static uint8_t scratch[RE_FRAME_MAX];
    struct re_layout layout;
    struct re_frame result;

    assert_true(re_frame_parse(frame, true, &layout));
    assert_true(re_device_write(&(struct re_device){.write = keep, .context = &result}, frame,
                                &layout, scratch));
    assert_false(result.offload.partial);
    return result;
}

TEST(finished_checksums_verify)
{
    for (size_t length = 0; length < 40; length++) {
        struct packet packet = {.version = length % 4 < 2 ? 4 : 6,
                                .protocol = length % 8 < 4 ? RE_TCP : RE_UDP};
        struct re_frame frame = packet_build(&packet, noise(length, length), bytes);
        size_t start = frame.offload.checksum_start;
        uint64_t pseudo_header = re_get(bytes + start + frame.offload.checksum_offset, 2);

        assert_int_equal(
            packet_sum(pseudo_header, finished(&frame).data + start, frame.length - start),
            UINT16_MAX);
    }
}

TEST(a_checksum_of_zero_is_sent_as_ones)
{
    uint8_t data[RE_ETHERNET_HEADER + 4] = {[RE_ETHERNET_HEADER + 2] = 0xff, 0xff};
    struct re_frame frame = {data, sizeof data,
                             .offload = {.partial = true, .checksum_start = RE_ETHERNET_HEADER}};

    assert_int_equal(re_get(finished(&frame).data + RE_ETHERNET_HEADER, 2), UINT16_MAX);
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

    frame = (struct re_frame){bytes + 18, frame.length - 18, .offload = {0}};
    assert_true(re_frame_parse(&frame, false, &layout));
    assert_int_equal(layout.key.version, 6);
    assert_int_equal(layout.payload, frame.length - 100);
}

TEST(extension_headers_are_skipped_and_later_fragments_hide_ports)
{
    uint8_t data[100] = {0x60, [40] = 44, [41] = 1, [56] = RE_UDP, [67] = 53};
    struct re_frame frame = {data, sizeof data, .offload = {0}};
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
        struct re_frame plain = {bytes, frame.length, .offload = {0}};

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
    good.offload.partial = false;
    assert_true(re_frame_parse(&good, true, &layout));
    assert_false(re_frame_can_cut(&good, &layout));
}

static void check_checksum_places(struct packet packet)
{
    struct re_frame honest = packet_build(&packet, noise(1, 2 * SEGMENT), bytes);
    size_t headers = honest.length - 2 * SEGMENT;
    struct re_frame frame = honest;
    struct re_layout layout;

    frame.offload.partial = true;
    for (uint16_t start = 0; start < 120; start++) {
        for (uint16_t offset = 0; offset < 120; offset++) {
            frame.offload.checksum_start = start;
            frame.offload.checksum_offset = offset;
            assert_int_equal(re_frame_parse(&frame, true, &layout),
                             packet_equal(&frame, &honest) ||
                                 (start >= headers && packet.segment_size == 0));
        }
    }
}

TEST(a_checksum_lies_in_its_own_field_or_past_the_headers)
{
    check_checksum_places(tso(4));
    check_checksum_places(tso(6));
    check_checksum_places((struct packet){.version = 4, .protocol = RE_TCP});
    check_checksum_places((struct packet){.version = 6, .protocol = RE_UDP, .vlan = 1});
    check_checksum_places((struct packet){.version = 0});
}

TEST(a_frame_has_no_more_segments_than_tcp_makes)
{
    struct packet packet = tso(4);
    struct re_frame frame = packet_build(&packet, noise(1, 65000), bytes);
    struct re_layout layout;

    for (frame.offload.segment_size = 1; frame.offload.segment_size < 100;
         frame.offload.segment_size++)
        assert_int_equal(re_frame_parse(&frame, true, &layout), frame.offload.segment_size >= 64);
}

/* A SYN with these twelve bytes of options. Returns them after the clamp to an MTU of 1,380. */
static const uint8_t *clamped(uint8_t version, const uint8_t options[12], bool partial)
{
    static uint8_t data[PACKET_HEADER_MAX];
    struct packet packet = {.version = version, .protocol = RE_TCP, .flags = PACKET_SYN};
    struct re_frame frame = packet_build(&packet, (struct re_bytes){0}, data);
    uint8_t *tcp = data + frame.offload.checksum_start;
    uint64_t pseudo_header = re_get(tcp + 16, 2);
    struct re_layout layout;

    memcpy(tcp + 20, options, 12);
    if (!partial) {
        memcpy(data, finished(&frame).data, frame.length);
        frame.offload = (struct re_offload){0};
    }
    assert_true(re_frame_parse(&frame, true, &layout));
    re_mss_clamp(data, &frame, &layout, 1380);
    if (partial)
        assert_int_equal(re_get(tcp + 16, 2), pseudo_header);
    else
        assert_int_equal(packet_sum(pseudo_header, tcp, 32), UINT16_MAX);
    return tcp + 20;
}

TEST(a_syn_announces_no_segment_larger_than_the_mtu_allows)
{
    for (int partial = 0; partial < 2; partial++) {
        assert_int_equal(re_get(clamped(4, (uint8_t[12]){2, 4, 5, 180}, partial) + 2, 2), 1340);
        assert_int_equal(re_get(clamped(6, (uint8_t[12]){2, 4, 5, 180}, partial) + 2, 2), 1320);
        assert_int_equal(re_get(clamped(4, (uint8_t[12]){3, 3, 7, 2, 4, 99}, partial) + 5, 2),
                         1340);
    }
}

TEST(small_signed_and_broken_options_are_left_alone)
{
    static const uint8_t options[][12] = {
        {2, 4, 2, 24},        {2, 4, 5, 180, 29, 4}, {0, 2, 4, 5, 180},       {2, 3, 255},
        {9, 0, 2, 4, 5, 180}, {9, 1, 2, 4, 5, 180},  {9, 9, [9] = 2, 4, 255},
    };

    for (size_t i = 0; i < RE_COUNT(options); i++)
        assert_memory_equal(clamped(4, options[i], false), options[i], 12);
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
        cmocka_unit_test(a_checksum_lies_in_its_own_field_or_past_the_headers),
        cmocka_unit_test(a_frame_has_no_more_segments_than_tcp_makes),
        cmocka_unit_test(a_syn_announces_no_segment_larger_than_the_mtu_allows),
        cmocka_unit_test(small_signed_and_broken_options_are_left_alone),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
