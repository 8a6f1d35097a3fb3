#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <unistd.h>
#include <zlib.h>
#include <zstd.h>

#include <cmocka.h>

#include "ctl/analyze/capture.h"
#include "libre/base/util.h"

/* clang-format off */
static const uint8_t pcap[] = {
    0xa1, 0xb2, 0x3c, 0x4d, 0, 2, 0, 4, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 96, 0, 0, 0, LINK_RAW,
    0, 0, 0, 7, 0, 0, 0, 9, 0, 0, 0, 3, 0, 0, 0, 200, 'o', 'n', 'e',
    0, 0, 0, 8, 0, 0, 0, 0, 0, 0, 0, 3, 0, 0, 0, 3, 't', 'w', 'o',
};

static const uint8_t pcapng[] = {
    10, 13, 13, 10, 28, 0, 0, 0, 0x4d, 0x3c, 0x2b, 0x1a, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0,
    28, 0, 0, 0,
    /* An interface whose ticks are quarters of a second. */
    1, 0, 0, 0, 28, 0, 0, 0, LINK_SLL, 0, 0, 0, 0, 0, 0, 0, 9, 0, 1, 0, 0x82, 0, 0, 0, 28, 0, 0, 0,
    /* An enhanced and a simple packet block. */
    6, 0, 0, 0, 36, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 6, 0, 0, 0, 3, 0, 0, 0, 200, 0, 0, 0,
    'o', 'n', 'e', 0, 36, 0, 0, 0,
    3, 0, 0, 0, 20, 0, 0, 0, 3, 0, 0, 0, 't', 'w', 'o', 0, 20, 0, 0, 0,
};
/* clang-format on */

enum {
    MAGIC = 4,
    PCAP_FIRST = 24,
    PCAP_SECOND = 43,
    PCAPNG_INTERFACE = 28,
    PCAPNG_FIRST = 56,
    PCAPNG_SECOND = 92,
    PACKED_MAX = 512 * 1024,
    TRICKLE = 16,
};

static struct capture *open_bytes(const uint8_t *bytes, size_t size)
{
    int descriptor = memfd_create("capture", 0);
    struct error error;

    assert_int_equal(pwrite(descriptor, bytes, size, 0), size);
    return capture_open(descriptor, &error);
}

static void expect_two_packets(const uint8_t *bytes, size_t size, int link_type, uint64_t time_ns)
{
    struct capture *capture = open_bytes(bytes, size);
    struct packet packet;

    assert_true(capture_next(capture, &packet));
    assert_int_equal(packet.length, 3);
    assert_memory_equal(packet.bytes, "one", 3);
    assert_int_equal(packet.original_length, 200);
    assert_int_equal(packet.link_type, link_type);
    assert_int_equal(packet.time_ns, time_ns);
    assert_true(capture_next(capture, &packet));
    assert_memory_equal(packet.bytes, "two", 3);
    assert_false(capture_next(capture, &packet));
    assert_null(capture_problem(capture));
    capture_close(capture);
}

static void reads_fields_and_times(void **state)
{
    (void)state;
    expect_two_packets(pcap, sizeof pcap, LINK_RAW, 7000000009);
    expect_two_packets(pcapng, sizeof pcapng, LINK_SLL, 1500000000);
}

/* `problem` is a part of the expected one, or NULL. */
static void expect_end(const uint8_t *bytes, size_t size, size_t packets, const char *problem)
{
    struct capture *capture = open_bytes(bytes, size);
    struct packet packet;
    size_t count = 0;

    while (capture_next(capture, &packet))
        count++;
    assert_int_equal(count, packets);
    assert_int_equal(capture_problem(capture) != NULL, problem != NULL);
    if (problem)
        assert_non_null(strstr(capture_problem(capture), problem));
    capture_close(capture);
}

static void a_cut_at_any_byte_keeps_the_whole_packets(void **state)
{
    (void)state;
    for (size_t size = MAGIC; size < sizeof pcap; size++)
        expect_end(pcap, size, size >= PCAP_SECOND,
                   size == PCAP_FIRST || size == PCAP_SECOND ? NULL : "truncated");
    for (size_t size = MAGIC; size < sizeof pcapng; size++) {
        bool between = size == PCAPNG_INTERFACE || size == PCAPNG_FIRST || size == PCAPNG_SECOND;

        expect_end(pcapng, size, size >= PCAPNG_SECOND, between ? NULL : "truncated");
    }
}

static void damage_is_named(void **state)
{
    static const struct {
        size_t offset;
        uint8_t value;
        const char *problem;
    } cases[] = {
        {8, 0, "no byte order"},
        {12, 2, "version 2"},
        {PCAPNG_INTERFACE + 18, 200, "shorter than its content"},
        {PCAPNG_FIRST + 4, 8, "impossible length"},
        {PCAPNG_FIRST + 4, 37, "impossible length"},
        {PCAPNG_FIRST + 8, 1, "unknown interface"},
        {PCAPNG_FIRST + 20, 5, "shorter than its content"},
        {PCAPNG_FIRST + 23, 0xff, "the limit is"},
        {PCAPNG_FIRST + 32, 40, "two lengths differ"},
    };
    uint8_t copy[sizeof pcapng];

    (void)state;
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        memcpy(copy, pcapng, sizeof pcapng);
        copy[cases[i].offset] = cases[i].value;
        expect_end(copy, sizeof pcapng, 0, cases[i].problem);
    }
    memcpy(copy, pcap, sizeof pcap);
    copy[PCAP_SECOND + 8] = 0xff;
    expect_end(copy, sizeof pcap, 1, "the limit is");
}

/* Each of these returns the size of one frame with a checksum. `out` has PACKED_MAX bytes. */
static size_t pack_zstd(const uint8_t *bytes, size_t size, uint8_t *out)
{
    ZSTD_CCtx *context = ZSTD_createCCtx();

    ZSTD_CCtx_setParameter(context, ZSTD_c_checksumFlag, 1);
    size = ZSTD_compress2(context, out, PACKED_MAX, bytes, size);
    ZSTD_freeCCtx(context);
    assert_false(ZSTD_isError(size));
    return size;
}

static size_t pack_gzip(const uint8_t *bytes, size_t size, uint8_t *out)
{
    z_stream stream = {.next_in = (uint8_t *)bytes,
                       .avail_in = (uInt)size,
                       .next_out = out,
                       .avail_out = PACKED_MAX};

    deflateInit2(&stream, 1, Z_DEFLATED, MAX_WBITS + 16, 1, Z_DEFAULT_STRATEGY);
    assert_int_equal(deflate(&stream, Z_FINISH), Z_STREAM_END);
    deflateEnd(&stream);
    return stream.total_out;
}

static size_t (*const packers[])(const uint8_t *, size_t, uint8_t *) = {pack_zstd, pack_gzip};
static uint8_t packed[2 * PACKED_MAX];

static void frames_may_meet_anywhere(void **state)
{
    (void)state;
    for (size_t i = 0; i < RE_COUNT(packers); i++) {
        for (size_t cut = 0; cut <= sizeof pcap; cut++) {
            size_t size = packers[i](pcap, cut, packed);

            size += packers[i](pcap + cut, sizeof pcap - cut, packed + size);
            expect_two_packets(packed, size, LINK_RAW, 7000000009);
            assert_int_equal(capture_guess((struct re_bytes){packed, size}), CAPTURE_YES);
        }
    }
}

static void what_holds_no_data_is_passed_over(void **state)
{
    static const uint8_t skippable[] = {0x5e, 0x2a, 0x4d, 0x18, 2, 0, 0, 0, 'n', 'o'};
    size_t size = pack_zstd(pcap, sizeof pcap, mempcpy(packed, skippable, sizeof skippable));

    (void)state;
    expect_end(packed, sizeof skippable + size, 2, NULL);
    memcpy(packed + sizeof skippable + size, (uint8_t[]){0x27, 0xb5, 0x2f, 0xfd}, MAGIC);
    expect_end(packed, sizeof skippable + size + MAGIC, 2, "other data");
    size = pack_gzip(pcap, sizeof pcap, packed);
    memset(packed + size, 0, 100);
    expect_end(packed, size + 100, 2, NULL);
}

static void a_cut_or_damaged_frame_keeps_what_came_before(void **state)
{
    (void)state;
    for (size_t i = 0; i < RE_COUNT(packers); i++) {
        size_t first = packers[i](pcap, sizeof pcap, packed);
        size_t size = first + packers[i](pcap, 0, packed + first);

        for (size_t cut = first - MAGIC; cut < size; cut++)
            expect_end(packed, cut, 2, cut == first ? NULL : "truncated");
        packed[size - 1] ^= 1;
        expect_end(packed, size, 2, packers[i] == pack_zstd ? "zstd" : "gzip");
    }
}

/* A socket that keeps the bounds of each write gives every read one byte, as a slow pipe might. */
static void a_pipe_may_trickle(void **state)
{
    (void)state;
    for (size_t i = 0; i < RE_COUNT(packers); i++) {
        size_t size = packers[i](pcap, PCAP_SECOND, packed);
        struct packet packet;
        struct error error;
        int ends[2];

        assert_int_equal(socketpair(AF_UNIX, SOCK_SEQPACKET, 0, ends), 0);
        for (size_t at = 0; at < TRICKLE; at++)
            assert_int_equal(write(ends[1], packed + at, 1), 1);
        assert_int_equal(write(ends[1], packed + TRICKLE, size - TRICKLE), size - TRICKLE);
        close(ends[1]);

        struct capture *capture = capture_open(ends[0], &error);

        assert_non_null(capture);
        assert_true(capture_next(capture, &packet));
        assert_false(capture_next(capture, &packet));
        assert_null(capture_problem(capture));
        capture_close(capture);
    }
}

static void a_capture_is_known_by_a_block_that_hardly_shrinks(void **state)
{
    static uint8_t plain[PACKED_MAX / 2];
    uint32_t noise = 1;

    (void)state;
    for (size_t i = 0; i < sizeof plain; i++) {
        noise = noise * 1664525 + 1013904223;
        plain[i] = (uint8_t)(noise >> 25);
    }
    assert_true(pack_zstd(plain, sizeof plain, packed) > CAPTURE_HEAD_SIZE);
    assert_int_equal(capture_guess((struct re_bytes){packed, CAPTURE_HEAD_SIZE}), CAPTURE_NO);
    memcpy(plain, pcap, sizeof pcap);
    pack_zstd(plain, sizeof plain, packed);
    assert_int_equal(capture_guess((struct re_bytes){packed, CAPTURE_HEAD_SIZE}), CAPTURE_YES);
}

static void other_files_are_refused(void **state)
{
    (void)state;
    assert_null(open_bytes(pcap, 0));
    assert_null(open_bytes(pcap + 1, sizeof pcap - 1));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(reads_fields_and_times),
        cmocka_unit_test(a_cut_at_any_byte_keeps_the_whole_packets),
        cmocka_unit_test(damage_is_named),
        cmocka_unit_test(frames_may_meet_anywhere),
        cmocka_unit_test(what_holds_no_data_is_passed_over),
        cmocka_unit_test(a_cut_or_damaged_frame_keeps_what_came_before),
        cmocka_unit_test(a_pipe_may_trickle),
        cmocka_unit_test(a_capture_is_known_by_a_block_that_hardly_shrinks),
        cmocka_unit_test(other_files_are_refused),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
