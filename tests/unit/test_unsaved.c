/* How flows are profiled, and the tally of what saved nothing, as a receiver keeps it. */
#include "tests/unit/libre_support.h"

#include "libre/codec/unsaved.h"

enum {
    CLIENT_PORT = 40000, /* the source of every packet */
    PORT = 50000,
    BULK = 1000,
};

#define TEXT(literal)                                                                              \
    {                                                                                              \
        (const uint8_t *)(literal), sizeof(literal) - 1                                            \
    }
#define HELLO "\x16\3\1\2\0\1\0\1\xfc\3\3\0"
#define SSL_REQUEST "\0\0\0\x08\x04\xd2\x16\x2f"
#define GZIP "\x1f\x8b\x08\0"
#define OK "HTTP/1.1 200 OK\r\nServer: s\r\n"
#define ENCODED OK "content-Encoding: br\r\n\r\n"

static struct re_intake intake;
static struct re_settings rules;
static struct re_counters counters;

static void begin(void)
{
    memset(&intake, 0, sizeof intake);
    rules = re_settings_default();
    counters = (struct re_counters){0};
}

/* The frame has a block of its own, so that the sanitizer sees a read past its end. */
static size_t arrive(uint16_t port, uint8_t flags, struct re_bytes payload)
{
    uint8_t bytes[PACKET_HEADER_MAX + BULK];
    struct re_frame frame = packet_build(
        &(struct packet){.version = 4, .protocol = RE_TCP, .port = port, .flags = flags}, payload,
        bytes);
    uint8_t *copy = malloc(frame.length);
    struct re_layout layout;

    frame.data = memcpy(copy, bytes, frame.length);
    assert_true(re_frame_parse(&frame, true, &layout));
    re_intake_take(&intake, &rules, &counters, &frame, &layout, 1);
    free(copy);
    return frame.length;
}

static size_t arrive_bulk(uint16_t port)
{
    return arrive(port, PACKET_ACK, noise(1, BULK));
}

static void open_connection(uint16_t port, uint8_t flags)
{
    arrive(port, PACKET_SYN | flags, noise(1, 0));
}

static const struct re_unsaved_entry *largest(void)
{
    assert_true(re_unsaved_sort(&intake.unsaved) > 0);
    return intake.unsaved.entries;
}

static const struct {
    enum re_kind kind;
    struct re_bytes payloads[3];
} openings[] = {
    {RE_KIND_SSH, {TEXT("SSH-2.0-OpenSSH_9.2\r\n")}},
    {RE_KIND_TLS, {TEXT(HELLO)}},
    {RE_KIND_TLS, {TEXT("EHLO a\r\n"), TEXT("STARTTLS\r\n"), TEXT(HELLO)}},
    {RE_KIND_TLS, {TEXT("S"), TEXT(HELLO)}},
    {RE_KIND_POSTGRESQL_TLS, {TEXT(SSL_REQUEST), TEXT(HELLO)}},
    {RE_KIND_OTHER, {TEXT(SSL_REQUEST), TEXT("\0\0\0\x29\0\3\0\0user\0postgres")}},
    {RE_KIND_COMPRESSED, {TEXT(GZIP)}},
    {RE_KIND_COMPRESSED, {TEXT("\x28\xb5\x2f\xfd")}},
    {RE_KIND_COMPRESSED, {TEXT("\3757zXZ\0")}},
    {RE_KIND_COMPRESSED, {TEXT("BZh91AY&SY")}},
    {RE_KIND_OTHER, {TEXT("BZh9 is no archive")}},
    {RE_KIND_OTHER, {TEXT("a plain archive"), TEXT(GZIP), TEXT(ENCODED)}},
    {RE_KIND_COMPRESSED_HTTP, {TEXT(ENCODED)}},
    {RE_KIND_COMPRESSED_HTTP, {TEXT(OK "\r\n"), TEXT(ENCODED)}},
    {RE_KIND_OTHER, {TEXT(ENCODED), TEXT(OK "\r\ntext"), TEXT(GZIP)}},
    {RE_KIND_OTHER, {TEXT(OK "Content-Encoding:  identity\r\n\r\n")}},
    {RE_KIND_OTHER, {TEXT(OK "\r\nContent-Encoding: gzip\r\n")}},
    {RE_KIND_OTHER, {TEXT("POST / HTTP/1.1\r\nAccept-Encoding: gzip\r\n\r\n")}},
    {RE_KIND_COMPRESSED, {TEXT(OK "\r\n" GZIP)}},
    {RE_KIND_COMPRESSED, {TEXT(OK "\r\n"), TEXT(GZIP)}},
    {RE_KIND_COMPRESSED,
     {TEXT("GET / HTTP/1.1\r\n\r\n"), TEXT("PATCH / HTTP/1.1\n\n8000\r\n" GZIP)}},
    {RE_KIND_ENCRYPTED_SMB, {TEXT("\0\0\0\x40\xfeSMB"), TEXT("\0\1\0\0\xfdSMB")}},
    {RE_KIND_OTHER, {TEXT("\0\1\0\0\xfdSMB"), TEXT("\0\1\0\0\xfeSMB")}},
};

static void play_opening(size_t number, size_t most)
{
    begin();
    open_connection(PORT, 0);
    for (size_t i = 0; i < RE_COUNT(openings[number].payloads); i++) {
        struct re_bytes payload = openings[number].payloads[i];

        if (payload.length > 0)
            arrive(PORT, PACKET_ACK, (struct re_bytes){payload.data, RE_MIN(payload.length, most)});
    }
    arrive_bulk(PORT);
}

TEST(a_flow_is_known_by_its_first_bytes_on_any_port)
{
    for (size_t i = 0; i < RE_COUNT(openings); i++) {
        play_opening(i, SIZE_MAX);
        assert_string_equal(re_kind_names[largest()->service.kind],
                            re_kind_names[openings[i].kind]);
        assert_int_equal(largest()->service.port, PORT);
    }
}

TEST(an_opening_that_is_cut_short_gets_no_kind_that_it_lacks)
{
    for (size_t i = 0; i < RE_COUNT(openings); i++)
        for (size_t most = 1; most < sizeof ENCODED && openings[i].payloads[1].length == 0;
             most++) {
            play_opening(i, most);
            if (largest()->service.kind != RE_KIND_OTHER)
                assert_int_equal(largest()->service.kind, openings[i].kind);
        }
}

TEST(a_server_is_known_by_its_answer)
{
    begin();
    open_connection(1, PACKET_ACK);
    arrive(1, PACKET_ACK, (struct re_bytes)TEXT("S"));
    arrive(1, PACKET_ACK, (struct re_bytes)TEXT(HELLO));
    arrive_bulk(1);
    assert_int_equal(largest()->service.kind, RE_KIND_POSTGRESQL_TLS);
    assert_int_equal(largest()->service.port, CLIENT_PORT);
}

TEST(ports_tell_the_kind_only_where_the_opening_was_missed)
{
    begin();
    arrive_bulk(22);
    assert_int_equal(largest()->service.kind, RE_KIND_SSH);
    begin();
    open_connection(22, 0);
    arrive_bulk(22);
    assert_int_equal(largest()->service.kind, RE_KIND_OTHER);
    begin();
    arrive(PORT, PACKET_ACK, (struct re_bytes)TEXT(GZIP));
    assert_int_equal(largest()->service.kind, RE_KIND_OTHER);
    assert_int_equal(largest()->service.port, CLIENT_PORT);
}

TEST(acks_bypassed_flows_and_frames_that_save_are_not_counted)
{
    const struct re_rule rule = {RE_TCP, 443, 443, {0}};
    size_t length;

    begin();
    rules.rules = &rule;
    rules.rule_count = 1;
    arrive_bulk(443);
    arrive(22, PACKET_ACK, noise(1, 0));
    counters.history_saved_bytes += BULK;
    counters.compression_saved_bytes += BULK / 2;
    arrive_bulk(22);
    arrive_bulk(22);
    assert_int_equal(re_unsaved_sort(&intake.unsaved), 0);
    length = arrive_bulk(22);
    assert_int_equal(largest()->bytes, length);
}

TEST(a_heavy_port_stands_out_among_any_number_of_light_ones)
{
    uint64_t heavy = 0;
    uint64_t all = 0;

    begin();
    for (uint16_t port = 1000; port < 3000; port++) {
        all += arrive_bulk(port);
        if (port >= 2000 && port % 4 == 0)
            heavy += arrive_bulk(22);
    }
    assert_int_equal(re_unsaved_sort(&intake.unsaved), RE_UNSAVED_SERVICES);
    assert_int_equal(largest()->service.port, 22);
    assert_in_range(largest()->bytes, heavy - (all + heavy) / RE_UNSAVED_SERVICES, heavy);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_flow_is_known_by_its_first_bytes_on_any_port),
        cmocka_unit_test(an_opening_that_is_cut_short_gets_no_kind_that_it_lacks),
        cmocka_unit_test(a_server_is_known_by_its_answer),
        cmocka_unit_test(ports_tell_the_kind_only_where_the_opening_was_missed),
        cmocka_unit_test(acks_bypassed_flows_and_frames_that_save_are_not_counted),
        cmocka_unit_test(a_heavy_port_stands_out_among_any_number_of_light_ones),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
