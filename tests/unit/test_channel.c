#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "common/address.h"
#include "daemon/control/allowance.h"
#include "tests/unit/two_hosts.h"

/* A message whose line has `length` bytes. */
static json_t *message_of(size_t length)
{
    static char filler[CHANNEL_LINE_MAX];

    memset(filler, 'x', sizeof filler);
    return json_pack("{s:s%}", "a", filler, length - strlen("{\"a\":\"\"}\n"));
}

static void assert_address(const struct sockaddr_storage *address, const char *start)
{
    char text[ADDRESS_TEXT_SIZE];

    address_format(address, text);
    assert_int_equal(address->ss_family, AF_INET);
    assert_memory_equal(text, start, strlen(start));
}

static void both_ends_agree(void **state)
{
    uint8_t ours[32];
    uint8_t theirs[32];

    (void)state;
    hosts_listen("7470");
    hosts_dial("127.0.0.2", "127.0.0.3:7470");
    hosts_await_channel();
    assert_memory_equal(channel_peer_key(server.channel), &client.key, KEY_SIZE);
    assert_memory_equal(channel_peer_key(client.channel), &server.key, KEY_SIZE);
    assert_address(channel_local_address(server.channel), "127.0.0.2:7470");
    assert_address(channel_remote_address(server.channel), "127.0.0.3:");
    assert_address(channel_local_address(client.channel), "127.0.0.3:");
    assert_true(channel_export(client.channel, "label", "1", 1, ours, sizeof ours));
    assert_true(channel_export(server.channel, "label", "1", 1, theirs, sizeof theirs));
    assert_memory_equal(ours, theirs, sizeof ours);
    assert_true(channel_export(server.channel, "label", "2", 1, theirs, sizeof theirs));
    assert_memory_not_equal(ours, theirs, sizeof ours);
}

static void megabytes_pass_in_small_segments(void **state)
{
    json_t *message = message_of(CHANNEL_LINE_MAX);
    size_t count = CHANNEL_QUEUE_MAX / CHANNEL_LINE_MAX;

    (void)state;
    hosts_connect();
    for (size_t i = 0; i < count; i++)
        assert_true(channel_send(server.channel, message));
    assert_int_equal(channel_queued(server.channel), CHANNEL_QUEUE_MAX);
    assert_false(channel_has_room(server.channel));
    RUN_UNTIL(client.messages == 1 + count);
    assert_true(json_equal(client.last_message, message));
    assert_true(channel_has_room(server.channel));
    json_decref(message);

    struct tcp_traffic sent = channel_traffic(server.channel);
    struct tcp_traffic received = channel_traffic(client.channel);
    uint64_t least = CHANNEL_QUEUE_MAX + CHANNEL_QUEUE_MAX / TCP_CONTROL_MSS * 66;

    assert_in_range(sent.sent_bytes, least, 2 * least);
    assert_in_range(received.received_bytes, least, sent.sent_bytes);
    assert_true(received.sent_bytes > 66 * received.sent_segments);
}

static void a_full_queue_closes_from_the_loop(void **state)
{
    json_t *message = message_of(CHANNEL_LINE_MAX);

    (void)state;
    hosts_connect();
    while (channel_send(client.channel, message))
        continue;
    json_decref(message);
    assert_int_equal(client.failures, 0);
    hosts_await_failure(&client, FAILURE_PROTOCOL, "does not read");
}

static void an_oversized_message_is_not_sent(void **state)
{
    json_t *message = message_of(CHANNEL_LINE_MAX + 1);

    (void)state;
    hosts_connect();
    assert_false(channel_send(client.channel, message));
    json_decref(message);
    hosts_await_failure(&client, FAILURE_PROTOCOL, "too long");
    hosts_await_failure(&server, FAILURE_CLOSED, "closed");
}

static void last_words_arrive_and_closing_ends_the_calls(void **state)
{
    json_t *message = json_object();

    (void)state;
    hosts_connect();
    server.close_on_message = true;
    assert_true(channel_send(client.channel, message));
    assert_true(channel_send(client.channel, message));
    json_decref(message);
    channel_close(client.channel);
    client.channel = NULL;
    RUN_UNTIL(!server.channel);
    assert_int_equal(server.messages, 1);
    assert_int_equal(server.failures + client.failures, 0);
}

static void a_sender_that_asks_for_room_is_never_cut_off(void **state)
{
    json_t *message = json_object();
    size_t sent = 0;

    (void)state;
    hosts_connect();
    for (; channel_has_room(client.channel); sent++)
        assert_true(channel_send(client.channel, message));
    json_decref(message);
    assert_in_range(sent, 8000, 9000);
    RUN_UNTIL(server.messages == sent);
    assert_int_equal(server.failures, 0);
}

static bool allow_any(void *context, const struct public_key *key)
{
    (void)context;
    (void)key;
    return true;
}

/* A client with the right key that is bound by no rule of the channel. */
static SSL *raw_client(void)
{
    static struct tls_pin pin = {allow_any, NULL};
    int descriptor = sandbox_connect("127.0.0.1:7470");

    fcntl(descriptor, F_SETFL, O_NONBLOCK);
    return tls_wrap(client.tls, descriptor, true, &pin);
}

static void raw_close(SSL *ssl)
{
    close(SSL_get_fd(ssl));
    SSL_free(ssl);
}

static void repeat_until_closed(const char *text, const char *words)
{
    SSL *ssl = raw_client();

    for (uint64_t end = sandbox_deadline_ms(); server.failures == 0; sandbox_turn(end))
        SSL_write(ssl, text, (int)strlen(text));
    hosts_await_failure(&server, FAILURE_PROTOCOL, words);
    raw_close(ssl);
}

static void bad_lines_close_with_their_cause(void **state)
{
    static char text[16001];

    (void)state;
    hosts_listen("7470");
    repeat_until_closed("nonsense\n", "malformed");
    repeat_until_closed("[1]\n", "an object is expected");
    repeat_until_closed("{\"a\":1,\"a\":2}\n", "duplicate");
    repeat_until_closed("{\"a\":\"\xff\"}\n", "malformed");
    memset(text, '[', sizeof text - 1);
    repeat_until_closed(text, "oversized");
    text[sizeof text - 2] = '\n';
    repeat_until_closed(text, "malformed");
    assert_int_equal(server.messages, 0);
    for (size_t i = 0; i + 1 < sizeof text; i++)
        text[i] = "{ }\n"[i % 4];
    repeat_until_closed(text, "flood");
}

static void a_client_without_a_certificate_is_refused(void **state)
{
    (void)state;
    hosts_listen("7470");

    SSL *ssl = raw_client();

    SSL_certs_clear(ssl);
    for (uint64_t end = sandbox_deadline_ms(); listener_refused(listener) == 0; sandbox_turn(end))
        SSL_do_handshake(ssl);
    assert_int_equal(server.channels, 0);
    raw_close(ssl);
}

static void the_allowance_refills_but_never_above_full(void **state)
{
    struct allowance allowance = {0};

    (void)state;
    allowance_charge(&allowance, ALLOWANCE_BYTES, 1000000);
    assert_false(allowance_exceeded(&allowance, 1000000));
    allowance_charge(&allowance, 2 * ALLOWANCE_BYTES_PER_MS, 1000000);
    assert_true(allowance_exceeded(&allowance, 1000001));
    assert_false(allowance_exceeded(&allowance, 1000002));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        HOSTS_TEST(both_ends_agree),
        HOSTS_TEST(megabytes_pass_in_small_segments),
        HOSTS_TEST(a_full_queue_closes_from_the_loop),
        HOSTS_TEST(an_oversized_message_is_not_sent),
        HOSTS_TEST(last_words_arrive_and_closing_ends_the_calls),
        HOSTS_TEST(a_sender_that_asks_for_room_is_never_cut_off),
        HOSTS_TEST(bad_lines_close_with_their_cause),
        HOSTS_TEST(a_client_without_a_certificate_is_refused),
        cmocka_unit_test(the_allowance_refills_but_never_above_full),
    };

    sandbox_enter();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
