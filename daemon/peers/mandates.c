#include "daemon/peers/mandates.h"

#include "daemon/peers/connection.h"

static bool lists(const uint16_t *positions, size_t count, const struct peer *peer)
{
    for (size_t i = 0; i < count; i++)
        if (peer->peers->list[positions[i]] == peer)
            return true;
    return false;
}

static bool is_named(const struct peer *deputy, const struct peer *origin)
{
    const struct config *config = origin->peers->config;

    return deputy != origin && !config_is_neighbour(config, origin->config) &&
           (config_is_neighbour(config, deputy->config) ||
            lists(config->own_through, config->own_through_count, deputy) ||
            lists(origin->config->through, origin->config->through_count, deputy));
}

/* Without memory to put them in order, frames that take detours are delivered as they come. */
void mandates_apply(struct peer *origin)
{
    const struct peers *peers = origin->peers;
    bool *deputies = origin->link->detours.deputies;

    memset(deputies, 0, sizeof origin->link->detours.deputies);
    origin->detours.has_deputies = false;
    for (size_t i = 0; i < peers->count; i++) {
        deputies[peers->list[i]->owner] = is_named(peers->list[i], origin);
        origin->detours.has_deputies |= deputies[peers->list[i]->owner];
    }
    re_receiver_expect_detours(origin->link->rx.receiver, origin->detours.has_deputies);
}

static void tell(struct peer *peer, struct mentions *mentions, enum message_type type)
{
    const struct peers *peers = peer->peers;
    struct mention named[MESSAGE_MENTIONS_MAX];
    size_t count = 0;

    for (size_t i = 0; i < peers->count; i++) {
        const struct peer *other = peers->list[i];

        if (type == MESSAGE_DEPUTIES ? is_named(other, peer) : is_named(peer, other))
            named[count++] = (struct mention){.name = key_name(&other->config->public_key)};
    }
    mentions_tell(mentions, peer, type, (struct mention_list){named, count});
}

void mandates_tell(struct peer *peer)
{
    if (connection_for_detours(peer) == NULL)
        return;
    tell(peer, &peer->detours.deputies, MESSAGE_DEPUTIES);
    tell(peer, &peer->detours.origins, MESSAGE_ORIGINS);
}
