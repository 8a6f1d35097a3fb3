#include "daemon/peers/calls.h"

#include <errno.h>
#include <openssl/rand.h>
#include <stdlib.h>
#include <unistd.h>

#include "daemon/peers/connection.h"
#include "daemon/peers/directory.h"
#include "daemon/system/watch.h"

enum {
    HANDSHAKES_MAX = 64,    /* through one relay */
    CALLS_MAX = 8,          /* of one peer through one relay, with those that are ending */
    ANSWERS_PER_SECOND = 4, /* likewise */
    REFUSALS_PER_SECOND = 16,
    UNREAD_MAX = 256 * 1024,
    RETRY_MS = 20,
};

struct call {
    struct re_link link;
    struct watch watch;
    struct peer *peer;
    struct peer *relay;
    uint64_t relay_session;
    uint32_t number;
    re_time began;
    re_time established;
    bool unannounced; /* it is ours, and nothing has been sent yet */
    bool answered;
    bool awaits_relay;
    struct buffer unread;
    struct channel *channel; /* until it is established */
    calls_taker *taker;
};

static struct call *call_of(struct re_link *link)
{
    return RE_CONTAINER(link, struct call, link);
}

/* A call's bytes would have a gap after the relay's connection was replaced. */
static struct connection *carrier_of(const struct call *call)
{
    return call->relay->sessions == call->relay_session ? connection_for_ways(call->relay) : NULL;
}

static void discard(struct call *call)
{
    re_list_remove(&call->link);
    channel_close(call->channel);
    buffer_clear(&call->unread);
    watch_close(&call->watch);
}

/* Sends what the channel has written. Returns false if that was the last. */
static bool send_next(struct call *call, bool ends)
{
    uint8_t data[MESSAGE_CARRIED_MAX];
    ssize_t length = recv(call->watch.descriptor, data, sizeof data, 0);
    struct carry carry = {
        .key = call->peer->config->public_key,
        .call = call->number,
        .first = call->unannounced,
        .last = ends || length == 0 || (length < 0 && errno != EAGAIN),
        .data = {data, length > 0 ? (size_t)length : 0},
    };

    if (carry.data.length == 0 && !carry.last)
        return true;
    connection_say(carrier_of(call), &(struct message){.type = MESSAGE_CARRY, .carry = carry});
    call->unannounced = false;
    call->awaits_relay = true;
    watch_deadline(&call->watch, (uint64_t)TCP_DEAD_SECONDS * 1000);
    return !carry.last;
}

static void hang_up(struct call *call)
{
    if (carrier_of(call) != NULL && !call->unannounced)
        send_next(call, true);
    discard(call);
}

/* A channel that has closed may have left its goodbye, so that is no reason to end yet. */
static void feed_channel(struct call *call)
{
    struct buffer *unread = &call->unread;
    ssize_t length = unread->length > 0
                         ? send(call->watch.descriptor, unread->data, unread->length, MSG_NOSIGNAL)
                         : 0;

    if (length > 0)
        buffer_consume(unread, (size_t)length);
    else if (length < 0 && errno != EAGAIN)
        buffer_clear(unread);
}

static void pump(void *context)
{
    struct call *call = context;
    const struct connection *carrier = carrier_of(call);
    bool may_send = carrier != NULL && !call->awaits_relay && channel_has_room(carrier->channel);

    feed_channel(call);
    if (carrier == NULL || (may_send && !send_next(call, false))) {
        discard(call);
        return;
    }
    if (!call->awaits_relay && !may_send)
        watch_deadline(&call->watch, RETRY_MS);
    watch_events(&call->watch, (may_send && !call->awaits_relay ? UV_READABLE : 0) |
                                   (call->unread.length > 0 ? UV_WRITABLE : 0));
}

static void on_deadline(void *context)
{
    struct call *call = context;

    if (call->awaits_relay)
        hang_up(call);
    else
        pump(call);
}

static bool is_caller(void *context, const struct public_key *key)
{
    return memcmp(key, &((const struct call *)context)->peer->config->public_key, sizeof *key) == 0;
}

static void on_established(void *context, struct channel *channel)
{
    struct call *call = context;

    call->channel = NULL;
    call->established = clock_now();
    call->taker(call->peer, channel, call->relay);
}

static void on_failed(void *context, struct channel *channel, const struct failure *failure)
{
    struct call *call = context;
    struct failure told;

    /* It may be the relay that has answered. */
    failure_set(&told, failure->kind, "through %s: %s", call->relay->config->name,
                failure->cause.text);
    if (channel_dialled(channel))
        connection_note_failure(call->peer, &told);
    call->channel = NULL;
    hang_up(call);
}

/* Returns NULL without memory or descriptors. */
static struct call *open_call(struct peer *peer, struct peer *relay, bool ours, calls_taker *taker)
{
    static const struct channel_handler handler = {
        .known = is_caller, .established = on_established, .closed = on_failed};
    struct peers *peers = peer->peers;
    struct call *call = malloc(sizeof *call);
    struct failure failure;
    int ends[2];

    if (call == NULL ||
        socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0, ends) != 0) {
        free(call);
        return NULL;
    }
    *call = (struct call){.peer = peer,
                          .relay = relay,
                          .relay_session = relay->sessions,
                          .began = clock_now(),
                          .unannounced = ours,
                          .answered = !ours,
                          .taker = taker};
    call->channel =
        ours ? channel_call(peers->loop, peers->tls, ends[1], &peer->config->public_key, &failure)
             : channel_accept(peers->loop, peers->tls, ends[1], &failure);
    if (call->channel == NULL ||
        !watch_open(&call->watch, peers->loop, ends[0], pump, on_deadline, call)) {
        channel_close(call->channel);
        close(ends[0]);
        free(call);
        return NULL;
    }
    channel_adopt(call->channel, &handler, call);
    re_list_append(&peers->calls, &call->link);
    watch_events(&call->watch, UV_READABLE);
    return call;
}

static struct call *find_call(const struct peer *relay, const struct carry *carry)
{
    struct re_link *calls = &relay->peers->calls;

    for (struct re_link *link = calls->next; link != calls; link = link->next) {
        struct call *call = call_of(link);

        if (call->number == carry->call && call->relay == relay && is_caller(call, &carry->key))
            return call;
    }
    return NULL;
}

static bool has_room_for_call(const struct peer *peer, const struct peer *relay)
{
    struct re_link *calls = &relay->peers->calls;
    size_t handshakes = 0;
    size_t own = 0;

    for (struct re_link *link = calls->next; link != calls; link = link->next) {
        const struct call *call = call_of(link);

        handshakes += call->relay == relay && call->channel != NULL && call->answered;
        own += call->relay == relay && call->peer == peer;
    }
    return handshakes < HANDSHAKES_MAX && own < CALLS_MAX;
}

/* Each call costs a handshake, and room on the connection that all through the relay share. */
static bool may_answer(const struct peer *peer, struct peer *relay)
{
    struct peer_calls *calls = &relay->calls;
    re_time now = clock_now();
    size_t recent = 0;

    for (size_t i = 0; i < CALLS_REMEMBERED; i++)
        recent += calls->answers[i].caller == peer->owner && now < calls->answers[i].until;
    if (recent >= ANSWERS_PER_SECOND || !has_room_for_call(peer, relay))
        return false;
    calls->answers[calls->answer_count++ % CALLS_REMEMBERED] =
        (struct calls_answer){now + RE_SECOND, peer->owner};
    return true;
}

static struct call *accept_call(struct peer *relay, const struct carry *carry, calls_taker *taker)
{
    struct peer *peer = directory_find(relay->peers, &carry->key);
    struct call *call = peer != NULL && peer != relay && may_answer(peer, relay)
                            ? open_call(peer, relay, false, taker)
                            : NULL;

    if (call != NULL)
        call->number = carry->call;
    return call;
}

/* Any peer of the relay can cause these, so they must not use up the connection. */
static void refuse(struct peer *relay, const struct carry *carry)
{
    if (!carry->last && quota_take(&relay->calls.refusals, REFUSALS_PER_SECOND))
        connection_say(relay->current,
                       &(struct message){.type = MESSAGE_CARRY,
                                         .carry = {carry->key, carry->call, .last = true}});
}

static void take_end(struct call *call)
{
    struct failure failure;

    if (!call->answered) {
        failure_set(&failure, FAILURE_CLOSED,
                    "it takes no call through %s; check that it has this host's key",
                    call->relay->config->name);
        connection_note_failure(call->peer, &failure);
    }
    feed_channel(call);
    discard(call);
}

void calls_take_relayed(struct peer *relay, const struct carry *carry, calls_taker *taker)
{
    struct call *call = find_call(relay, carry);

    if (call == NULL && carry->first && !carry->last)
        call = accept_call(relay, carry, taker);
    if (call == NULL || carrier_of(call) == NULL) {
        refuse(relay, carry);
        return;
    }
    call->answered |= carry->data.length > 0;
    if (call->unread.length > UNREAD_MAX ||
        (carry->data.length > 0 &&
         !buffer_append(&call->unread, carry->data.data, carry->data.length)))
        hang_up(call);
    else if (carry->last)
        take_end(call);
    else
        pump(call);
}

void calls_take_carried(struct peer *relay, const struct carry *carry)
{
    struct call *call = find_call(relay, carry);

    if (call == NULL)
        return;
    call->awaits_relay = false;
    pump(call);
}

/* With NULL for either, any will do. */
static void hang_up_all(struct peers *peers, const struct peer *peer, const struct peer *relay)
{
    for (struct re_link *link = peers->calls.next, *next; link != &peers->calls; link = next) {
        struct call *call = call_of(link);

        next = link->next;
        if ((peer == NULL || call->peer == peer) && (relay == NULL || call->relay == relay))
            hang_up(call);
    }
}

void calls_end(const struct peer *peer)
{
    hang_up_all(peer->peers, peer, NULL);
    hang_up_all(peer->peers, NULL, peer);
}

void calls_end_through(const struct peer *peer, const struct peer *relay)
{
    hang_up_all(peer->peers, peer, relay);
}

/* One that is not up yet may be about to be: the caller can know that sooner than we do. */
static bool has_lost_relay(const struct call *call)
{
    return !call->relay->up && call->relay->state_began > call->began;
}

/* A relay may say that it passes a call on, and not do so. Another may do better. */
static bool is_in_vain(const struct call *call, re_time now)
{
    const struct peer *peer = call->peer;
    re_time patience = CHANNEL_PATIENCE_MS * RE_MILLISECOND +
                       CHANNEL_PATIENCE_ROUND_TRIPS * (call->established - call->began);

    return !peer->up && now > RE_MAX(call->established, peer->state_began) + patience &&
           relays_has_other(peer, call->relay);
}

void calls_review(struct peers *peers, re_time now)
{
    for (struct re_link *link = peers->calls.next, *next; link != &peers->calls; link = next) {
        struct call *call = call_of(link);

        next = link->next;
        if (carrier_of(call) == NULL ||
            (call->channel == NULL && (has_lost_relay(call) || is_in_vain(call, now))))
            hang_up(call);
    }
}

bool calls_is_answered(const struct peer *peer)
{
    struct re_link *calls = &peer->peers->calls;

    for (struct re_link *link = calls->next; link != calls; link = link->next) {
        const struct call *call = call_of(link);

        if (call->peer == peer && call->channel != NULL && call->answered &&
            channel_dialled(call->channel))
            return true;
    }
    return false;
}

bool calls_place(struct peer *peer, struct peer *relay, calls_taker *taker)
{
    struct call *call;
    uint32_t number;

    if (connection_for_ways(relay) == NULL || !has_room_for_call(peer, relay) ||
        RAND_bytes((uint8_t *)&number, sizeof number) != 1 ||
        (call = open_call(peer, relay, true, taker)) == NULL)
        return false;
    call->number = number % MESSAGE_CALL_MAX;
    return true;
}
