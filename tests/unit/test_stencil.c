/* Headers as changes from a stencil: short where they are alike, and never wrong. */
#include "libre/base/stencil.h"
#include "tests/unit/parcel.h"

enum {
    PAYLOAD = 100,
    KINDS = 32,
    REFUSED = 1000, /* in place of a length */
};

/* The bits of a kind. */
enum {
    IPV6 = 1,
    UDP = 2,
    TAGGED = 4,
    TUN = 8,
    FINISHED = 16,
};

static struct parcel first;
static struct parcel next;

static void parse(struct parcel *parcel, unsigned kind)
{
    assert_true(re_frame_parse(&parcel->frame, !(kind & TUN), &parcel->layout));
}

/* The packet with this number in a flow whose sequence numbers and identifiers are about to wrap.
 */
static void make(struct parcel *parcel, unsigned kind, uint32_t number, size_t length)
{
    struct packet packet = (kind & UDP ? udp_at : tcp_at)(80, number * PAYLOAD - PAYLOAD);
    uint16_t link = kind & TUN ? RE_ETHERNET_HEADER + (kind & TAGGED) : 0;

    packet.version = kind & IPV6 ? 6 : 4;
    packet.vlan = kind & TAGGED ? 7 : 0;
    packet.identifier = (uint16_t)(number - 1);
    parcel_make(parcel, packet, length);
    parcel->frame.offload.checksum_start -= link;
    if (kind & FINISHED) {
        re_put(parcel_tcp(parcel) + parcel->frame.offload.checksum_offset, 0x9e37U * number, 2);
        parcel->frame.offload = (struct re_offload){0};
    }
    parcel->frame.length -= link;
    memmove(parcel->bytes, parcel->bytes + link, parcel->frame.length);
    parse(parcel, kind);
}

/* Returns the length of the changes from `first` to `next`, which must make `next` exactly. */
static size_t measure(void)
{
    struct re_slice model = re_frame_whole(&first.frame, &first.layout);
    struct re_stencil stencil = re_stencil_cut(&model, &first.layout);
    struct re_slice slice = re_frame_whole(&next.frame, &next.layout);
    uint8_t wire[RE_CHANGED_HEADER_MAX];
    struct re_writer writer = re_writer(wire, sizeof wire);
    struct re_reader reader;
    struct re_changes changes;
    static uint8_t bytes[RE_FRAME_MAX];
    struct re_frame made = {bytes, next.frame.length, .offload = {0}};

    if (!re_stencil_compare(&stencil, &slice, &writer))
        return REFUSED;
    reader = re_reader(wire, writer.length);
    assert_int_equal(re_stencil_read_changes(&stencil, &reader, &changes), slice.header.length);
    assert_true(!reader.failed && reader.left == 0);
    made.offload = re_stencil_fill(&stencil, &changes, slice.payload.length, bytes);
    memcpy(bytes + slice.header.length, slice.payload.data, slice.payload.length);
    assert_true(packet_equal(&made, &next.frame));
    return writer.length;
}

TEST(the_headers_of_a_flow_take_a_few_bytes)
{
    for (unsigned kind = 0; kind < KINDS; kind++) {
        size_t wanted = 1U + !(kind & IPV6) + (kind & UDP ? 0 : 2) + (kind & FINISHED ? 2 : 0);

        make(&first, kind, 0, PAYLOAD);
        assert_true(re_stencil_fits(&first.layout));
        make(&next, kind, 20, PAYLOAD / 2);
        assert_int_equal(measure(), wanted);
    }
}

TEST(any_flipped_bit_comes_out_or_is_refused)
{
    for (unsigned kind = 0; kind < KINDS; kind++) {
        size_t told = 0;

        make(&first, kind, 0, PAYLOAD);
        for (size_t bit = 0; bit < 8 * first.layout.payload; bit++) {
            make(&next, kind, 1, PAYLOAD);
            next.bytes[bit / 8] ^= (uint8_t)(1U << bit % 8);
            if (re_frame_parse(&next.frame, !(kind & TUN), &next.layout))
                told += measure() != REFUSED;
        }
        assert_true(told >= 8 * UDP_HEADER);
    }
}

TEST(marks_and_another_way_are_told)
{
    make(&first, 0, 0, PAYLOAD);
    make(&next, 0, 0, PAYLOAD);
    parcel_ip(&next)[IPV4_CLASS] = 3;
    parcel_ip(&next)[IPV4_TTL]--;
    parcel_tcp(&next)[TCP_FLAGS] |= TCP_CWR | TCP_PSH;
    assert_int_equal(measure(), REFUSED); /* for IP's checksum is wrong now */
    parcel_mend(&next);
    assert_int_equal(measure(), 6);
}

TEST(timestamps_that_move_together_are_told_once)
{
    make(&first, 0, 0, PAYLOAD);
    make(&next, 0, 0, PAYLOAD);
    re_put(parcel_tcp(&next) + TCP_HEADER + 4, 100, 4);
    re_put(parcel_tcp(&next) + TCP_HEADER + 8, 100, 4);
    assert_int_equal(measure(), 2);
}

TEST(further_options_go_as_they_are)
{
    for (size_t words = 1; words <= 7; words++) {
        make(&first, 0, 0, PAYLOAD);
        make(&next, 0, 0, PAYLOAD);
        parcel_tcp(&next)[TCP_OFFSET] = (uint8_t)((8 + words) << 4);
        parse(&next, 0);
        assert_int_equal(measure(), 3 + 4 * words);
    }
}

TEST(padding_and_offloads_are_kept)
{
    make(&first, FINISHED, 0, 0);
    make(&next, FINISHED, 0, 0);
    next.frame.length += 6;
    assert_int_equal(measure(), 4);
    make(&next, 0, 0, (size_t)50 * SEGMENT);
    assert_int_equal(measure(), 4);
    next.frame.offload.ecn = true;
    assert_int_equal(measure(), 4);
    make(&first, UDP, 0, PAYLOAD);
    make(&next, UDP, 0, PAYLOAD);
    next.frame.offload.checksum_start += UDP_HEADER; /* as for a tunnel's inner packet */
    assert_int_equal(measure(), REFUSED);
}

TEST(a_header_cannot_grow_beyond_what_its_protocol_allows)
{
    static const struct {
        unsigned kind;
        uint8_t words;
        bool fails;
    } cases[] = {{0, 7, false}, {0, 8, true}, {UDP, 1, true}};

    for (size_t i = 0; i < RE_COUNT(cases); i++) {
        const uint8_t wire[64] = {0x80, 0x04, cases[i].words};
        struct re_reader reader = re_reader(wire, sizeof wire);
        struct re_changes changes;
        struct re_stencil stencil;
        struct re_slice slice;

        make(&first, cases[i].kind, 0, PAYLOAD);
        slice = re_frame_whole(&first.frame, &first.layout);
        stencil = re_stencil_cut(&slice, &first.layout);
        re_stencil_read_changes(&stencil, &reader, &changes);
        assert_int_equal(reader.failed, cases[i].fails);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_headers_of_a_flow_take_a_few_bytes),
        cmocka_unit_test(any_flipped_bit_comes_out_or_is_refused),
        cmocka_unit_test(marks_and_another_way_are_told),
        cmocka_unit_test(timestamps_that_move_together_are_told_once),
        cmocka_unit_test(further_options_go_as_they_are),
        cmocka_unit_test(padding_and_offloads_are_kept),
        cmocka_unit_test(a_header_cannot_grow_beyond_what_its_protocol_allows),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
