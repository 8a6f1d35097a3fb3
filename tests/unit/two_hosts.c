#include "tests/unit/two_hosts.h"

#include <string.h>

struct host server, client;
struct listener *listener;
struct dialer *dialer;

static void on_message(void *context, struct channel *channel, json_t *message)
{
    struct host *host = context;

    host->messages++;
    json_decref(host->last_message);
    host->last_message = json_incref(message);
    if (host->close_on_message) {
        channel_close(channel);
        host->channel = NULL;
    }
}

static void on_failed(void *context, const struct failure *failure)
{
    struct host *host = context;

    host->failures++;
    host->failure = *failure;
}

static void on_closed(void *context, struct channel *channel, const struct failure *failure)
{
    struct host *host = context;

    assert_true(channel_traffic(channel).sent_bytes > 0);
    host->channel = NULL;
    on_failed(host, failure);
}

static void on_established(void *context, struct channel *channel)
{
    static const struct channel_handler handler = {.message = on_message, .closed = on_closed};
    struct host *host = context;
    json_t *greeting = json_object();

    channel_close(host->channel);
    host->channel = channel;
    host->channels++;
    channel_adopt(channel, &handler, host);
    if (!channel_dialled(channel))
        assert_true(channel_send(channel, greeting));
    json_decref(greeting);
}

static bool is_known(void *context, const struct public_key *key)
{
    const struct host *host = context;

    return memcmp(key, &host->trusted, sizeof *key) == 0;
}

static void set_up(struct host *host)
{
    struct private_key key;
    struct error error;

    assert_true(key_generate(&key));
    *host = (struct host){.tls = tls_new(&key, &error)};
    assert_non_null(host->tls);
    assert_true(key_public(&key, &host->key));
}

int hosts_set_up(void **state)
{
    (void)state;
    set_up(&server);
    set_up(&client);
    server.trusted = client.key;
    client.trusted = server.key;
    listener = NULL;
    dialer = NULL;
    sandbox_write("hosts", "");
    return 0;
}

static void tear_down(struct host *host)
{
    channel_close(host->channel);
    json_decref(host->last_message);
    tls_free(host->tls);
}

int hosts_tear_down(void **state)
{
    (void)state;
    dialer_free(dialer);
    listener_close(listener);
    tear_down(&client);
    tear_down(&server);
    sandbox_check_loop();
    return 0;
}

void hosts_listen(const char *address)
{
    static const struct listener_handler handler = {is_known, on_established};
    struct sockaddr_storage local = sandbox_address(address);
    struct error error;

    listener =
        listener_open(&loop, server.tls, &local, (struct marking){0}, &handler, &server, &error);
    if (!listener)
        fail_msg("%s", error.text);
}

void hosts_dial(const char *name, const char *source)
{
    static const struct dialer_handler handler = {on_established, on_failed, NULL};
    struct config_peer peer = {.public_key = client.trusted, .endpoint.port = 7470};
    struct config config = {.listen = sandbox_address(source), .keepalive_ms = 1000};

    snprintf(peer.endpoint.host, sizeof peer.endpoint.host, "%s", name);
    dialer = dialer_new(&loop, client.tls, &config, &peer, &handler, &client);
    dialer_start(dialer);
}

void hosts_await_channel(void)
{
    RUN_UNTIL(client.channel && client.messages > 0);
}

void hosts_connect(void)
{
    hosts_listen("7470");
    hosts_dial("127.0.0.1", "7470");
    hosts_await_channel();
}

void hosts_await_failure(struct host *host, enum failure_kind kind, const char *words)
{
    RUN_UNTIL(host->failures > 0);
    if (host->failure.kind != kind || !strstr(host->failure.cause.text, words))
        fail_msg("kind %d: %s", host->failure.kind, host->failure.cause.text);
    host->failures = 0;
}
