#include "daemon/peers/way.h"

#include "daemon/data/departure.h"
#include "daemon/data/link.h"
#include "daemon/peers/connection.h"
#include "daemon/peers/health.h"
#include "daemon/peers/way_text.h"
#include "daemon/system/log.h"

enum {
    TARGETS_MAX = 8,
    DIALLED_TARGETS = 2,
    OPENING_HOPS = 2,
};

#define OPENING_TIME RE_SECOND /* by which one side may begin later than the other */
#define PROBE_PAUSE RE_SECOND
#define ALARM_PAUSE (10 * RE_SECOND)

/* The addresses at which the peer may be. */
struct targets {
    size_t count;
    struct udp_route routes[TARGETS_MAX];
    struct relay_use *sources[TARGETS_MAX]; /* that have told of them; or NULL */
};

static void add_target(struct targets *targets, const struct udp_route *route,
                       struct relay_use *source)
{
    if (!udp_route_is_set(route) || targets->count == TARGETS_MAX)
        return;
    for (size_t i = 0; i < targets->count; i++)
        if (memcmp(&targets->routes[i].remote, &route->remote, sizeof route->remote) == 0)
            return;
    targets->routes[targets->count] = *route;
    targets->sources[targets->count++] = source;
}

static void add_addresses(struct targets *targets, const struct sockaddr_storage *addresses,
                          size_t count, struct relay_use *source)
{
    for (size_t i = 0; i < count; i++) {
        struct udp_route route = udp_route_between(&(struct sockaddr_storage){0}, &addresses[i]);

        add_target(targets, &route, source);
    }
}

static void list_targets(struct peer *peer, struct targets *targets)
{
    const struct sockaddr_storage *dialled;

    targets->count = 0;
    add_target(targets, &peer->link->tx.destination.route, NULL);
    add_target(targets, &peer->way.knocked_from, NULL);
    if (peer->dialer != NULL) {
        size_t count = dialer_addresses(peer->dialer, &dialled);

        add_addresses(targets, dialled, RE_MIN(count, DIALLED_TARGETS), NULL);
    }
    for (size_t i = 0; i < peer->relays.count; i++) {
        struct relay_use *use = &peer->relays.uses[i];

        add_addresses(targets, use->sighting.addresses, use->sighting.address_count, use);
    }
}

/*
 * A NAT that sees the other side's knock before ours may take that port for itself, and give us
 * another. So at first both sides knock with datagrams that pass their own NAT and then expire.
 */
static uint8_t hops_for(struct relay_use *source, re_time round_trip, re_time now)
{
    if (source == NULL)
        return 0;
    if (source->first_knock == 0)
        source->first_knock = now;
    return now < source->first_knock + OPENING_TIME + round_trip ? OPENING_HOPS : 0;
}

static void knock(struct link *link, unsigned ways, const struct targets *targets, re_time now)
{
    re_time round_trip = re_sender_round_trip(link->tx.sender);

    link->tx.worker->now = now;
    for (size_t i = 0; ways & re_way_bit(RE_WAY_UDP) && i < targets->count; i++)
        departure_signal(link, RE_ENVELOPE_KNOCK, RE_WAY_UDP, &targets->routes[i],
                         hops_for(targets->sources[i], round_trip, now));
    for (size_t way = RE_WAY_TCP; way < RE_WAYS; way++)
        if (ways & re_way_bit(way))
            departure_signal(link, RE_ENVELOPE_KNOCK, way, NULL, 0);
}

/* Gives the link the relays that are ready. Returns their ways. */
static unsigned connect_relays(const struct peer *peer)
{
    unsigned open = 0;

    for (size_t i = 0; i < RE_RELAYS_MAX; i++) {
        const struct relay_use *use = &peer->relays.uses[i];
        struct link *relay =
            i < peer->relays.count && relays_is_ready(use) ? use->relay->link : NULL;

        peer->link->relays[i] = (struct link_relay){
            .link = relay,
            .number = use->sighting.number,
            .bandwidth = use->sighting.bandwidth,
            .overhead = relay != NULL ? departure_overhead(relay) + RE_ENVELOPE_OVERHEAD : 0,
        };
        open |= relay != NULL ? re_way_bit(RE_WAY_RELAY + i) : 0;
    }
    return open;
}

/*
 * A peer that looks for another way has found a fault, which is mostly ours too. To wait until our
 * own probe has failed would cost two more round trips.
 */
static void heed_peer(struct peer_way *way, struct re_path *path, bool elsewhere, re_time now)
{
    way->alarmed &= path->in_round;
    if (!elsewhere || now < way->probe_due)
        return;
    way->alarmed |= now > way->probe_due + ALARM_PAUSE;
    way->probe_due = now + PROBE_PAUSE;
    re_path_probe(path);
}

/* Returns whether the link has another address to send to now. */
static bool take_signs(struct peer *peer, const struct health *health, struct re_outlook *outlook,
                       re_time now)
{
    struct link *link = peer->link;
    struct link_signs signs = link->rx.signs;
    struct udp_route *route = &link->tx.destination.route;
    bool is_served =
        link->ways.current == RE_WAY_UDP && udp_route_is_set(route) && !health->unanswered;

    link->rx.signs = (struct link_signs){.knocked_from = signs.knocked_from};
    outlook->replied = signs.replied;
    outlook->news = memcmp(&signs.knocked_from, &peer->way.knocked_from, sizeof *route) != 0;
    peer->way.knocked_from = signs.knocked_from;
    heed_peer(&peer->way, &link->tx.sender->path, signs.elsewhere, now);
    outlook->doubt = health->unanswered || peer->way.alarmed;
    if (is_served || !(signs.replied & re_way_bit(RE_WAY_UDP)) ||
        memcmp(route, &signs.replied_from, sizeof *route) == 0)
        return false;
    *route = link->rx.heard_from = signs.replied_from;
    peer->underlay = (struct underlay){0};
    return true;
}

static void survey(struct peer *peer, const struct targets *targets, struct re_outlook *outlook)
{
    const struct link *link = peer->link;
    size_t current = link->ways.current;

    outlook->open = connect_relays(peer) | (targets->count > 0 ? re_way_bit(RE_WAY_UDP) : 0) |
                    (link->stream != NULL ? re_way_bit(RE_WAY_TCP) : 0);
    outlook->stranded = current == RE_WAY_UDP ? !udp_route_is_set(&link->tx.destination.route)
                                              : !(outlook->open & re_way_bit(current));
    for (size_t i = 0; i < targets->count; i++)
        outlook->news |= targets->sources[i] != NULL && targets->sources[i]->first_knock == 0;
}

/*
 * A new `via` can put another relay in the same place. And a peer that begins anew is tried by UDP
 * first, which is no change unless it works.
 */
static void note_change(struct peer *peer, bool works)
{
    const struct peer *relay = relays_in_use(peer);
    size_t way = relay != NULL ? (size_t)RE_WAY_RELAY + relay->owner : peer->link->ways.current;

    if (way == peer->way.last || !works)
        return;
    peer->way.last = way;
    peer->way.changed = true;
    peer->way.changes++;
}

static void choose(struct peer *peer, struct health *health, re_time now)
{
    struct link *link = peer->link;
    struct re_outlook outlook = {.round_trip = re_sender_round_trip(link->tx.sender)};
    size_t before = link->ways.current;
    bool moved = take_signs(peer, health, &outlook, now);
    struct targets targets;
    unsigned knocks;

    list_targets(peer, &targets);
    survey(peer, &targets, &outlook);
    knocks = re_ways_review(&link->ways, &outlook, now);
    note_change(peer, link->ways.current != before || (health->answered && !outlook.stranded));
    if (link->ways.current != before || (before == RE_WAY_UDP ? moved : peer->way.changed))
        link_take_way(link);
    knock(link, knocks, &targets, now);
    peer->way.has_address = targets.count > 0;
    health->route = link->tx.destination.route;
    health->active |= re_ways_are_astir(&link->ways, now);
}

void way_observe(struct peer *peer, struct health *health, re_time now)
{
    peer->way.changed = false;
    if (peer->link == NULL)
        return;
    fallback_observe(
        peer, health->has_session && (health->failing || peer->link->ways.current != RE_WAY_UDP),
        health->silent, now);
    if (!health->has_session)
        return;
    if (peer->reads_ways)
        choose(peer, health, now);
    link_review_limits(peer->link, now);
    health->relayed = peer->link->ways.current >= RE_WAY_RELAY;
}

static void log_change(const struct peer *peer, const struct health *health)
{
    char way[WAY_TEXT_SIZE];

    way_describe(peer, &health->route, way);
    if (peer->link->ways.current == RE_WAY_TCP)
        log_warning("peer %s: UDP gets no answer, so data goes over TCP; let UDP through the "
                    "firewalls",
                    peer->config->name);
    else if (peer->up)
        log_info("peer %s: now %s", peer->config->name, way);
}

static void tell_wish(struct peer *peer)
{
    struct public_key keys[RE_RELAYS_NAMED];
    struct ways_wish wish = {relays_list_own(peer, keys), peer->fallback.our_wish};
    struct peer_way *way = &peer->way;

    if (connection_in_use(peer) == NULL || !peer->reads_ways ||
        (way->told && way->told_stream == wish.stream))
        return;
    connection_say(peer->current, &(struct message){.type = MESSAGE_WAYS, .ways = wish});
    way->told = true;
    way->told_stream = wish.stream;
}

void way_act(struct peer *peer, const struct health *health, re_time now)
{
    if (peer->way.changed)
        log_change(peer, health);
    tell_wish(peer);
    relays_tick(peer, now);
    fallback_act(peer, now);
}

void way_greet(struct peer *peer)
{
    peer->way.told = false;
    relays_greet(peer);
}

void way_take_wish(struct peer *peer, const struct ways_wish *wish)
{
    peer->fallback.their_wish = wish->stream;
    relays_take_named(peer, wish->relays);
}
