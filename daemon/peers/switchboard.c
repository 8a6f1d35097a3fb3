#include "daemon/peers/switchboard.h"

#include <stdlib.h>
#include <xxhash.h>

#include "common/address.h"
#include "daemon/peers/connection.h"
#include "daemon/peers/directory.h"

enum {
    /* From one peer to one other. */
    DEBTS_MAX = 16,
    DEBT_BYTES_MAX = 4 * MESSAGE_CARRIED_MAX,

    QUEUE_MAX = CHANNEL_QUEUE_MAX / 2,
};

struct wish {
    struct public_key key;
    struct peer *peer; /* NULL if we have none with that key */
    uint64_t told;     /* a hash of the last sighting */
};

/* An acknowledgement that is held back. */
struct debt {
    struct public_key sender;
    uint32_t call;
    uint32_t bytes;
    bool last; /* then none is owed, but it counts all the same */
};

/* While paused. */
static void resolve_wishes(struct peer *peer)
{
    struct peer_board *board = &peer->board;

    board->wishes_changed = false;
    peer->peers->has_sightings = true;
    if (peer->link == NULL)
        return;
    memset(peer->link->seeks, 0, sizeof peer->link->seeks);
    for (size_t i = 0; i < board->wish_count; i++) {
        struct peer *sought = directory_find(peer->peers, &board->wishes[i].key);

        board->wishes[i].peer = sought != peer ? sought : NULL;
        if (board->wishes[i].peer != NULL)
            peer->link->seeks[sought->owner] = true;
    }
}

void switchboard_configure(struct peers *peers)
{
    for (size_t i = 0; i < peers->count; i++)
        resolve_wishes(peers->list[i]);
}

void switchboard_forget(struct peer *peer)
{
    free(peer->board.wishes);
    peer->board = (struct peer_board){.wishes_changed = true, .debts = peer->board.debts};
}

void switchboard_dismiss(struct peer *peer)
{
    free(peer->board.wishes);
    buffer_clear(&peer->board.debts);
}

bool switchboard_take_seek(struct peer *peer, const struct seek *seek)
{
    struct peer_board *board = &peer->board;
    struct wish *wishes = calloc(seek->keys.count + 1, sizeof *wishes);

    if (wishes == NULL)
        return false;
    for (size_t i = 0; i < seek->keys.count; i++)
        wishes[i].key = seek->keys.items[i];
    free(board->wishes);
    board->wishes = wishes;
    board->wish_count = seek->keys.count;
    board->wishes_changed = true;
    board->inner = seek->address;
    return true;
}

static void locate(struct peer *peer)
{
    struct peer_board *board = &peer->board;
    bool adjacent = relays_is_adjacent(peer);
    struct sockaddr_storage outer = {0};

    if (adjacent && peer->link->ways.current == RE_WAY_UDP &&
        peer->link->tx.destination.route.remote.sin6_port != 0)
        outer = udp_route_remote(&peer->link->tx.destination.route);
    peer->peers->has_sightings |=
        adjacent != board->adjacent || memcmp(&outer, &board->outer, sizeof outer) != 0;
    board->adjacent = adjacent;
    board->outer = outer;
}

void switchboard_observe(struct peers *peers)
{
    for (size_t i = 0; i < peers->count; i++) {
        if (peers->list[i]->board.wishes_changed)
            resolve_wishes(peers->list[i]);
        if (peers->config->relay)
            locate(peers->list[i]);
    }
}

static bool share_a_nat(const struct peer_board *one, const struct peer_board *other)
{
    struct re_prefix left = prefix_from_address((const struct sockaddr *)&one->outer);
    struct re_prefix right = prefix_from_address((const struct sockaddr *)&other->outer);

    return left.version == right.version &&
           memcmp(left.address, right.address, sizeof left.address) == 0;
}

/* Where a host is, is told only to those whom it seeks itself. */
static void sight(const struct peer *seeker, const struct peer *sought, struct sighting *sighting)
{
    if (!seeker->peers->config->relay || sought == NULL) {
        sighting->state = seeker->peers->config->relay ? RELAY_UNKNOWN_PEER : RELAY_NOT_A_RELAY;
        return;
    }
    if (!sought->board.adjacent)
        return;
    sighting->state = RELAY_READY;
    sighting->number = sought->owner;
    sighting->bandwidth = sought->config->bandwidth;
    if (!sought->link->seeks[seeker->owner] || sought->board.outer.ss_family == AF_UNSPEC)
        return;
    sighting->addresses[sighting->address_count++] = sought->board.outer;
    if (share_a_nat(&seeker->board, &sought->board) && sought->board.inner.ss_family != AF_UNSPEC)
        sighting->addresses[sighting->address_count++] = sought->board.inner;
}

/* Returns false if some has to wait. After a new connection, the peer seeks anew. */
static bool tell_sightings(struct peer *peer)
{
    struct connection *connection = connection_for_ways(peer);

    for (size_t i = 0; connection != NULL && i < peer->board.wish_count; i++) {
        struct wish *wish = &peer->board.wishes[i];
        struct sighting sighting;
        uint64_t hash;

        memset(&sighting, 0, sizeof sighting); /* the padding too */
        sighting.key = wish->key;
        sight(peer, wish->peer, &sighting);
        hash = XXH3_64bits(&sighting, sizeof sighting);
        if (hash == wish->told)
            continue;
        if (!channel_has_room(connection->channel))
            return false;
        connection_say(connection,
                       &(struct message){.type = MESSAGE_SIGHTING, .sighting = sighting});
        wish->told = hash;
    }
    return true;
}

static void acknowledge(const struct peer *sender, const struct peer *target, uint32_t call)
{
    if (sender != NULL && connection_for_ways(sender) != NULL)
        connection_say(sender->current,
                       &(struct message){.type = MESSAGE_CARRIED,
                                         .carry = {target->config->public_key, call}});
}

static const struct debt *list_debts(const struct peer *target, size_t *count)
{
    *count = target->board.debts.length / sizeof(struct debt);
    return (const void *)target->board.debts.data;
}

/* All at once, so that every sender has the same turn. */
static void pay_debts(struct peer *target)
{
    const struct connection *onward = connection_for_ways(target);
    size_t count;
    const struct debt *debts = list_debts(target, &count);

    if (onward != NULL && !channel_has_room(onward->channel))
        return;
    for (size_t i = 0; i < count; i++)
        if (!debts[i].last)
            acknowledge(directory_find(target->peers, &debts[i].sender), target, debts[i].call);
    buffer_clear(&target->board.debts);
}

void switchboard_act(struct peers *peers)
{
    for (size_t i = 0; i < peers->count; i++) {
        struct peer *peer = peers->list[i];

        pay_debts(peer);
        if (peers->has_sightings || peer->board.untold)
            peer->board.untold = !tell_sightings(peer);
    }
    peers->has_sightings = false;
}

static bool add_debt(struct peer *target, const struct peer *sender, const struct carry *carry)
{
    struct debt debt = {sender->config->public_key, carry->call, (uint32_t)carry->data.length,
                        carry->last};
    size_t count;
    const struct debt *debts = list_debts(target, &count);
    size_t own = 1;
    size_t bytes = debt.bytes;

    for (size_t i = 0; i < count; i++) {
        if (memcmp(&debts[i].sender, &debt.sender, sizeof debt.sender) == 0) {
            own++;
            bytes += debts[i].bytes;
        }
    }
    return own <= DEBTS_MAX && bytes <= DEBT_BYTES_MAX &&
           buffer_append(&target->board.debts, &debt, sizeof debt);
}

/* Room that comes between two ticks belongs to what is waiting. */
static bool is_free(const struct peer *target, const struct channel *onward)
{
    return channel_has_room(onward) && target->board.debts.length == 0 && !target->board.untold;
}

/*
 * A carry goes on at once, and its sender is held back by the acknowledgement. One that does not
 * wait for that runs up debts, and its calls are then ended; so it cannot take the others' room.
 */
static bool pass_on(const struct peer *sender, struct peer *target, const struct carry *carry)
{
    struct connection *onward = connection_for_ways(target);
    struct message message = {.type = MESSAGE_RELAYED, .carry = *carry};

    if (onward == NULL || channel_queued(onward->channel) >= QUEUE_MAX)
        return false;
    if (!is_free(target, onward->channel)) {
        if (!add_debt(target, sender, carry))
            return false;
    } else if (!carry->last) {
        acknowledge(sender, target, carry->call);
    }
    message.carry.key = sender->config->public_key;
    connection_say(onward, &message);
    return true;
}

void switchboard_take_carry(struct peer *peer, const struct carry *carry)
{
    struct peer *target = directory_find(peer->peers, &carry->key);
    bool passed = peer->peers->config->relay && target != NULL && target != peer &&
                  pass_on(peer, target, carry);

    if (!passed && !carry->last)
        connection_say(peer->current,
                       &(struct message){.type = MESSAGE_RELAYED,
                                         .carry = {carry->key, carry->call, .last = true}});
}
