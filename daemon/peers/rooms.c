#include "daemon/peers/rooms.h"

#include "daemon/data/link.h"
#include "daemon/peers/connection.h"

static bool places_here(const struct peer *peer)
{
    return peer->detours.has_deputies || peer->detours.is_served;
}

/* What memory evicts is still in a store. */
static struct re_usage usage_of(const struct link *link)
{
    const struct re_counters *counters = &link->rx.counters;
    const struct re_mirror *mirror = link_mirror(link);

    return (struct re_usage){
        .stored = mirror->opened * RE_PAGE_SIZE,
        .saved = re_counters_deduplicated(counters),
        .evicted = mirror->evicted * RE_PAGE_SIZE,
        .evicted_in_use = link->plane->keeper == NULL ? mirror->evicted_in_use * RE_PAGE_SIZE : 0,
    };
}

static void observe(struct peer *peer, struct re_usage *total, re_time now)
{
    struct re_usage before = peer->detours.usage;
    struct re_usage after = usage_of(peer->link);
    struct re_usage change = {after.stored - before.stored, after.saved - before.saved,
                              after.evicted - before.evicted,
                              after.evicted_in_use - before.evicted_in_use};

    peer->detours.usage = after;
    peer->detours.repairs = peer->link->rx.counters.repairs;
    if (places_here(peer))
        re_turnover_add(&peer->detours.turnover, &change, now);
    total->stored += change.stored;
    total->saved += change.saved;
    total->evicted += change.evicted;
    total->evicted_in_use += change.evicted_in_use;
}

void rooms_observe(struct peers *peers, re_time now)
{
    struct re_usage total = {0};

    for (size_t i = 0; i < peers->count; i++)
        if (peers->list[i]->link != NULL)
            observe(peers->list[i], &total, now);
    re_turnover_add(&peers->detours.turnover, &total, now);
}

void rooms_tell(struct peer *peer)
{
    const struct config *config = peer->peers->config;
    struct peer_detours *detours = &peer->detours;
    struct connection *connection = connection_for_detours(peer);
    struct re_room room;

    if (!places_here(peer) || connection == NULL)
        return;
    room = re_turnover_room(&peer->peers->detours.turnover, &detours->turnover,
                            config->cache_size + config->store_size);
    if (!re_room_is_news(&detours->told_room, &room) && detours->repairs == detours->told_repairs)
        return;
    detours->told_room = room;
    detours->told_repairs = detours->repairs;
    connection_say(connection, &(struct message){.type = MESSAGE_ROOM, .room = room});
}
