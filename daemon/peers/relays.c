#include "daemon/peers/relays.h"

#include "common/address.h"
#include "daemon/peers/connection.h"
#include "daemon/peers/directory.h"

_Static_assert((int)CONFIG_VIA_MAX <= (int)RE_RELAYS_NAMED, "all of `via` is named to the peer");

/* For each key of a seek. Their sightings then take a quarter of the room on the connection. */
#define SEEK_PAUSE (4 * RE_MILLISECOND)

static struct relay_use *find_use(struct peer_relays *relays, const struct peer *relay)
{
    for (size_t i = 0; i < relays->count; i++)
        if (relays->uses[i].relay == relay)
            return &relays->uses[i];
    return NULL;
}

static void add_use(struct peer *peer, struct peer *relay, struct peer_relays *before)
{
    struct peer_relays *relays = &peer->relays;
    const struct relay_use *kept = find_use(before, relay);

    if (relay != NULL && relay != peer && find_use(relays, relay) == NULL)
        relays->uses[relays->count++] = kept != NULL ? *kept : (struct relay_use){.relay = relay};
}

static void choose_relays(struct peer *peer)
{
    struct peer_relays before = peer->relays;

    peer->relays.count = 0;
    for (size_t i = 0; i < peer->config->via_count; i++)
        add_use(peer, peer->peers->list[peer->config->via[i]], &before);
    for (size_t i = 0; i < before.named_count; i++)
        add_use(peer, directory_find(peer->peers, &before.named[i]), &before);
}

void relays_configure(struct peers *peers)
{
    for (size_t i = 0; i < peers->count; i++)
        choose_relays(peers->list[i]);
}

void relays_greet(struct peer *peer)
{
    peer->relays.seek_due = true;
    peer->relays.seek_after = 0;
}

static void renew_seeks(const struct peer *peer)
{
    for (size_t i = peer->config->via_count; i < peer->relays.count; i++)
        peer->relays.uses[i].relay->relays.seek_due = true;
}

void relays_take_named(struct peer *peer, struct key_list keys)
{
    struct peer_relays *relays = &peer->relays;
    size_t size = keys.count * sizeof *keys.items;

    if (keys.count == relays->named_count && memcmp(keys.items, relays->named, size) == 0)
        return;
    renew_seeks(peer);
    memcpy(relays->named, keys.items, size);
    relays->named_count = keys.count;
    choose_relays(peer);
    renew_seeks(peer);
}

struct key_list relays_list_own(const struct peer *peer, struct public_key keys[RE_RELAYS_NAMED])
{
    for (size_t i = 0; i < peer->config->via_count; i++)
        keys[i] = peer->peers->config->peers[peer->config->via[i]].public_key;
    return (struct key_list){keys, peer->config->via_count};
}

void relays_tick(struct peer *peer, re_time now)
{
    const struct peers *peers = peer->peers;
    struct connection *connection = connection_for_ways(peer);
    struct public_key keys[MESSAGE_SOUGHT_MAX];
    struct message message = {.type = MESSAGE_SEEK};
    size_t count = 0;

    if (!peer->relays.seek_due || now < peer->relays.seek_after || connection == NULL ||
        !channel_has_room(connection->channel))
        return;
    for (size_t i = 0; i < peers->count; i++)
        if (find_use(&peers->list[i]->relays, peer) != NULL)
            keys[count++] = peers->list[i]->config->public_key;
    message.seek = (struct seek){{keys, count}, *channel_local_address(connection->channel)};
    address_set_port(&message.seek.address, address_port(&peers->config->listen));
    peer->relays.seek_due = false;
    peer->relays.seek_after = now + count * SEEK_PAUSE;
    peer->relays.has_sought |= count > 0;
    if (peer->relays.has_sought)
        connection_say(connection, &message);
}

/* A relay must not steer knocks to this host's own services, or to many hosts at once. */
static bool is_elsewhere(const struct sockaddr_storage *address)
{
    const struct in6_addr *six = &((const struct sockaddr_in6 *)address)->sin6_addr;
    uint32_t four = ntohl(((const struct sockaddr_in *)address)->sin_addr.s_addr);

    if (address->ss_family == AF_INET6)
        return !IN6_IS_ADDR_UNSPECIFIED(six) && !IN6_IS_ADDR_LOOPBACK(six) &&
               !IN6_IS_ADDR_MULTICAST(six);
    return four != INADDR_ANY && four >> IN_CLASSA_NSHIFT != IN_LOOPBACKNET && !IN_MULTICAST(four);
}

static struct sighting sift(const struct sighting *told)
{
    struct sighting sighting = {.key = told->key,
                                .state = told->state,
                                .number = told->number,
                                .bandwidth = told->bandwidth};

    for (size_t i = 0; i < told->address_count; i++)
        if (is_elsewhere(&told->addresses[i]))
            sighting.addresses[sighting.address_count++] = told->addresses[i];
    return sighting;
}

struct peer *relays_take_sighting(struct peer *relay, const struct sighting *told)
{
    struct sighting sighting = sift(told);
    struct peer *peer = directory_find(relay->peers, &sighting.key);
    struct relay_use *use = peer != NULL ? find_use(&peer->relays, relay) : NULL;
    bool changes;

    if (use == NULL)
        return NULL;
    changes = (use->sighting.state == RELAY_READY) != (sighting.state == RELAY_READY);
    if (memcmp(use->sighting.addresses, sighting.addresses, sizeof sighting.addresses) != 0)
        use->first_knock = 0;
    use->sighting = sighting;
    use->sighted = true;
    return changes ? peer : NULL;
}

bool relays_is_adjacent(const struct peer *peer)
{
    return peer->up && peer->reads_ways && peer->link->ways.current < RE_WAY_RELAY;
}

bool relays_is_ready(const struct relay_use *use)
{
    return use->sighting.state == RELAY_READY && relays_is_adjacent(use->relay);
}

bool relays_has_other(const struct peer *peer, const struct peer *relay)
{
    for (size_t i = 0; i < peer->relays.count; i++)
        if (peer->relays.uses[i].relay != relay && relays_is_ready(&peer->relays.uses[i]))
            return true;
    return false;
}

bool relays_has_ready(const struct peer *peer)
{
    return relays_has_other(peer, NULL);
}

const struct peer *relays_in_use(const struct peer *peer)
{
    size_t way = peer->link != NULL ? peer->link->ways.current : RE_WAY_UDP;

    return way >= RE_WAY_RELAY && way - RE_WAY_RELAY < peer->relays.count
               ? peer->relays.uses[way - RE_WAY_RELAY].relay
               : NULL;
}

static const char *state_of(const struct relay_use *use)
{
    if (use->relay->up && !use->relay->reads_ways)
        return "too-old";
    return use->sighted && relays_is_adjacent(use->relay)
               ? message_relay_states[use->sighting.state]
               : "down";
}

json_t *relays_report(const struct peer *peer)
{
    json_t *list = json_array();

    for (size_t i = 0; i < peer->relays.count; i++) {
        const struct relay_use *use = &peer->relays.uses[i];

        json_array_append_new(list, json_pack("{s:s, s:s}", "name", use->relay->config->name,
                                              "state", state_of(use)));
    }
    return list;
}
