#include "daemon/peers/fallback.h"

#include "daemon/data/link.h"
#include "daemon/data/plane.h"
#include "daemon/peers/connection.h"
#include "daemon/system/clock.h"
#include "daemon/system/log.h"

enum {
    DOUBLINGS_MAX = 6,
};

#define LINGER (10 * RE_SECOND)
#define DIAL_PAUSE (500 * RE_MILLISECOND)

void fallback_observe(struct peer *peer, bool wish, bool silent, re_time now)
{
    struct peer_fallback *fallback = &peer->fallback;
    struct link *link = peer->link;
    bool stalled;

    fallback->our_wish = wish;
    if (wish || fallback->their_wish)
        fallback->wished = now;
    if (link->stream == NULL)
        return;
    link_count_stream(link);
    stalled = silent && link->ways.current == RE_WAY_TCP && stream_is_stalled(link->stream);
    fallback->cautious |= stalled;
    if (stalled || stream_is_broken(link->stream) || now > fallback->wished + LINGER)
        link_set_stream(link, -1);
    else if (now > fallback->dial_due + LINGER)
        fallback->tries = 0;
}

/* A path may drop large segments without a word. An outage looks the same, so this is forgiven. */
static uint16_t choose_mss(struct peer_fallback *fallback)
{
    bool cautious = fallback->cautious;

    fallback->cautious = false;
    return cautious ? TCP_CONTROL_MSS : TCP_DATA_MSS;
}

static void say_stream(const struct peer *peer, struct channel *channel)
{
    struct message message = {.type = MESSAGE_STREAM};
    json_t *object;

    memcpy(message.hello.instance, peer->instance, sizeof message.hello.instance);
    object = message_write(&message);
    channel_send(channel, object);
    json_decref(object);
}

/* Of two hosts with one key, only the one that has the session may bring a stream. */
static bool belongs_to_session(const struct peer *peer, const struct message *message)
{
    return peer->reads_ways && strcmp(message->hello.instance, peer->their_instance) == 0;
}

static void install(struct peer *peer, struct channel *channel)
{
    int descriptor = channel_detach(channel);

    plane_pause(peer->peers->plane);
    if (descriptor >= 0)
        link_set_stream(peer->link, descriptor);
    plane_resume(peer->peers->plane);
    peer->fallback.wished = clock_now();
}

bool fallback_take(struct connection *connection, const struct message *message,
                   struct failure *failure)
{
    struct channel *channel = connection->channel;
    struct peer *peer = connection->peer;

    if (connection->greeted || connection_is_relayed(connection) || channel_dialled(channel))
        return failure_set(failure, FAILURE_PROTOCOL, "it asked for a stream out of turn");
    if (!belongs_to_session(peer, message))
        return failure_set(failure, FAILURE_CLOSED, "it asked for a stream without a session");
    say_stream(peer, channel);
    connection_forget(connection);
    install(peer, channel);
    return true;
}

void fallback_stop(struct peer *peer)
{
    channel_close(peer->fallback.channel);
    peer->fallback.channel = NULL;
}

static void on_established(void *context, struct channel *channel)
{
    say_stream(context, channel);
}

/* The other side takes it for a control connection at first, and says hello. */
static void on_message(void *context, struct channel *channel, json_t *object)
{
    struct peer *peer = context;
    struct message message;
    struct error error;
    bool valid = message_read(object, &message, peer->peers->buffer, &error);

    if (valid && message.type != MESSAGE_STREAM)
        return;
    if (valid && belongs_to_session(peer, &message)) {
        peer->fallback.channel = NULL;
        install(peer, channel);
    }
    fallback_stop(peer);
}

static void on_closed(void *context, struct channel *channel, const struct failure *failure)
{
    struct peer *peer = context;

    (void)channel;
    log_debug("peer %s: no connection for data: %s", peer->config->name, failure->cause.text);
    peer->fallback.channel = NULL;
}

static void dial(struct peer *peer, const struct connection *control)
{
    static const struct channel_handler handler = {
        .established = on_established, .message = on_message, .closed = on_closed};
    const struct peers *peers = peer->peers;
    struct peer_fallback *fallback = &peer->fallback;
    struct tcp_origin origin = {peers->config->listen, marking_of(peers->config),
                                choose_mss(fallback)};
    struct failure failure;

    fallback->channel =
        channel_dial(peers->loop, peers->tls, channel_remote_address(control->channel), &origin,
                     &peer->config->public_key, &failure);
    if (fallback->channel != NULL)
        channel_adopt(fallback->channel, &handler, peer);
}

void fallback_act(struct peer *peer, re_time now)
{
    struct peer_fallback *fallback = &peer->fallback;
    const struct connection *control = connection_for_ways(peer);

    if (fallback->channel != NULL &&
        now > fallback->dial_due + channel_patience_ms(fallback->channel) * RE_MILLISECOND)
        fallback_stop(peer);
    if (!fallback->our_wish && !fallback->their_wish)
        fallback->tries = 0;
    else if (control != NULL && channel_dialled(control->channel) && peer->link->stream == NULL &&
             fallback->channel == NULL && now >= fallback->dial_due && connection_answers(peer)) {
        fallback->dial_due = now + (DIAL_PAUSE << RE_MIN(fallback->tries, DOUBLINGS_MAX));
        fallback->tries++;
        dial(peer, control);
    }
}
