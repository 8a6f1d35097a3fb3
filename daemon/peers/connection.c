#include "daemon/peers/connection.h"

#include "daemon/system/clock.h"

static const char *const failure_reasons[] = {
    [FAILURE_NO_ANSWER] = "no-answer",   [FAILURE_REFUSED] = "refused",
    [FAILURE_CLOSED] = "refused",        [FAILURE_NAME_NOT_FOUND] = "name-not-found",
    [FAILURE_PROTOCOL] = "incompatible", [FAILURE_WRONG_KEY] = "wrong-key",
};

struct connection *connection_add(struct peer *peer, struct channel *channel,
                                  const struct peer *relay)
{
    struct connection *place = &peer->connections[peer->current == peer->connections];

    for (size_t i = 0; i < PEER_CONNECTIONS; i++)
        if (&peer->connections[i] != peer->current && peer->connections[i].began < place->began)
            place = &peer->connections[i];
    if (place->channel != NULL)
        connection_close(place);
    *place = (struct connection){.peer = peer, .channel = channel, .began = clock_now()};
    if (relay != NULL)
        memcpy(place->relay, relay->config->name, sizeof place->relay);
    return place;
}

void connection_say(struct connection *connection, const struct message *message)
{
    json_t *object = message_write(message);

    channel_send(connection->channel, object);
    json_decref(object);
    connection->peer->last_said = clock_now();
}

struct connection *connection_in_use(const struct peer *peer)
{
    return peer->current != NULL && peer->current->started ? peer->current : NULL;
}

struct connection *connection_for_ways(const struct peer *peer)
{
    struct connection *connection = connection_in_use(peer);

    return connection != NULL && connection->hello.reads_ways && !connection_is_relayed(connection)
               ? connection
               : NULL;
}

struct connection *connection_for_detours(const struct peer *peer)
{
    struct connection *connection = connection_in_use(peer);

    return connection != NULL && connection->hello.reads_detours ? connection : NULL;
}

bool connection_is_relayed(const struct connection *connection)
{
    return connection->relay[0] != '\0';
}

bool connection_is_under_way(const struct peer *peer)
{
    for (size_t i = 0; i < PEER_CONNECTIONS; i++)
        if (peer->connections[i].channel != NULL && !peer->connections[i].started)
            return true;
    return peer->dialer != NULL && dialer_is_answered(peer->dialer);
}

bool connection_leads(const struct peer *peer)
{
    return memcmp(&peer->peers->key, &peer->config->public_key, sizeof peer->peers->key) < 0;
}

bool connection_answers(const struct peer *peer)
{
    return connection_in_use(peer) != NULL && !channel_is_stalled(peer->current->channel);
}

static void add_traffic(struct tcp_traffic *total, struct channel *channel)
{
    struct tcp_traffic traffic = channel_traffic(channel);

    total->sent_bytes += traffic.sent_bytes;
    total->received_bytes += traffic.received_bytes;
}

void connection_forget(struct connection *connection)
{
    struct peer *peer = connection->peer;

    add_traffic(&peer->closed_traffic, connection->channel);
    *connection = (struct connection){0};
    if (peer->current == connection) {
        peer->current = NULL;
        peer->control_lost = clock_now();
    }
    if (peer->dialer != NULL && (peer->current == NULL || connection_is_relayed(peer->current)))
        dialer_start(peer->dialer);
}

void connection_close(struct connection *connection)
{
    struct channel *channel = connection->channel;

    connection_forget(connection);
    channel_close(channel);
}

void connection_close_others(struct peer *peer, const struct connection *kept)
{
    for (size_t i = 0; i < PEER_CONNECTIONS; i++)
        if (&peer->connections[i] != kept && peer->connections[i].channel != NULL)
            connection_close(&peer->connections[i]);
}

void connection_close_all(struct peer *peer, bool stopping)
{
    if (peer->current != NULL)
        connection_say(peer->current, &(struct message){.type = MESSAGE_BYE, .stopping = stopping});
    connection_close_others(peer, NULL);
}

void connection_note_failure(struct peer *peer, const struct failure *failure)
{
    peer->trouble = (struct trouble){failure_reasons[failure->kind], failure->cause};
    outage_note_failure(peer, failure);
}

struct tcp_traffic connection_traffic(const struct peer *peer)
{
    struct tcp_traffic total = peer->closed_traffic;

    for (size_t i = 0; i < PEER_CONNECTIONS; i++)
        if (peer->connections[i].channel != NULL)
            add_traffic(&total, peer->connections[i].channel);
    return total;
}
