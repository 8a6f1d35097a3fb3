#include "daemon/peers/health.h"

#include "common/address.h"
#include "daemon/data/link.h"
#include "daemon/data/plane.h"
#include "daemon/data/sending.h"
#include "daemon/peers/connection.h"
#include "daemon/system/log.h"

#define GREETING_TIMEOUT (8 * RE_SECOND)
#define SESSION_LIFETIME (3600 * RE_SECOND)
#define SILENCE_MAX (60 * RE_SECOND)
#define CEILING_INTERVAL (2 * RE_SECOND)
#define DOUBTFUL_KEEPALIVE (500 * RE_MILLISECOND)

static bool has_been_answered(const struct re_path *path)
{
    return path->round_trip != 0 && path->unanswered == 0 && !path->in_round;
}

struct health health_observe(struct peer *peer, re_time now)
{
    struct link *link = peer->link;
    struct re_path *path;
    struct health health;
    uint64_t frames;

    if (link == NULL || link->tx.sender == NULL)
        return (struct health){0};
    re_opener_expire(&link->rx.opener, now);
    if (peer->current == NULL && sending_is_ready(link) &&
        now > RE_MAX(peer->control_lost, link->rx.last_heard) + SILENCE_MAX)
        link_end_sessions(link);
    if (!sending_is_ready(link))
        return (struct health){.wants_session = true};

    path = &link->tx.sender->path;
    /* Data goes on without a control connection, but its loss is a reason to ask. */
    if (peer->current == NULL && link->rx.last_heard < peer->control_lost)
        re_path_probe(path);
    health = (struct health){
        .up = peer->up ? !re_path_is_silent(path) : has_been_answered(path),
        .unanswered = path->unanswered > 0 && !re_path_is_silent(path),
        .wants_session = re_sealer_wants_successor(&link->tx.sealer),
        .wants_ceiling = link->tx.destination.too_large ||
                         (now >= peer->ceiling_due && link->rx.last_heard > peer->ceiling_due),
        .route = link->tx.destination.route,
    };
    frames = link->tx.counters.frames + link->rx.counters.frames;
    health.active = frames != peer->frames || (path->in_round && !re_path_is_silent(path));
    peer->frames = frames;
    link->tx.destination.too_large = false;
    return health;
}

static void note_state(struct peer *peer, const struct health *health, re_time now)
{
    struct sockaddr_storage address = udp_route_remote(&health->route);
    char text[ADDRESS_TEXT_SIZE];

    if (health->up == peer->up)
        return;
    peer->up = health->up;
    peer->state_began = now;
    address_format(&address, text);
    if (peer->up)
        log_info("peer %s: up, at %s", peer->config->name, text);
    else if (connection_in_use(peer) != NULL && channel_is_stalled(peer->current->channel))
        log_warning("peer %s: down: no answer from %s", peer->config->name, text);
    else if (connection_in_use(peer) != NULL)
        log_warning("peer %s: down: TCP works, but UDP to %s gets no answer", peer->config->name,
                    text);
    else
        log_info("peer %s: down", peer->config->name);
}

static void close_slow_greeters(struct peer *peer, re_time now)
{
    for (size_t i = 0; i < PEER_CONNECTIONS; i++) {
        struct connection *connection = &peer->connections[i];

        if (connection->channel != NULL && !connection->started &&
            now > connection->began + GREETING_TIMEOUT)
            connection_close(connection);
    }
}

static void refresh_ceiling(struct peer *peer, const struct udp_route *route, re_time now)
{
    size_t ceiling = udp_route_ceiling(route);

    peer->ceiling_due = now + CEILING_INTERVAL;
    if (ceiling == 0 || ceiling == peer->ceiling)
        return;
    peer->ceiling = ceiling;
    plane_pause(peer->peers->plane);
    re_path_set_ceiling(&peer->link->tx.sender->path, ceiling);
    plane_resume(peer->peers->plane);
}

void health_act(struct peer *peer, const struct health *health, re_time now)
{
    re_time keepalive = peer->peers->config->keepalive_ms * RE_MILLISECOND;

    note_state(peer, health, now);
    close_slow_greeters(peer, now);
    if (health->wants_ceiling)
        refresh_ceiling(peer, &health->route, now);
    if (connection_in_use(peer) == NULL)
        return;
    /* A new session takes a new connection. Whoever has an endpoint dials, while data flows on. */
    if (health->wants_session || now > peer->current->began + SESSION_LIFETIME)
        connection_close_all(peer, false);
    /* A host that has restarted, or a NAT that has forgotten us, answers this with a reset. */
    else if (now >= peer->last_said + (health->unanswered ? DOUBTFUL_KEEPALIVE : keepalive))
        connection_say(peer->current, &(struct message){.type = MESSAGE_KEEPALIVE});
}

const char *health_reason(const struct peer *peer)
{
    if (connection_in_use(peer) != NULL && channel_is_stalled(peer->current->channel))
        return "no-answer";
    if (connection_in_use(peer) != NULL)
        return re_path_is_silent(&peer->link->tx.sender->path) ? "udp-blocked" : "connecting";
    if (peer->trouble.reason != NULL)
        return peer->trouble.reason;
    return peer->dialer != NULL ? "connecting" : "waiting";
}
