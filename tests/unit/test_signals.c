/* What a queue may do to TCP's signals: leave out an ack, and mark a frame. */
#include "libre/base/ecn.h"
#include "libre/base/tcp.h"
#include "tests/unit/parcel.h"

enum {
    BLOCKS_MAX = 3,
};

/* The numbers of a test wrap at 1000. */
#define ORIGIN (UINT32_MAX - 999)

struct ack {
    uint32_t number;
    uint32_t blocks[BLOCKS_MAX][2];
};

static struct parcel older;
static struct parcel newer;

static void make_ack(struct parcel *parcel, struct ack ack)
{
    struct re_writer writer;
    size_t count = 0;

    parcel_make(parcel, tcp_at(80, 50), 0);
    re_put(parcel_tcp(parcel) + TCP_ACKNOWLEDGED, (uint32_t)(ORIGIN + ack.number), 4);
    while (count < BLOCKS_MAX && ack.blocks[count][1] != 0)
        count++;
    writer = re_writer(parcel->bytes + parcel->frame.length, 4 + sizeof ack.blocks);
    if (count > 0)
        re_write_fixed(&writer, 0x01010502 + 8 * count, 4);
    for (size_t i = 0; i < 2 * count; i++)
        re_write_fixed(&writer, (uint32_t)(ORIGIN + ack.blocks[i / 2][i % 2]), 4);
    parcel->frame.length += writer.length;
    parcel_tcp(parcel)[TCP_OFFSET] =
        (uint8_t)((parcel->frame.length - parcel->layout.transport) / 4 << 4);
    parcel_mend(parcel);
}

static bool supersedes(void)
{
    return re_tcp_supersedes(&newer.frame, &newer.layout, &older.frame, &older.layout);
}

static bool thins(struct ack one, struct ack next)
{
    make_ack(&older, one);
    make_ack(&newer, next);
    return supersedes();
}

static void make_pair(void)
{
    assert_true(thins((struct ack){.number = 900}, (struct ack){.number = 1100}));
}

TEST(duplicate_and_overtaken_acks_stay)
{
    make_pair();
    assert_false(thins((struct ack){.number = 900}, (struct ack){.number = 900}));
    assert_false(thins((struct ack){.number = 1100}, (struct ack){.number = 900}));
    assert_false(thins((struct ack){.number = 900}, (struct ack){900, {{950, 960}}}));
}

TEST(an_ack_goes_only_if_the_next_has_all_its_blocks)
{
    const struct ack ack = {100, {{900, 1100}, {300, 400}}};

    assert_true(thins(ack, (struct ack){100, {{900, 1200}, {300, 400}}}));
    assert_true(thins(ack, (struct ack){100, {{300, 1100}}}));
    assert_true(thins(ack, (struct ack){400, {{900, 1100}}}));
    assert_true(thins(ack, (struct ack){.number = 1100}));
    assert_false(thins(ack, (struct ack){.number = 1099}));
    assert_false(thins(ack, (struct ack){100, {{901, 1200}, {300, 400}}}));
    assert_false(thins(ack, (struct ack){100, {{900, 1099}, {300, 400}}}));
    assert_false(thins(ack, (struct ack){100, {{1500, 1600}, {1300, 1400}, {900, 1100}}}));
}

/* RFC 2883: the first block lies below the ack, or within the second. */
TEST(the_report_of_a_duplicate_segment_stays)
{
    assert_false(thins((struct ack){1100, {{900, 950}}}, (struct ack){.number = 2000}));
    assert_false(thins((struct ack){100, {{900, 950}, {800, 1100}}}, (struct ack){.number = 2000}));
    assert_false(
        thins((struct ack){100, {{900, 950}, {900, 950}}}, (struct ack){100, {{900, 1100}}}));
}

/* A probe bears an old sequence number, so that its receiver answers it and ignores its ack. */
TEST(a_probe_is_no_ack)
{
    for (unsigned which = 0; which < 2; which++) {
        make_pair();
        parcel_tcp(which ? &older : &newer)[TCP_SEQUENCE + 3]--;
        assert_false(supersedes());
    }
}

TEST(flags_must_agree_and_be_those_of_an_ack)
{
    for (unsigned which = 1; which <= 3; which++) {
        for (unsigned flag = 1; flag <= TCP_CWR; flag *= 2) {
            make_pair();
            parcel_tcp(&older)[TCP_FLAGS] ^= (uint8_t)(which & 1 ? flag : 0);
            parcel_tcp(&newer)[TCP_FLAGS] ^= (uint8_t)(which & 2 ? flag : 0);
            assert_int_equal(supersedes(), which == 3 && flag >= TCP_ECE);
        }
    }
    make_pair();
    parcel_tcp(&older)[TCP_OFFSET] |= 1; /* of accurate ECN */
    assert_false(supersedes());
}

TEST(data_and_strange_options_keep_an_ack)
{
    /* In place of the timestamps' kind and length. */
    static const uint16_t options[] = {0x1e0a, 0x1d0a, 0x0800, 0x0801, 0x080b, 0x0509};

    for (unsigned which = 0; which < 2; which++) {
        struct parcel *parcel = which ? &older : &newer;

        for (size_t i = 0; i < RE_COUNT(options); i++) {
            make_pair();
            re_put(parcel_tcp(parcel) + TCP_HEADER + 2, options[i], 2);
            assert_false(supersedes());
        }
        make_pair();
        parcel->frame.length++;
        parcel_mend(parcel);
        assert_false(supersedes());
    }
}

TEST(an_ack_of_another_flow_or_with_a_mark_stays)
{
    make_pair();
    parcel_tcp(&older)[1]++;
    parcel_parse(&older);
    assert_false(supersedes());

    make_pair();
    parcel_ip(&older)[IPV4_CLASS] = RE_ECN_MARKED;
    parcel_mend(&older);
    assert_false(supersedes());
}

TEST(a_mark_changes_two_bits_and_only_for_a_sender_that_listens)
{
    for (unsigned kind = 0; kind < 2 * (UINT8_MAX + 1); kind++) {
        struct packet packet = tcp_at(80, 0);
        unsigned class = kind / 2;
        bool listens = (class & RE_ECN_MARKED) != 0;

        packet.version = kind & 1 ? 6 : 4;
        packet.vlan = 7;
        for (unsigned marked = 0; marked < 2; marked++) {
            struct parcel *parcel = marked ? &newer : &older;
            unsigned value = class | (marked && listens ? RE_ECN_MARKED : 0);

            parcel_make(parcel, packet, 10);
            re_put(parcel_ip(parcel), kind & 1 ? 0x600f | value << 4 : 0x4500 | value, 2);
            parcel_mend(parcel);
        }
        assert_int_equal(re_ecn_mark(older.bytes, &older.layout), listens);
        assert_true(packet_equal(&older.frame, &newer.frame));
    }
    parcel_make(&older, (struct packet){.version = 0}, 40);
    memset(older.bytes + RE_ETHERNET_HEADER, 0x66, 40);
    assert_false(re_ecn_mark(older.bytes, &older.layout));
}

TEST(a_mark_leaves_every_checksum_as_right_or_wrong_as_it_was)
{
    uint8_t *ip;

    parcel_make(&older, tcp_at(80, 0), 0);
    ip = parcel_ip(&older);
    for (uint32_t checksum = 0; checksum <= UINT16_MAX; checksum++) {
        for (unsigned class = 1; class <= RE_ECN_MARKED; class ++) {
            uint16_t before;

            ip[IPV4_CLASS] = (uint8_t) class;
            re_put(ip + IPV4_CHECKSUM, checksum, 2);
            before = packet_sum(0, ip, IPV4_HEADER);
            assert_true(re_ecn_mark(older.bytes, &older.layout));
            assert_int_equal(packet_sum(0, ip, IPV4_HEADER), before);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(duplicate_and_overtaken_acks_stay),
        cmocka_unit_test(an_ack_goes_only_if_the_next_has_all_its_blocks),
        cmocka_unit_test(the_report_of_a_duplicate_segment_stays),
        cmocka_unit_test(a_probe_is_no_ack),
        cmocka_unit_test(flags_must_agree_and_be_those_of_an_ack),
        cmocka_unit_test(data_and_strange_options_keep_an_ack),
        cmocka_unit_test(an_ack_of_another_flow_or_with_a_mark_stays),
        cmocka_unit_test(a_mark_changes_two_bits_and_only_for_a_sender_that_listens),
        cmocka_unit_test(a_mark_leaves_every_checksum_as_right_or_wrong_as_it_was),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
