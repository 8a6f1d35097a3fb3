#include "daemon/peers/connection.h"
#include "daemon/peers/deputies.h"
#include "daemon/peers/mandates.h"
#include "daemon/peers/offers.h"
#include "daemon/peers/rooms.h"

#define RENEWAL_TIME RE_SECOND

static void update_links(struct peers *peers)
{
    for (size_t i = 0; i < peers->count; i++) {
        struct peer *peer = peers->list[i];

        peer->detours.wants_room = false;
        if (peer->link == NULL)
            continue;
        mandates_apply(peer);
        deputies_apply(peer);
    }
    for (size_t i = 0; i < peers->count; i++)
        offers_apply(peers->list[i]);
    peers->detours.stale = false;
    peers->detours.unsaid = true;
}

void detours_configure(struct peers *peers)
{
    deputies_configure(peers);
    update_links(peers);
}

void detours_observe(struct peers *peers, re_time now)
{
    for (size_t i = 0; i < peers->count; i++) {
        struct peer *peer = peers->list[i];
        bool present = peer->up && peer->detours.listed &&
                       (connection_in_use(peer) != NULL || now < peer->control_lost + RENEWAL_TIME);

        peers->detours.stale |= present != peer->detours.present;
        peer->detours.present = present;
        peers->detours.stale |= offers_observe(peer, now);
    }
    rooms_observe(peers, now);
    if (peers->detours.stale)
        update_links(peers);
}

void detours_act(struct peers *peers)
{
    for (size_t i = 0; i < peers->count; i++)
        rooms_tell(peers->list[i]);
    if (!peers->detours.unsaid)
        return;
    peers->detours.unsaid = false;
    mandates_tell(peers);
    offers_tell(peers);
}

void detours_greet(struct peer *peer, bool listed)
{
    struct peer_detours *detours = &peer->detours;

    detours->listed = listed;
    mentions_doubt(&detours->deputies);
    mentions_doubt(&detours->origins);
    mentions_doubt(&detours->offers);
    detours->told_room = (struct re_room){0};
    peer->peers->detours.stale = true;
}

void detours_forget(struct peer *peer)
{
    struct peer_detours *detours = &peer->detours;

    mentions_forget(&detours->deputies);
    mentions_forget(&detours->origins);
    mentions_forget(&detours->offers);
    detours->has_room = false;
    peer->peers->detours.stale = true;
}

/* All waits for the next tick, so that a talkative peer cannot keep the plane paused. */
bool detours_take(struct peer *peer, const struct message *message)
{
    struct peer_detours *detours = &peer->detours;

    peer->peers->detours.stale = true;
    switch (message->type) {
    case MESSAGE_DEPUTIES:
        return mentions_hear(&detours->deputies, message->mentions);
    case MESSAGE_ORIGINS:
        return mentions_hear(&detours->origins, message->mentions);
    case MESSAGE_OFFERS:
        return mentions_hear(&detours->offers, message->mentions);
    default:
        detours->room = message->room;
        detours->has_room = true;
        return true;
    }
}

void detours_dismiss(struct peer *peer)
{
    detours_forget(peer);
    deputies_dismiss(peer);
}

void detours_close(struct peers *peers)
{
    deputies_configure(peers);
}
