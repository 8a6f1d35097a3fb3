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

        peer->detours.is_served = false;
        if (peer->link != NULL)
            deputies_apply(peer);
    }
    for (size_t i = 0; i < peers->count; i++)
        offers_apply(peers->list[i]);
    peers->detours.stale = false;
    peers->detours.offers_unsaid = true;
}

void detours_configure(struct peers *peers)
{
    deputies_configure(peers);
    for (size_t i = 0; i < peers->count; i++)
        detours_attach(peers->list[i]);
    update_links(peers);
}

void detours_attach(struct peer *peer)
{
    if (peer->link != NULL)
        mandates_apply(peer);
    peer->detours.mandates_unsaid = true;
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
    for (size_t i = 0; i < peers->count; i++) {
        struct peer *peer = peers->list[i];

        rooms_tell(peer);
        if (peer->detours.mandates_unsaid)
            mandates_tell(peer);
        peer->detours.mandates_unsaid = false;
    }
    if (peers->detours.offers_unsaid)
        offers_tell(peers);
    peers->detours.offers_unsaid = false;
}

void detours_greet(struct peer *peer, bool listed)
{
    struct peer_detours *detours = &peer->detours;

    detours->listed = listed;
    detours->mandates_unsaid = true;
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
