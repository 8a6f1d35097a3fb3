#include "daemon/peers/mandates.h"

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

static bool may_have_deputies(const struct peer *origin)
{
    const struct config *config = origin->peers->config;

    return config->site[0] != '\0' || config->own_through_count > 0 ||
           origin->config->through_count > 0;
}

/* Writes them in the order of the configuration, and returns how many. */
static size_t list_deputies(const struct peer *origin, struct peer *deputies[CONFIG_PEERS_MAX])
{
    const struct peers *peers = origin->peers;
    size_t count = 0;

    for (size_t i = 0; may_have_deputies(origin) && i < peers->count; i++)
        if (is_named(peers->list[i], origin))
            deputies[count++] = peers->list[i];
    return count;
}

/* Without memory to put them in order, frames that take detours are delivered as they come. */
void mandates_apply(struct peer *origin)
{
    struct link_detours *detours = &origin->link->detours;
    struct peer *deputies[CONFIG_PEERS_MAX];
    size_t count = list_deputies(origin, deputies);

    memset(detours->deputies, 0, sizeof detours->deputies);
    for (size_t i = 0; i < count; i++)
        detours->deputies[deputies[i]->owner] = true;
    re_receiver_expect_detours(origin->link->rx.receiver, count > 0);
    origin->detours.wants_room |= count > 0;
}

static struct mention mention_of(const struct peer *peer)
{
    return (struct mention){.name = key_name(&peer->config->public_key)};
}

static void tell_deputy(struct peer *deputy, bool has_origins)
{
    const struct peers *peers = deputy->peers;
    struct mention origins[MESSAGE_MENTIONS_MAX];
    size_t count = 0;

    for (size_t i = 0; has_origins && i < peers->count; i++)
        if (is_named(deputy, peers->list[i]))
            origins[count++] = mention_of(peers->list[i]);
    mentions_tell(&deputy->detours.origins, deputy, MESSAGE_ORIGINS,
                  (struct mention_list){origins, count});
}

void mandates_tell(struct peers *peers)
{
    bool has_origins[RE_OWNERS] = {0};

    for (size_t i = 0; i < peers->count; i++) {
        struct peer *origin = peers->list[i];
        struct peer *deputies[CONFIG_PEERS_MAX];
        struct mention mentions[MESSAGE_MENTIONS_MAX];
        size_t count = list_deputies(origin, deputies);

        for (size_t j = 0; j < count; j++) {
            mentions[j] = mention_of(deputies[j]);
            has_origins[deputies[j]->owner] = true;
        }
        mentions_tell(&origin->detours.deputies, origin, MESSAGE_DEPUTIES,
                      (struct mention_list){mentions, count});
    }
    for (size_t i = 0; i < peers->count; i++)
        tell_deputy(peers->list[i], has_origins[peers->list[i]->owner]);
}
