#include "daemon/peers/peer.h"

#include <stdlib.h>

#include "daemon/data/link.h"
#include "daemon/data/plane.h"
#include "daemon/peers/connection.h"
#include "daemon/peers/domain.h"
#include "daemon/peers/handshake.h"
#include "daemon/peers/owners.h"
#include "daemon/peers/summaries.h"
#include "daemon/system/clock.h"
#include "daemon/system/log.h"

enum {
    CALLS_PER_SECOND = 16, /* each costs the plane a pause */
};

struct peer *peer_new(struct peers *peers, const struct config_peer *config)
{
    struct peer *peer = calloc(1, sizeof *peer);

    if (peer == NULL || !handshake_choose_instance(peer) ||
        !registry_identify(config, peer->identity)) {
        free(peer);
        return NULL;
    }
    peer->peers = peers;
    peer->config = config;
    peer->state_began = clock_now();
    return peer;
}

void peer_part(struct peer *peer)
{
    connection_close_all(peer, true);
    calls_end(peer);
    fallback_stop(peer);
}

void peer_free(struct peer *peer)
{
    if (peer == NULL)
        return;
    peer_part(peer);
    switchboard_dismiss(peer);
    dialer_free(peer->dialer);
    plane_pause(peer->peers->plane);
    summaries_reset(peer);
    link_free(peer->link);
    detours_dismiss(peer);
    domain_leave(peer->peers, peer->domain);
    plane_resume(peer->peers->plane);
    free(peer);
}

bool peer_flush(struct peer *peer)
{
    if (!handshake_choose_instance(peer))
        return false;
    peer->flushed = true;
    plane_pause(peer->peers->plane);
    summaries_reset(peer);
    if (peer->link != NULL)
        link_flush(peer->link);
    owners_flush(peer);
    plane_resume(peer->peers->plane);
    connection_close_all(peer, false);
    return true;
}

static void take_bye(struct connection *connection, bool stopping)
{
    struct peer *peer = connection->peer;

    if (stopping && connection == peer->current) {
        plane_pause(peer->peers->plane);
        link_end_sessions(peer->link);
        plane_resume(peer->peers->plane);
        outage_note_farewell(peer);
    }
    connection_close(connection);
}

static void take_sighting(struct peer *relay, const struct sighting *sighting)
{
    struct peer *peer = relays_take_sighting(relay, sighting);

    if (peer != NULL)
        ringing_take_news(peer, relay, sighting->state == RELAY_READY);
}

/* These mean nothing on a connection that is itself relayed, since relays do not chain. */
static bool take_relaying(struct peer *peer, const struct message *message, struct failure *failure)
{
    if (connection_for_ways(peer) == NULL)
        return true;
    if (message->type == MESSAGE_SIGHTING)
        take_sighting(peer, &message->sighting);
    else if (message->type == MESSAGE_CARRY)
        switchboard_take_carry(peer, &message->carry);
    else if (message->type == MESSAGE_CARRIED)
        calls_take_carried(peer, &message->carry);
    else if (message->type == MESSAGE_RELAYED)
        calls_take_relayed(peer, &message->carry, peer_take_channel);
    else if (!switchboard_take_seek(peer, &message->seek))
        return failure_set(failure, FAILURE_NO_ANSWER, "no memory for the peers that it seeks");
    return true;
}

static bool take_in_session(struct peer *peer, const struct message *message,
                            struct failure *failure)
{
    switch (message->type) {
    case MESSAGE_GRANT:
        peer->their_grant = message->grant;
        return true;
    case MESSAGE_ADDRESSES:
        reach_take(peer, message);
        return true;
    case MESSAGE_WAYS:
        way_take_wish(peer, &message->ways);
        return true;
    case MESSAGE_DEPUTIES:
    case MESSAGE_ORIGINS:
    case MESSAGE_OFFERS:
    case MESSAGE_ROOM:
        return detours_take(peer, message) ||
               failure_set(failure, FAILURE_NO_ANSWER, "no memory for its list of hosts");
    case MESSAGE_SUMMARY:
    case MESSAGE_FORGET:
        if (summaries_flood(peer, message))
            return failure_set(failure, FAILURE_PROTOCOL,
                               "flood of summaries: over the rate limit");
        return summaries_take(peer, message) ||
               failure_set(failure, FAILURE_NO_ANSWER, "no memory for its summary");
    default:
        return take_relaying(peer, message, failure);
    }
}

static bool take_message(struct connection *connection, const struct message *message,
                         struct failure *failure)
{
    switch (message->type) {
    case MESSAGE_HELLO:
        return handshake_take_hello(connection, &message->hello, failure);
    case MESSAGE_SESSION:
        return handshake_take_session(connection, message, failure);
    case MESSAGE_STREAM:
        return fallback_take(connection, message, failure);
    case MESSAGE_BYE:
        take_bye(connection, message->stopping);
        return true;
    case MESSAGE_KEEPALIVE:
    case MESSAGE_UNKNOWN:
        return true;
    default:
        break;
    }
    if (!connection->started)
        return failure_set(failure, FAILURE_PROTOCOL, "it sent a message before its session");
    return take_in_session(connection->peer, message, failure);
}

/* When both sides dial, one connection is closed as a matter of course. */
static void note_end(const struct connection *connection, const struct failure *failure)
{
    struct peer *peer = connection->peer;
    struct failure refusal;

    if (failure->kind != FAILURE_CLOSED) {
        connection_note_failure(peer, failure);
    } else if (channel_dialled(connection->channel) && !connection->started &&
               connection_in_use(peer) == NULL) {
        failure_set(&refusal, FAILURE_CLOSED,
                    "it accepts this host's key, but begins no session; its log says why");
        connection_note_failure(peer, &refusal);
    } else {
        log_debug("peer %s: %s", peer->config->name, failure->cause.text);
    }
}

/* What a peer says, or the end of its connection, may need the next tick soon. */
static void hasten_tick(struct peers *peers)
{
    if (uv_timer_get_due_in(&peers->tick_timer) <= PEERS_TICK_MS)
        return;
    uv_timer_set_repeat(&peers->tick_timer, PEERS_TICK_MS);
    uv_timer_again(&peers->tick_timer);
}

static void on_message(void *context, struct channel *channel, json_t *object)
{
    struct connection *connection = context;
    struct peer *peer = connection->peer;
    struct failure failure = {.kind = FAILURE_PROTOCOL};
    struct message message;

    (void)channel;
    peer->last_heard = clock_now();
    hasten_tick(peer->peers);
    if (message_read(object, &message, peer->peers->buffer, &failure.cause) &&
        take_message(connection, &message, &failure))
        return;
    note_end(connection, &failure);
    connection_close(connection);
}

static void on_closed(void *context, struct channel *channel, const struct failure *failure)
{
    struct connection *connection = context;

    (void)channel;
    hasten_tick(connection->peer->peers);
    note_end(connection, failure);
    connection_forget(connection);
}

void peer_take_channel(struct peer *peer, struct channel *channel, const struct peer *relay)
{
    static const struct channel_handler handler = {.message = on_message, .closed = on_closed};
    struct connection *connection;

    if (!channel_dialled(channel) && !quota_take(&peer->connects, CALLS_PER_SECOND)) {
        log_rarely(CONFIG_LOG_WARNING,
                   "peer %s: refused, for connecting more than %d times a second",
                   peer->config->name, CALLS_PER_SECOND);
        channel_close(channel);
        return;
    }
    connection = connection_add(peer, channel, relay);
    channel_adopt(channel, &handler, connection);
    handshake_greet(connection);
}

static void on_dialled(void *context, struct channel *channel)
{
    peer_take_channel(context, channel, NULL);
}

static void on_dial_failed(void *context, const struct failure *failure)
{
    connection_note_failure(context, failure);
}

static void on_resolved(void *context)
{
    underlay_exempt_endpoints(((const struct peer *)context)->peers);
}

struct dialer *peer_make_dialer(struct peer *peer, const struct config_peer *config)
{
    static const struct dialer_handler handler = {on_dialled, on_dial_failed, on_resolved};
    const struct peers *peers = peer->peers;

    return dialer_new(peers->loop, peers->tls, peers->config, config, &handler, peer);
}
