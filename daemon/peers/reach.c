#include "daemon/peers/reach.h"

#define XXH_INLINE_ALL
#include <xxhash.h>

#include "common/address.h"
#include "daemon/data/plane.h"
#include "daemon/host/survey.h"
#include "daemon/peers/connection.h"
#include "daemon/system/clock.h"

/* Others change addresses and routes too. An alarm must end soon after its cause. */
#define REVIEW_INTERVAL (5 * RE_SECOND)
#define ALARMED_INTERVAL (400 * RE_MILLISECOND)

enum {
    ALLOWED_IPS_SHOWN = 16,
};

static bool has_only_singles(const struct host_addresses *host)
{
    for (size_t i = 0; i < host->count; i++)
        if (!prefix_is_host(&host->items[i]))
            return false;
    return true;
}

static bool is_in_subnet(const struct host_addresses *host, const struct re_prefix *prefix)
{
    for (size_t i = 0; i < host->count; i++)
        if (re_prefix_contains(&host->items[i], prefix->version, prefix->address))
            return true;
    return false;
}

static bool has_address(const struct host_addresses *host, const struct re_prefix *prefix)
{
    for (size_t i = 0; i < host->count; i++)
        if (host->items[i].version == prefix->version &&
            memcmp(host->items[i].address, prefix->address, sizeof prefix->address) == 0)
            return true;
    return false;
}

/* A host without addresses, or with more than it tells, may carry anything. */
static bool is_known_in_full(const struct host_addresses *host)
{
    return host->count > 0 && !host->more;
}

static bool subnets_miss(const struct host_addresses *ours, const struct host_addresses *theirs)
{
    if (!is_known_in_full(ours))
        return false;
    for (size_t i = 0; i < theirs->count; i++)
        if (is_in_subnet(ours, &theirs->items[i]) && !has_address(ours, &theirs->items[i]))
            return false;
    return is_known_in_full(theirs) || has_only_singles(ours);
}

/* Whether packets to and from this address are the peer's. In tap mode any may be. */
static bool allows(const struct peer *peer, const struct re_prefix *address)
{
    const struct peers *peers = peer->peers;
    uint16_t position;

    return peers->config->mode == CONFIG_TAP ||
           (routes_lookup(peers->plane->routes, address->version, address->address, &position) &&
            peers->list[position] == peer);
}

static bool allows_any(const struct peer *peer)
{
    for (size_t i = 0; i < peer->reach.addresses.count; i++)
        if (allows(peer, &peer->reach.addresses.items[i]))
            return true;
    return false;
}

/* A network outside the overlay's subnets is taken to lie behind the peer. */
static bool is_gateway(const struct peer *peer)
{
    const struct config_prefixes *allowed = &peer->config->allowed_ips;

    for (size_t i = 0; i < allowed->count; i++)
        if (!prefix_is_host(&allowed->items[i]) &&
            !is_in_subnet(&peer->peers->reach.addresses, &allowed->items[i]) &&
            !is_in_subnet(&peer->reach.addresses, &allowed->items[i]))
            return true;
    return false;
}

/* Frames count only for the allowed-ips under which they arrived. */
static void note_allowed_ips(struct peer *peer)
{
    const struct config_prefixes *prefixes = &peer->config->allowed_ips;
    uint64_t hash = XXH3_64bits(prefixes->items, prefixes->count * sizeof *prefixes->items);
    struct peer_reach *reach = &peer->reach;
    bool allowed = allows_any(peer);

    if (allowed != reach->allowed || hash != reach->allowed_ips_hash)
        reach->before = reach->counts;
    reach->allowed = allowed;
    reach->allowed_ips_hash = hash;
}

/* A gateway's own address need not be allowed, so what arrives from the peer has the last word. */
static bool allowed_ips_miss(const struct peer *peer)
{
    const struct peer_reach *reach = &peer->reach;

    if (peer->config->allowed_ips.count == 0)
        return true;
    if (reach->allowed || !is_known_in_full(&reach->addresses) ||
        reach->counts.accepted > reach->before.accepted)
        return false;
    return reach->counts.rejected > reach->before.rejected || !is_gateway(peer);
}

/* Only a suspicion: routes that others have made may lead to the peer. */
static enum obstacle suspect(const struct peer *peer)
{
    const struct config *config = peer->peers->config;
    const struct peer_reach *reach = &peer->reach;

    if (config->mode == CONFIG_TUN && allowed_ips_miss(peer))
        return OBSTACLE_ALLOWED_IPS;
    if (config->mode == CONFIG_TUN && config->install_routes)
        return OBSTACLE_NONE;
    return subnets_miss(&peer->peers->reach.addresses, &reach->addresses) ? OBSTACLE_NO_ROUTE
                                                                          : OBSTACLE_NONE;
}

static void tell(struct peer *peer)
{
    struct connection *connection = connection_in_use(peer);

    if (connection != NULL && connection->hello.reads_addresses)
        connection_say(connection, &(struct message){.type = MESSAGE_ADDRESSES,
                                                     .addresses = peer->peers->reach.addresses,
                                                     .obstacle = peer->reach.here});
}

/* Returns whether they have changed. */
static bool read_own_addresses(struct peers *peers)
{
    const struct config *config = peers->config;
    struct host_addresses *own = &peers->reach.addresses;
    struct host_addresses before = *own;
    ssize_t count =
        survey_addresses(config->name, config->bridge, own->items, MESSAGE_ADDRESSES_MAX);

    if (count < 0)
        return false;
    own->count = RE_MIN((size_t)count, MESSAGE_ADDRESSES_MAX);
    own->more = count > MESSAGE_ADDRESSES_MAX || config->bridge[0] != '\0';
    return own->count != before.count || own->more != before.more ||
           memcmp(own->items, before.items, sizeof own->items) != 0;
}

static void read_counts(struct peers *peers)
{
    plane_pause(peers->plane);
    for (size_t i = 0; i < peers->count; i++) {
        const struct link *link = peers->list[i]->link;

        if (link != NULL)
            peers->list[i]->reach.counts =
                (struct reach_counts){link->rx.counters.frames, link->rx.counters.rejected_frames};
    }
    plane_resume(peers->plane);
}

/* Asks the kernel for the routes only if they matter. */
static void judge(struct peers *peers, enum obstacle *obstacles)
{
    const struct host_addresses *own = &peers->reach.addresses;
    bool routes_matter = false;

    read_counts(peers);
    for (size_t i = 0; i < peers->count; i++) {
        note_allowed_ips(peers->list[i]);
        obstacles[i] = suspect(peers->list[i]);
        routes_matter |= obstacles[i] == OBSTACLE_NO_ROUTE;
    }
    if (!routes_matter || survey_lacks_routes(peers->config->name, own->items, own->count))
        return;
    for (size_t i = 0; i < peers->count; i++)
        if (obstacles[i] == OBSTACLE_NO_ROUTE)
            obstacles[i] = OBSTACLE_NONE;
}

void reach_review(struct peers *peers)
{
    enum obstacle obstacles[CONFIG_PEERS_MAX] = {0};
    bool moved = read_own_addresses(peers);
    bool alarmed = false;

    judge(peers, obstacles);
    for (size_t i = 0; i < peers->count; i++) {
        struct peer *peer = peers->list[i];
        bool changed = peer->reach.here != obstacles[i];

        peer->reach.here = obstacles[i];
        if (moved || changed)
            tell(peer);
        alarmed |= obstacles[i] != OBSTACLE_NONE && connection_in_use(peer) != NULL;
    }
    peers->reach.review_due = clock_now() + (alarmed ? ALARMED_INTERVAL : REVIEW_INTERVAL);
}

void reach_tick(struct peers *peers, re_time now)
{
    if (now >= peers->reach.review_due)
        reach_review(peers);
}

void reach_greet(struct peer *peer)
{
    if (!peer->current->hello.reads_addresses)
        reach_take(peer, &(struct message){.type = MESSAGE_ADDRESSES});
    tell(peer);
}

void reach_take(struct peer *peer, const struct message *message)
{
    peer->reach.addresses = message->addresses;
    peer->reach.there = message->obstacle;
    peer->peers->reach.review_due = 0;
}

static json_t *write_addresses(const struct peer *peer, bool only_disallowed)
{
    const struct host_addresses *all = &peer->reach.addresses;
    struct host_addresses chosen = {0};

    for (size_t i = 0; i < all->count; i++)
        if (!only_disallowed || !allows(peer, &all->items[i]))
            chosen.items[chosen.count++] = all->items[i];
    return message_write_prefixes(chosen.items, chosen.count);
}

static const char *obstacle_name(const struct peer *peer, enum obstacle obstacle)
{
    return peer->up && obstacle != OBSTACLE_NONE ? message_obstacle_names[obstacle] : NULL;
}

json_t *reach_report(const struct peer *peer)
{
    const struct config_prefixes *allowed = &peer->config->allowed_ips;

    /* clang-format off */
    return json_pack(
        "{s:o, s:b, s:o, s:o, s:I, s:{s:s?, s:s?}}",
        "addresses", write_addresses(peer, false),
        "more_addresses", peer->reach.addresses.more,
        "disallowed_addresses", write_addresses(peer, true),
        "allowed_ips", message_write_prefixes(allowed->items, RE_MIN(allowed->count, ALLOWED_IPS_SHOWN)),
        "allowed_ips_count", (json_int_t)allowed->count,
        "obstacles",
            "here", obstacle_name(peer, peer->reach.here),
            "there", obstacle_name(peer, peer->reach.there));
    /* clang-format on */
}
