#include "daemon/control/channel.h"

#include <errno.h>
#include <fcntl.h>
#include <openssl/err.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "daemon/control/allowance.h"
#include "daemon/system/buffer.h"
#include "daemon/system/watch.h"
#include "libre/base/util.h"

enum {
    RECORD_SIZE = SSL3_RT_MAX_PLAIN_LENGTH,
    RECORDS_PER_TURN = 4,
    SENDER_MARGIN = 3, /* a sender charges itself this many times, to stay clear of the limit */
};

enum state {
    CONNECTING,
    HANDSHAKING,
    AWAITING_ACCEPTANCE,
    ESTABLISHED,
    OVERFLOWED, /* a message could not be queued; the owner is about to hear */
    FAILED,     /* the owner is hearing */
    CLOSED,
};

struct channel {
    struct watch watch;
    enum state state;
    uint64_t connected_ms;
    SSL *ssl;
    struct tls_pin pin;
    bool key_refused;
    struct public_key expected_key;
    struct public_key peer_key;
    struct sockaddr_storage local;
    struct sockaddr_storage remote;
    struct buffer input;
    struct buffer output;
    struct allowance received;
    struct allowance sent;
    struct tcp_traffic traffic;
    struct failure failure;
    const struct channel_handler *handler;
    void *context;
};

static uint64_t now_ms(const struct channel *channel)
{
    return uv_now(channel->watch.poll.loop);
}

/* Tells the owner of `channel->failure`, and closes. */
static void fail(struct channel *channel)
{
    channel->state = FAILED;
    channel->handler->closed(channel->context, channel, &channel->failure);
    channel_close(channel);
}

static void fail_protocol(struct channel *channel, const char *what, const char *detail)
{
    failure_set(&channel->failure, FAILURE_PROTOCOL, "%s: %s", what, detail);
    fail(channel);
}

/* OpenSSL judges a call by what it finds in both. */
static void clear_errors(void)
{
    ERR_clear_error();
    errno = 0;
}

/* After a TLS call that did not succeed: fails the channel unless the call only has to wait. */
static void check_stall(struct channel *channel, int result)
{
    int cause = errno;
    int status = SSL_get_error(channel->ssl, result);

    if (status == SSL_ERROR_WANT_READ || status == SSL_ERROR_WANT_WRITE)
        return;
    if (!channel->key_refused)
        failure_from_tls(&channel->failure, status, cause);
    fail(channel);
}

static bool allows_key(void *context, const struct public_key *key)
{
    struct channel *channel = context;
    bool dialled = channel_dialled(channel);
    char text[KEY_TEXT_SIZE];

    channel->peer_key = *key;
    if (dialled ? memcmp(key, &channel->expected_key, sizeof *key) == 0
                : channel->handler->known(channel->context, key))
        return true;
    channel->key_refused = true;
    key_format(key->bytes, text);
    return failure_set(&channel->failure, FAILURE_WRONG_KEY, "its key %s is %s", text,
                       dialled ? "not the configured `public-key`" : "not that of any peer");
}

/* Records are charged here, because those without data never come out of SSL_read(). */
static void on_tls_event(int writing, int version, int type, const void *bytes, size_t size,
                         SSL *ssl, void *context)
{
    struct channel *channel = context;
    const uint8_t *header = bytes;

    (void)version;
    (void)ssl;
    if (writing || type != SSL3_RT_HEADER || size != SSL3_RT_HEADER_LENGTH)
        return;

    uint64_t length = (uint64_t)header[size - 2] << 8 | header[size - 1];

    allowance_charge(&channel->received, length + ALLOWANCE_ITEM_BYTES, now_ms(channel));
}

static void establish(struct channel *channel)
{
    channel->state = ESTABLISHED;
    watch_cancel_deadline(&channel->watch);
    channel->handler->established(channel->context, channel);
}

static void begin_handshake(struct channel *channel)
{
    channel->state = HANDSHAKING;
    channel->connected_ms = now_ms(channel);
    watch_deadline(&channel->watch, CHANNEL_PATIENCE_MS);
}

static void finish_connecting(struct channel *channel)
{
    int cause = 0;
    socklen_t size = sizeof cause;

    getsockopt(channel->watch.descriptor, SOL_SOCKET, SO_ERROR, &cause, &size);
    if (cause != 0) {
        failure_from_errno(&channel->failure, cause);
        fail(channel);
        return;
    }
    begin_handshake(channel);
    if (channel->handler->connected)
        channel->handler->connected(channel->context, channel);
}

static void shake_hands(struct channel *channel)
{
    clear_errors();

    int result = SSL_do_handshake(channel->ssl);

    if (result != 1)
        check_stall(channel, result);
    else if (channel_dialled(channel))
        channel->state = AWAITING_ACCEPTANCE;
    else
        establish(channel);
}

/* Returns false when no whole line is left. */
static bool deliver_line(struct channel *channel)
{
    size_t length = buffer_line_length(&channel->input);
    json_error_t cause;

    if (length > CHANNEL_LINE_MAX || (length == 0 && channel->input.length >= CHANNEL_LINE_MAX)) {
        fail_protocol(channel, "oversized message", "a line may have 128 KiB");
        return false;
    }
    if (length == 0)
        return false;
    allowance_charge(&channel->received, ALLOWANCE_ITEM_BYTES, now_ms(channel));

    json_t *message = buffer_take_object(&channel->input, length, &cause);

    if (message)
        channel->handler->message(channel->context, channel, message);
    else
        fail_protocol(channel, "malformed message", cause.text);
    json_decref(message);
    return true;
}

/* Takes a whole record, so that OpenSSL never holds data that polling would miss. */
static bool read_record(struct channel *channel)
{
    char record[RECORD_SIZE];

    clear_errors();

    int length = SSL_read(channel->ssl, record, sizeof record);

    if (length <= 0) {
        check_stall(channel, length);
        return false;
    }
    if (!buffer_append(&channel->input, record, (size_t)length)) {
        failure_from_errno(&channel->failure, ENOMEM);
        fail(channel);
        return false;
    }
    return true;
}

static void receive(struct channel *channel)
{
    for (int i = 0; i < RECORDS_PER_TURN; i++) {
        if (channel->state > ESTABLISHED || !read_record(channel))
            return;
        if (channel->state == AWAITING_ACCEPTANCE)
            establish(channel);
        while (channel->state == ESTABLISHED && deliver_line(channel))
            continue;
    }
}

/* Returns the result of the write that stalled, or 1. */
static int write_records(struct channel *channel)
{
    struct buffer *output = &channel->output;

    for (int i = 0; i < RECORDS_PER_TURN && output->length > 0; i++) {
        int length = output->length < RECORD_SIZE ? (int)output->length : RECORD_SIZE;

        clear_errors();
        length = SSL_write(channel->ssl, output->data, length);
        if (length <= 0)
            return length;
        buffer_consume(output, (size_t)length);
    }
    return 1;
}

static void transmit(struct channel *channel)
{
    int result = write_records(channel);

    if (result != 1)
        check_stall(channel, result);
}

static void update_events(struct channel *channel)
{
    bool stalled = SSL_want_write(channel->ssl);

    if (channel->state == HANDSHAKING)
        watch_events(&channel->watch, stalled ? UV_WRITABLE : UV_READABLE);
    else if (stalled || channel->output.length > 0)
        watch_events(&channel->watch, UV_READABLE | UV_WRITABLE);
    else
        watch_events(&channel->watch, UV_READABLE);
}

static void on_ready(void *context)
{
    struct channel *channel = context;

    if (channel->state == CONNECTING)
        finish_connecting(channel);
    if (channel->state == HANDSHAKING)
        shake_hands(channel);
    if (channel->state == AWAITING_ACCEPTANCE || channel->state == ESTABLISHED)
        receive(channel);
    if (channel->state == ESTABLISHED)
        transmit(channel);
    if (channel->state > ESTABLISHED)
        return;
    if (allowance_exceeded(&channel->received, now_ms(channel)))
        fail_protocol(channel, "flood of messages", "the rate limit is exceeded");
    else
        update_events(channel);
}

static void on_deadline(void *context)
{
    struct channel *channel = context;
    uint64_t end_ms = channel->connected_ms + channel_patience_ms(channel);

    /* The round trip is known only once the handshake is under way. */
    if (channel->state > CONNECTING && channel->state < ESTABLISHED && now_ms(channel) < end_ms) {
        watch_deadline(&channel->watch, end_ms - now_ms(channel));
        return;
    }
    if (channel->state == CONNECTING)
        failure_from_errno(&channel->failure, ETIMEDOUT);
    else if (channel->state != OVERFLOWED)
        failure_set(&channel->failure, FAILURE_NO_ANSWER, "the TLS handshake timed out");
    fail(channel);
}

static struct channel *create(uv_loop_t *loop, struct tls *tls, int descriptor, bool dialled,
                              struct failure *failure)
{
    struct channel *channel = calloc(1, sizeof *channel);
    SSL *ssl = channel ? tls_wrap(tls, descriptor, dialled, &channel->pin) : NULL;

    if (!ssl || !watch_open(&channel->watch, loop, descriptor, on_ready, on_deadline, channel)) {
        SSL_free(ssl);
        free(channel);
        close(descriptor);
        failure_from_errno(failure, ENOMEM);
        return NULL;
    }
    channel->ssl = ssl;
    channel->pin = (struct tls_pin){allows_key, channel};
    channel->local = tcp_local_address(descriptor);
    SSL_set_msg_callback(ssl, on_tls_event);
    SSL_set_msg_callback_arg(ssl, channel);
    watch_events(&channel->watch, dialled ? UV_WRITABLE : UV_READABLE);
    if (dialled)
        watch_deadline(&channel->watch, CHANNEL_CONNECT_MS);
    else
        begin_handshake(channel);
    return channel;
}

struct channel *channel_call(uv_loop_t *loop, struct tls *tls, int descriptor,
                             const struct public_key *key, struct failure *failure)
{
    struct channel *channel = create(loop, tls, descriptor, true, failure);

    if (channel)
        channel->expected_key = *key;
    return channel;
}

struct channel *channel_dial(uv_loop_t *loop, struct tls *tls,
                             const struct sockaddr_storage *address,
                             const struct tcp_origin *origin, const struct public_key *key,
                             struct failure *failure)
{
    int descriptor = tcp_dial(address, origin);

    if (descriptor < 0) {
        failure_from_errno(failure, errno);
        return NULL;
    }

    struct channel *channel = channel_call(loop, tls, descriptor, key, failure);

    if (channel)
        channel->remote = *address;
    return channel;
}

struct channel *channel_accept(uv_loop_t *loop, struct tls *tls, int descriptor,
                               struct failure *failure)
{
    struct channel *channel = create(loop, tls, descriptor, false, failure);

    if (channel)
        channel->remote = tcp_remote_address(descriptor);
    return channel;
}

void channel_adopt(struct channel *channel, const struct channel_handler *handler, void *context)
{
    channel->handler = handler;
    channel->context = context;
}

static bool overflow(struct channel *channel, const char *cause)
{
    channel->state = OVERFLOWED;
    watch_events(&channel->watch, 0);
    watch_deadline(&channel->watch, 0);
    return failure_set(&channel->failure, FAILURE_PROTOCOL, "cannot send a message: %s", cause);
}

bool channel_send(struct channel *channel, const json_t *message)
{
    size_t before = channel->output.length;

    if (channel->state != ESTABLISHED)
        return false;
    if (!message || !buffer_append_json_line(&channel->output, message))
        return overflow(channel, "out of memory");

    size_t length = channel->output.length - before;

    if (length > CHANNEL_LINE_MAX)
        return overflow(channel, "it is too long");
    if (channel->output.length > CHANNEL_QUEUE_MAX)
        return overflow(channel, "the other side does not read");
    allowance_charge(&channel->sent, SENDER_MARGIN * (length + ALLOWANCE_ITEM_BYTES),
                     now_ms(channel));
    update_events(channel);
    return true;
}

size_t channel_queued(const struct channel *channel)
{
    return channel->output.length;
}

bool channel_has_room(const struct channel *channel)
{
    return channel->state == ESTABLISHED && channel->output.length < CHANNEL_QUEUE_SHORT &&
           !allowance_exceeded(&channel->sent, now_ms(channel));
}

void channel_close(struct channel *channel)
{
    if (!channel || channel->state == CLOSED)
        return;
    if (channel->state == ESTABLISHED && write_records(channel) == 1)
        SSL_shutdown(channel->ssl);
    channel->state = CLOSED;
    SSL_free(channel->ssl);
    ERR_clear_error();
    buffer_clear(&channel->input);
    buffer_clear(&channel->output);
    watch_close(&channel->watch);
}

int channel_detach(struct channel *channel)
{
    bool clean = channel->state == ESTABLISHED && write_records(channel) == 1 &&
                 channel->output.length == 0 && channel->input.length == 0;
    int descriptor = clean ? fcntl(channel->watch.descriptor, F_DUPFD_CLOEXEC, 0) : -1;

    channel->state = FAILED;
    channel_close(channel);
    return descriptor;
}

bool channel_export(const struct channel *channel, const char *label, const void *context,
                    size_t context_size, uint8_t *material, size_t size)
{
    return SSL_export_keying_material(channel->ssl, material, size, label, strlen(label), context,
                                      context_size, 1) == 1;
}

bool channel_dialled(const struct channel *channel)
{
    return !SSL_is_server(channel->ssl);
}

const struct public_key *channel_peer_key(const struct channel *channel)
{
    return &channel->peer_key;
}

const struct sockaddr_storage *channel_local_address(const struct channel *channel)
{
    return &channel->local;
}

const struct sockaddr_storage *channel_remote_address(const struct channel *channel)
{
    return &channel->remote;
}

struct tcp_traffic channel_traffic(struct channel *channel)
{
    tcp_measure(channel->watch.descriptor, channel->remote.ss_family, !channel_dialled(channel),
                &channel->traffic);
    return channel->traffic;
}

bool channel_is_stalled(const struct channel *channel)
{
    return tcp_is_stalled(channel->watch.descriptor);
}

re_time channel_round_trip(const struct channel *channel)
{
    re_time round_trip = tcp_round_trip_us(channel->watch.descriptor);

    return RE_MIN(round_trip, RE_ROUND_TRIP_MAX);
}

uint64_t channel_patience_ms(const struct channel *channel)
{
    return CHANNEL_PATIENCE_MS +
           CHANNEL_PATIENCE_ROUND_TRIPS * channel_round_trip(channel) / RE_MILLISECOND;
}
