#include "daemon/peers/offers.h"

#include "daemon/data/departure.h"

enum {
    RATE_STEP = 2, /* by which a rate must change to be told anew */
};

#define BACKLOG_TIME (100 * RE_MILLISECOND)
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

/* The rate of the way to the destination, if frames that are passed on have lately waited for it.
 */
static uint64_t onward_rate(struct peer *destination, re_time now)
{
    struct peer_detours *detours = &destination->detours;
    const struct link_sending *tx = &destination->link->tx;
    const struct re_gauge *gauge = &re_courier_pacer(&tx->sender->courier)->window.gauge;
    uint64_t rate = (uint64_t)RE_MAX(re_gauge_rate(gauge), 1);
    bool passes = tx->counters.passed_bytes != detours->passed_bytes;

    detours->passed_bytes = tx->counters.passed_bytes;
    if (!passes || re_queue_delay(&tx->sender->queue, now) < BACKLOG_TIME + 2 * gauge->least)
        return now < detours->onward_rate_until ? detours->onward_rate : 0;
    detours->onward_rate_until = now + RATE_MEMORY;
    return rate > RATE_STEP * detours->onward_rate || detours->onward_rate > RATE_STEP * rate
               ? rate
               : detours->onward_rate;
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
        origin->detours.wants_room |= served[origin->owner];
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
