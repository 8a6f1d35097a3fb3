#include "daemon/peers/offers.h"

#include "daemon/data/departure.h"

#define BACKLOG_DELAY (100 * RE_MILLISECOND)
#define BACKLOG_TIME (700 * RE_MILLISECOND)
#define RATE_MEMORY (30 * RE_SECOND)

static bool is_willing(const struct peer *destination)
{
    const struct config *config = destination->peers->config;

    return config->relay || config_is_neighbour(config, destination->config);
}

/* A relay between two neighbours may well be across the site's line. */
static bool can_reach(const struct peer *destination, re_time now)
{
    const struct link *link = destination->link;

    return destination->detours.present && departure_is_ready(link) &&
           link->tx.sender->path.unanswered <= 1 &&
           !re_courier_is_mute(&link->tx.sender->courier, now) &&
           (link->ways.current < RE_WAY_RELAY ||
            !config_is_neighbour(destination->peers->config, destination->config));
}

/*
 * The rate of the way to the destination, if frames that are passed on have lately stood in its
 * queue. A busy moment of this host must not count, since origins then send its bytes anew.
 */
static uint64_t onward_rate(struct peer *destination, re_time now)
{
    struct peer_detours *detours = &destination->detours;
    const struct link_sending *tx = &destination->link->tx;
    const struct re_queue *queue = &tx->sender->queue;
    re_time least = tx->sender->courier.pacer.window.gauge.least;
    struct backlog *backlog = &detours->backlog;
    uint64_t passed = tx->counters.passed_bytes;
    re_time lasted;
    uint64_t rate;

    if (re_queue_standing(queue, now) < BACKLOG_DELAY + 2 * least)
        *backlog = (struct backlog){now, queue->bytes == 0 ? passed : backlog->passed_bytes,
                                    tx->counters.wire_bytes};
    lasted = now - backlog->began;
    if (lasted < BACKLOG_TIME || passed == backlog->passed_bytes)
        return now < detours->onward_rate_until ? detours->onward_rate : 0;
    rate = (tx->counters.wire_bytes - backlog->wire_bytes) * RE_SECOND / lasted;
    *backlog = (struct backlog){now, passed, tx->counters.wire_bytes};
    detours->onward_rate_until = now + RATE_MEMORY;
    return RE_MAX(rate, 1);
}

bool offers_observe(struct peer *destination, re_time now)
{
    struct peer_detours *detours = &destination->detours;
    enum offer_state state = OFFER_UNWILLING;
    uint64_t rate;
    bool changes;

    if (detours->origins.count == 0)
        return false;
    if (is_willing(destination))
        state = can_reach(destination, now) ? OFFER_READY : OFFER_PEER_AWAY;
    rate = state == OFFER_READY ? onward_rate(destination, now) : 0;
    changes = state != detours->offer || rate != detours->onward_rate;
    detours->offer = state;
    detours->onward_rate = rate;
    return changes;
}

void offers_apply(struct peer *destination)
{
    const struct mentions *origins = &destination->detours.origins;
    const struct peers *peers = destination->peers;
    bool *served = destination->link != NULL ? destination->link->detours.origins : NULL;

    if (served == NULL)
        return;
    memset(served, 0, sizeof destination->link->detours.origins);
    for (size_t i = 0; origins->count > 0 && is_willing(destination) && i < peers->count; i++) {
        struct peer *origin = peers->list[i];

        served[origin->owner] = mentions_find(origins, origin) != NULL;
        origin->detours.is_served |= served[origin->owner];
    }
}

void offers_tell(struct peers *peers)
{
    struct peer *destinations[CONFIG_PEERS_MAX];
    size_t destination_count = 0;

    for (size_t i = 0; i < peers->count; i++)
        if (peers->list[i]->detours.origins.count > 0)
            destinations[destination_count++] = peers->list[i];
    for (size_t i = 0; i < peers->count; i++) {
        struct peer *origin = peers->list[i];
        struct mention offers[MESSAGE_MENTIONS_MAX];
        size_t count = 0;

        for (size_t j = 0; j < destination_count; j++) {
            const struct peer_detours *detours = &destinations[j]->detours;

            if (destinations[j] != origin && mentions_find(&detours->origins, origin) != NULL)
                offers[count++] = (struct mention){key_name(&destinations[j]->config->public_key),
                                                   detours->offer, detours->onward_rate};
        }
        mentions_tell(&origin->detours.offers, origin, MESSAGE_OFFERS,
                      (struct mention_list){offers, count});
    }
}
