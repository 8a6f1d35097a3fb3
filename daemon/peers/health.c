#include "daemon/peers/health.h"

#include <errno.h>

#include "daemon/data/departure.h"
#include "daemon/data/link.h"
#include "daemon/data/plane.h"
#include "daemon/peers/connection.h"

#define SESSION_LIFETIME (3600 * RE_SECOND)
#define SILENCE_MAX (60 * RE_SECOND)
#define DOUBTFUL_KEEPALIVE (500 * RE_MILLISECOND)

static re_time keepalive_of(const struct peer *peer)
{
    return peer->peers->config->keepalive_ms * RE_MILLISECOND;
}

static bool has_been_answered(const struct re_path *path)
{
    return path->round_trip != 0 && path->unanswered == 0 && !path->in_round;
}

static void observe_session(struct peer *peer, struct health *health)
{
    struct link *link = peer->link;
    struct re_path *path = &link->tx.sender->path;
    uint64_t carried = re_counters_crossed(&link->tx.counters) + link->tx.counters.detoured_bytes +
                       re_counters_crossed(&link->rx.counters) + link->rx.counters.detoured_bytes;

    link->rx.receiver->round_trip = re_sender_round_trip(link->tx.sender);
    health->silent = re_path_is_silent(path);
    /* Data goes on without a control connection, but its loss is a reason to ask; so is life. */
    if (health->silent ? link->rx.last_heard > path->round_began
                       : peer->current == NULL && link->rx.last_heard < peer->control_lost)
        re_path_probe(path);
    health->answered = has_been_answered(path);
    health->up = peer->up ? !health->silent : health->answered;
    health->has_session = true;
    health->unanswered = path->unanswered > 0;
    health->failing = path->unanswered > 1;
    health->active = carried != peer->carried || (path->in_round && !health->silent);
    health->wants_session = re_sealer_wants_successor(&link->tx.sealer);
    health->too_large = link->tx.destination.too_large;
    health->route = link->tx.destination.route;
    peer->carried = carried;
    link->tx.destination.too_large = false;
}

struct health health_observe(struct peer *peer, re_time now)
{
    struct peers *peers = peer->peers;
    struct health health = {
        .sought = plane_was_sought(peers->plane, (size_t)(peer->config - peers->config->peers)),
    };
    struct link *link = peer->link;

    if (link == NULL || link->tx.sender == NULL)
        return health;
    re_opener_expire(&link->rx.opener, now);
    if (peer->current == NULL && departure_is_ready(link) &&
        now > RE_MAX(peer->control_lost, link->rx.last_heard) + SILENCE_MAX)
        link_end_sessions(link);
    if (departure_is_ready(link))
        observe_session(peer, &health);
    else
        health.wants_session = true;
    link_set_cut_off(link, health.silent);
    return health;
}

static void close_slow_greeters(struct peer *peer, re_time now)
{
    for (size_t i = 0; i < PEER_CONNECTIONS; i++) {
        struct connection *connection = &peer->connections[i];

        if (connection->channel != NULL && !connection->started &&
            now > connection->began + channel_patience_ms(connection->channel) * RE_MILLISECOND)
            connection_close(connection);
    }
}

/* One side's keepalive and its ack serve both. */
static re_time keepalive_due(const struct peer *peer, const struct health *health)
{
    /* A host that has restarted, or a NAT that has forgotten us, answers it with a reset. */
    if (health->unanswered && !health->silent)
        return peer->last_said + DOUBTFUL_KEEPALIVE;
    if (health->silent && health->sought)
        return peer->last_said + 2 * DOUBTFUL_KEEPALIVE;
    return RE_MAX(peer->last_said, peer->last_heard) + keepalive_of(peer);
}

/* TCP backs off for many seconds, and a new call finds a host that returns much sooner. */
static void abandon_connection(struct peer *peer)
{
    struct failure failure;

    failure_from_errno(&failure, ETIMEDOUT);
    connection_note_failure(peer, &failure);
    connection_close(peer->current);
}

void health_act(struct peer *peer, const struct health *health, re_time now)
{
    outage_review(peer, health, now);
    close_slow_greeters(peer, now);
    underlay_review(peer, health, now);
    if (health->sought && peer->dialer != NULL)
        dialer_hasten(peer->dialer);
    if (connection_in_use(peer) == NULL)
        return;
    if ((health->silent || health->relayed) && (peer->dialer != NULL || peer->relays.count > 0) &&
        !connection_answers(peer)) {
        abandon_connection(peer);
        return;
    }
    if (health->silent && connection_is_relayed(peer->current) && peer->relays.count == 0) {
        connection_close_all(peer, false); /* the call has outlived all `via` lines */
        return;
    }
    /* A new session takes a new connection. Whoever has an endpoint dials, while data flows on. */
    if (health->wants_session || now > peer->current->began + SESSION_LIFETIME)
        connection_close_all(peer, false);
    else if (now >= keepalive_due(peer, health))
        connection_say(peer->current, &(struct message){.type = MESSAGE_KEEPALIVE});
}

bool health_lacks_relay(const struct peer *peer)
{
    return peer->dialer == NULL && peer->config->via_count > 0 && !relays_has_ready(peer);
}

const char *health_reason(const struct peer *peer)
{
    if (connection_answers(peer) && !re_path_is_silent(&peer->link->tx.sender->path))
        return "connecting";
    if (connection_answers(peer) && !connection_is_relayed(peer->current))
        return "udp-blocked";
    if (connection_in_use(peer) != NULL)
        return "no-answer";
    if (health_lacks_relay(peer))
        return "no-relay";
    if (peer->trouble.reason != NULL)
        return peer->trouble.reason;
    return peer->dialer != NULL || relays_has_ready(peer) ? "connecting" : "waiting";
}
