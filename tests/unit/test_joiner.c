#include <netinet/tcp.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#include "ctl/analyze/joiner.h"
#include "libre/base/checksum.h"

enum {
    HEADERS = 14 + 20 + 24,
    SEGMENT = 1000,
    FRAMES_MAX = 2048,
    SERVER_PORT = 80,
};

struct segment {
    uint32_t sequence;
    uint32_t ack;
    uint32_t length;
    uint32_t padding;
    uint32_t uncaptured;
    uint16_t client_port;
    uint8_t flags; /* beside ACK */
    uint8_t option;
    uint8_t hops;
    uint8_t window;
    uint8_t skipped; /* identifiers */
    bool from_client;
    uint64_t time_ms;
};

static struct joiner *joiner;
static struct carried frames[FRAMES_MAX]; /* without their bytes */
static size_t frame_count;
static uint64_t bytes_owed;
static uint16_t identifiers[2];

/* Every payload byte tells its own sequence number. */
static uint8_t byte_at(uint32_t sequence)
{
    return (uint8_t)(sequence * 31 >> 3);
}

static void collect(void *context, const struct carried *carried)
{
    struct re_bytes payload = carried_payload(carried);
    uint32_t sequence = (uint32_t)re_get(carried_tcp(carried) + 4, 4);
    struct re_layout layout;

    (void)context;
    assert_true(re_frame_parse(&carried->frame, true, &layout));
    assert_int_equal(re_checksum(carried->frame.data + layout.network, 20), 0);
    assert_int_equal(re_get(carried_tcp(carried) + 16, 2),
                     re_frame_pseudo_sum(&layout, carried->frame.length));
    for (uint32_t i = 0; i < payload.length && sequence != 0; i++)
        assert_int_equal(payload.data[i], byte_at(sequence + i));
    assert_in_range(frame_count, 0, FRAMES_MAX - 1);
    frames[frame_count++] = *carried;
    bytes_owed -= carried->plain_bytes;
}

static void feed(struct segment segment)
{
    static uint8_t bytes[PACKET_MAX];
    uint8_t *ip = bytes + 14;
    uint8_t *tcp = ip + 20;
    uint32_t length = HEADERS + segment.length + segment.padding;
    struct packet packet = {bytes, length, length + segment.uncaptured, .link_type = LINK_ETHERNET,
                            .time_ns = segment.time_ms * NANOSECONDS_PER_MILLISECOND};

    re_put(bytes + 12, 0x080045, 3);
    re_put(ip + 2, HEADERS - 14 + segment.length + segment.uncaptured, 2);
    identifiers[segment.from_client] += (uint16_t)(1 + segment.skipped);
    re_put(ip + 4, identifiers[segment.from_client], 2);
    ip[8] = segment.hops;
    ip[9] = RE_TCP;
    ip[15] = segment.from_client;
    ip[19] = !segment.from_client;
    re_put(tcp + (segment.from_client ? 0 : 2), segment.client_port, 2);
    re_put(tcp + (segment.from_client ? 2 : 0), SERVER_PORT, 2);
    re_put(tcp + 4, segment.sequence, 4);
    re_put(tcp + 8, segment.ack, 4);
    tcp[12] = 6 << 4;
    tcp[13] = TH_ACK | segment.flags;
    tcp[15] = segment.window;
    tcp[20] = segment.option;
    for (uint32_t i = 0; i < segment.length; i++)
        bytes[HEADERS + i] = byte_at(segment.sequence + i);
    bytes_owed += packet.original_length;
    joiner_take(joiner, &packet);
}

static void feed_burst(uint32_t sequence, uint32_t segments)
{
    for (uint32_t i = 0; i < segments; i++)
        feed((struct segment){sequence + i * SEGMENT, .length = SEGMENT});
}

static void feed_ack(uint32_t number)
{
    feed((struct segment){.ack = number, .from_client = true});
}

static void expect_frames(size_t count)
{
    joiner_flush(joiner);
    assert_int_equal(frame_count, count);
    assert_int_equal(bytes_owed, 0);
}

static int set_up(void **state)
{
    (void)state;
    frame_count = 0;
    bytes_owed = 0;
    joiner = joiner_new((struct carried_sink){collect, NULL});
    return 0;
}

static int tear_down(void **state)
{
    (void)state;
    joiner_free(joiner);
    return 0;
}

static void a_burst_becomes_full_tso_frames_across_the_wrap(void **state)
{
    (void)state;
    feed_burst(UINT32_MAX - 5500, 70);
    expect_frames(2);
    assert_int_equal(frames[0].frame.length, HEADERS + 65 * SEGMENT);
    assert_int_equal(frames[0].plain_bytes, 65 * (HEADERS + SEGMENT));
    assert_true(re_frame_can_cut(
        &(struct re_frame){NULL, frames[0].frame.length, .offload = frames[0].frame.offload},
        &frames[0].layout));
    assert_int_equal(frames[1].frame.length, HEADERS + 5 * SEGMENT);
}

static void what_tso_would_not_make_stays_apart(void **state)
{
    static const struct segment others[] = {
        {1, .length = SEGMENT},
        {2 + SEGMENT, .length = SEGMENT},
        {1 + SEGMENT, .length = SEGMENT, .ack = 1},
        {1 + SEGMENT, .length = SEGMENT, .option = 1},
        {1 + SEGMENT, .length = SEGMENT, .hops = 1},
        {1 + SEGMENT, .length = SEGMENT, .window = 1},
        {1 + SEGMENT, .length = SEGMENT, .skipped = 1},
        {1 + SEGMENT, .length = SEGMENT + 1},
        {1 + SEGMENT, .length = SEGMENT, .time_ms = 3},
        {1 + SEGMENT, .length = SEGMENT, .client_port = 1},
        {1 + SEGMENT, .length = SEGMENT, .flags = TH_URG},
        {1 + SEGMENT, .length = SEGMENT, .uncaptured = 1},
    };

    (void)state;
    for (size_t i = 0; i < sizeof others / sizeof *others; i++) {
        feed_burst(1, 1);
        feed(others[i]);
        expect_frames(2 * (i + 1));
    }
}

static void a_push_ends_a_frame(void **state)
{
    (void)state;
    feed_burst(1, 2);
    feed((struct segment){1 + 2 * SEGMENT, .length = 10, .flags = TH_PUSH});
    feed_burst(11 + 2 * SEGMENT, 1);
    expect_frames(2);
    assert_int_equal(frames[0].frame.length, HEADERS + 2 * SEGMENT + 10);
    assert_int_equal(frames[1].frame.offload.segmentation, RE_UNSEGMENTED);
}

static void a_short_segment_ends_a_frame_and_begins_none(void **state)
{
    (void)state;
    feed_burst(1, 2);
    for (uint32_t i = 0; i < 3; i++)
        feed((struct segment){1 + 2 * SEGMENT + i * 100, .length = 100});
    expect_frames(3);
    assert_int_equal(frames[0].frame.length, HEADERS + 2 * SEGMENT + 100);
}

static void packets_that_a_card_has_joined_are_joined_further(void **state)
{
    (void)state;
    feed_burst(1, 1);
    feed((struct segment){1 + SEGMENT, .length = 3 * SEGMENT});
    feed((struct segment){1 + 4 * SEGMENT, .length = SEGMENT, .skipped = 2});
    expect_frames(1);
}

static void only_acks_of_a_frames_middle_are_spared(void **state)
{
    (void)state;
    feed_burst(1, 2);
    feed_ack(1 + 2 * SEGMENT);
    feed_burst(1 + 2 * SEGMENT, 4);
    expect_frames(2);
    assert_true(frames[0].spared);
    assert_false(frames[1].spared);

    feed_ack(1 + 4 * SEGMENT);
    feed_ack(1 + 4 * SEGMENT);
    feed_ack(1 + 6 * SEGMENT);
    expect_frames(5);
    assert_true(frames[2].spared);
    assert_false(frames[3].spared);
    assert_false(frames[4].spared);
}

static void padding_is_not_payload(void **state)
{
    (void)state;
    feed((struct segment){.padding = 2});
    expect_frames(1);
    assert_int_equal(frames[0].frame.length, HEADERS);
}

static void a_giant_frame_goes_in_parts(void **state)
{
    size_t payload = 0;

    (void)state;
    feed((struct segment){.length = 200000});
    expect_frames(4);
    for (size_t i = 0; i < frame_count; i++)
        payload += frames[i].frame.length - HEADERS;
    assert_int_equal(payload, 200000);
}

static void more_connections_than_places_lose_nothing(void **state)
{
    (void)state;
    for (uint16_t port = 0; port < 1000; port++)
        feed((struct segment){1, .length = SEGMENT, .client_port = port});
    expect_frames(1000);
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(a_burst_becomes_full_tso_frames_across_the_wrap),
        TEST(what_tso_would_not_make_stays_apart),
        TEST(a_push_ends_a_frame),
        TEST(a_short_segment_ends_a_frame_and_begins_none),
        TEST(packets_that_a_card_has_joined_are_joined_further),
        TEST(only_acks_of_a_frames_middle_are_spared),
        TEST(padding_is_not_payload),
        TEST(a_giant_frame_goes_in_parts),
        TEST(more_connections_than_places_lose_nothing),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
