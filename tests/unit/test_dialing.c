#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

#include "tests/unit/two_hosts.h"

enum {
    STRANGERS = 1000
};

static void a_refusing_host_is_called_until_it_listens(void **state)
{
    (void)state;
    hosts_dial("::1", "7470");
    hosts_await_failure(&client, FAILURE_REFUSED, "refused");
    hosts_await_failure(&client, FAILURE_REFUSED, "refused");
    hosts_listen("7470");
    hosts_await_channel();
    assert_int_equal(channel_remote_address(server.channel)->ss_family, AF_INET6);
}

static void restart_server(void)
{
    listener_close(listener);
    channel_close(server.channel);
    server.channel = NULL;
    client.messages = 0;
    hosts_await_failure(&client, FAILURE_CLOSED, "closed");
    hosts_listen("7470");
    dialer_start(dialer);
}

static void a_restarted_host_is_called_again(void **state)
{
    (void)state;
    hosts_connect();
    restart_server();
    hosts_await_channel();
    assert_int_equal(client.channels, 2);
}

static void an_unexpected_server_key_is_named(void **state)
{
    char text[KEY_TEXT_SIZE];

    (void)state;
    client.trusted.bytes[0] ^= 1;
    key_format(server.key.bytes, text);
    hosts_listen("7470");
    hosts_dial("127.0.0.1", "7470");
    hosts_await_failure(&client, FAILURE_WRONG_KEY, text);
    assert_int_equal(client.channels + server.channels, 0);
}

static void an_unknown_client_learns_why(void **state)
{
    (void)state;
    server.trusted.bytes[0] ^= 1;
    hosts_listen("7470");
    hosts_dial("127.0.0.1", "7470");
    hosts_await_failure(&client, FAILURE_WRONG_KEY, "does not accept");
    assert_int_equal(client.channels + server.channels, 0);
    assert_true(listener_refused(listener) > 0);
}

static void a_name_is_looked_up_at_each_retry(void **state)
{
    (void)state;
    hosts_listen("127.0.0.3:7470");
    hosts_dial("peer.test", "7470");
    hosts_await_failure(&client, FAILURE_NAME_NOT_FOUND, "peer.test");
    sandbox_write("hosts", "127.0.0.2 peer.test\n");
    RUN_UNTIL(client.failure.kind == FAILURE_REFUSED);
    sandbox_write("hosts", "127.0.0.3 peer.test\n");
    hosts_await_channel();
}

/* A full queue makes the kernel ignore further calls. */
static void fall_silent(const char *address, int descriptors[2])
{
    descriptors[0] = sandbox_bind(address, SOCK_STREAM | SOCK_NONBLOCK);
    assert_int_equal(listen(descriptors[0], 0), 0);
    descriptors[1] = sandbox_connect(address);
}

static void a_silent_host_gives_no_answer(void **state)
{
    int silent[2];

    (void)state;
    fall_silent("127.0.0.9:7470", silent);
    hosts_dial("127.0.0.9", "7470");
    hosts_await_failure(&client, FAILURE_NO_ANSWER, "no answer");
    close(silent[0]);
    close(silent[1]);
}

static void every_address_is_tried(void **state)
{
    int silent[2];

    (void)state;
    fall_silent("127.0.0.5:7470", silent);
    sandbox_write("hosts", "127.0.0.4 peer.test\n127.0.0.5 peer.test\n127.0.0.6 peer.test\n");
    hosts_listen("127.0.0.6:7470");
    hosts_dial("peer.test", "7470");
    hosts_await_channel();
    assert_int_equal(client.failures, 0);
    assert_int_equal(server.channels, 1);
    close(silent[0]);
    close(silent[1]);
}

static void the_last_answer_serves_while_dns_hangs(void **state)
{
    int dns = sandbox_bind("127.0.0.1:53", SOCK_DGRAM);
    char query;

    (void)state;
    sandbox_write("hosts", "127.0.0.1 peer.test\n");
    hosts_listen("7470");
    hosts_dial("peer.test", "7470");
    hosts_await_channel();
    sandbox_write("hosts", "");
    restart_server();
    hosts_await_channel();
    assert_int_equal(recv(dns, &query, 1, 0), 1);
    assert_int_equal(client.failures, 0);
    close(dns);
}

static void a_peer_gets_past_a_thousand_strangers(void **state)
{
    static const char slow_hello[] = "\x16\x03\x01\x01";
    int strangers[STRANGERS];

    (void)state;
    hosts_listen("7470");
    for (size_t i = 0; i < STRANGERS; i++) {
        strangers[i] = sandbox_connect("127.0.0.1:7470");
        sandbox_send(strangers[i], slow_hello, i % sizeof slow_hello);
    }
    hosts_dial("127.0.0.1", "7470");
    hosts_await_channel();
    assert_true(listener_refused(listener) >= STRANGERS - LISTENER_HANDSHAKES_MAX);

    /* The rest time out, and the peer stays. */
    RUN_UNTIL(listener_refused(listener) >= STRANGERS);
    assert_non_null(server.channel);
    for (size_t i = 0; i < STRANGERS; i++)
        close(strangers[i]);
}

static void the_listener_outlasts_a_lack_of_descriptors(void **state)
{
    struct rlimit usual;

    (void)state;
    hosts_listen("7470");

    int stranger = sandbox_connect("127.0.0.1:7470");

    close(stranger);
    getrlimit(RLIMIT_NOFILE, &usual);
    setrlimit(RLIMIT_NOFILE, &(struct rlimit){(rlim_t)stranger, usual.rlim_max});
    for (int i = 0; i < 10; i++)
        uv_run(&loop, UV_RUN_NOWAIT);
    setrlimit(RLIMIT_NOFILE, &usual);
    assert_int_equal(listener_refused(listener), 0);
    hosts_dial("127.0.0.1", "7470");
    hosts_await_channel();
    assert_int_equal(listener_refused(listener), 1);
}

static void a_port_in_use_is_named(void **state)
{
    struct sockaddr_storage address = sandbox_address("7470");
    struct error error;

    (void)state;
    hosts_listen("7470");
    assert_null(
        listener_open(&loop, server.tls, &address, (struct marking){0}, NULL, NULL, &error));
    assert_non_null(strstr(error.text, "[::]:7470: Address already in use"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        HOSTS_TEST(a_refusing_host_is_called_until_it_listens),
        HOSTS_TEST(a_restarted_host_is_called_again),
        HOSTS_TEST(an_unexpected_server_key_is_named),
        HOSTS_TEST(an_unknown_client_learns_why),
        HOSTS_TEST(a_name_is_looked_up_at_each_retry),
        HOSTS_TEST(a_silent_host_gives_no_answer),
        HOSTS_TEST(every_address_is_tried),
        HOSTS_TEST(a_peer_gets_past_a_thousand_strangers),
        HOSTS_TEST(the_listener_outlasts_a_lack_of_descriptors),
        HOSTS_TEST(a_port_in_use_is_named),
        HOSTS_TEST(the_last_answer_serves_while_dns_hangs),
    };

    sandbox_enter();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
