#include "daemon/peers/switchboard.h"

#include <stdlib.h>
#include <xxhash.h>

#include "common/address.h"
#include "daemon/peers/connection.h"
#include "daemon/peers/directory.h"

enum {
    DEBT_BYTES_MAX = 256 * 1024, /* of one sender */
    QUEUE_MAX = CHANNEL_QUEUE_MAX / 2,
};

struct wish {
    struct public_key key;
    struct peer *peer; /* NULL if we have none with that key */
    uint64_t told;     /* a hash of the last sighting */
};

/* While paused. */
static void resolve_wishes(struct peer *peer)
{
    struct peer_board *board = &peer->board;

    board->wishes_changed = false;
    peer->peers->has_sightings = true;
    if (peer->link != NULL)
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
    peer->board = (struct peer_board){.wishes_changed = true};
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

static struct connection *connection_to(const struct peer *sender, const struct public_key *key)
{
    const struct peer *peer = directory_find(sender->peers, key);

    return sender->peers->config->relay && peer != NULL && peer != sender
               ? connection_for_ways(peer)
               : NULL;
}

static void acknowledge(const struct peer *peer, const struct public_key *key, uint32_t call)
{
    if (connection_for_ways(peer) != NULL)
        connection_say(peer->current,
                       &(struct message){.type = MESSAGE_CARRIED, .carry = {*key, call}});
}

static void pay_debts(struct peer *peer)
{
    struct peer_board *board = &peer->board;
    size_t kept = 0;

    for (size_t i = 0; i < board->debt_count; i++) {
        const struct switchboard_debt *debt = &board->debts[i];
        const struct connection *onward = connection_to(peer, &debt->key);

        if (onward != NULL && !channel_has_room(onward->channel))
            board->debts[kept++] = *debt;
        else
            acknowledge(peer, &debt->key, debt->call);
    }
    board->debt_count = kept;
}

void switchboard_act(struct peers *peers)
{
    bool tells = peers->has_sightings;

    peers->has_sightings = false;
    for (size_t i = 0; i < peers->count; i++) {
        pay_debts(peers->list[i]);
        if (tells && !tell_sightings(peers->list[i]))
            peers->has_sightings = true;
    }
}

static bool owes_for(const struct peer_board *board, const struct public_key *key)
{
    for (size_t i = 0; i < board->debt_count; i++)
        if (memcmp(&board->debts[i].key, key, sizeof *key) == 0)
            return true;
    return false;
}

static bool add_debt(struct peer_board *board, const struct carry *carry)
{
    size_t bytes = carry->data.length;

    for (size_t i = 0; i < board->debt_count; i++)
        bytes += board->debts[i].bytes;
    if (board->debt_count == SWITCHBOARD_DEBTS || bytes > DEBT_BYTES_MAX)
        return false;
    board->debts[board->debt_count++] =
        (struct switchboard_debt){carry->key, carry->call, (uint32_t)carry->data.length};
    return true;
}

/*
 * A carry goes on at once, and its sender is held back by the acknowledgement. One that does not
 * wait for that runs up debts, and its calls are then ended; so it cannot take the others' room.
 */
void switchboard_take_carry(struct peer *peer, const struct carry *carry)
{
    struct connection *onward = connection_to(peer, &carry->key);
    struct message message = {.type = MESSAGE_RELAYED, .carry = *carry};
    bool has_room =
        onward != NULL && channel_has_room(onward->channel) && !owes_for(&peer->board, &carry->key);

    if (has_room || (onward != NULL && channel_queued(onward->channel) < QUEUE_MAX &&
                     add_debt(&peer->board, carry))) {
        message.carry.key = peer->config->public_key;
        connection_say(onward, &message);
        if (has_room && !carry->last)
            acknowledge(peer, &carry->key, carry->call);
    } else if (!carry->last) {
        message.carry = (struct carry){carry->key, carry->call, .last = true};
        connection_say(peer->current, &message);
    }
}
