#include "common/config_via.h"

#include <string.h>

#include "common/config_comment.h"
#include "common/config_hints.h"
#include "common/config_notes.h"

/* A roster names one relay many times, and one warning is enough. */
struct warned {
    bool self;
    bool peers[CONFIG_PEERS_MAX];
};

static bool refuse_name(const struct config *config, struct config_place place, const char *name,
                        struct error *error)
{
    const struct config_peer *nearest = config_hints_nearest_peer(config, name);

    if (nearest)
        return config_refuse(config, place, error,
                             "via = %s: there is no such peer; did you mean '%s'?", name,
                             nearest->name);
    return config_refuse(config, place, error,
                         "via = %s: there is no such peer; a relay needs a section [peer %s]", name,
                         name);
}

static bool check_names(struct config *config, const struct config_peer *peer, struct error *error)
{
    const struct config_names *names = &peer->via_names;

    for (size_t i = 0; i < names->count; i++) {
        const struct config_peer *relay = config_find_section(config, names->items[i]);

        if (!relay)
            return refuse_name(config, names->places[i], names->items[i], error);
        if (relay == peer)
            return config_refuse(config, names->places[i], error,
                                 "via = %s: a peer cannot be its own relay; name another",
                                 names->items[i]);
    }
    if (names->remark[0] && config_find_section(config, names->remark))
        config_comment_warn(config, names->remark_place, "via", names->remark);
    return true;
}

static void review_self(struct config *config, struct config_place place, struct warned *warned)
{
    if (config->relay || warned->self)
        return;
    warned->self = true;
    config_warn(config, place,
                "via = %s names this host, which forwards nothing; set relay = yes in %s",
                config->self->name, config->files[0]);
}

/* Only a roster tells whether the relay knows where to call this host. */
static void review_relay(struct config *config, struct config_place place, size_t position,
                         struct warned *warned)
{
    const struct config_peer *relay = &config->peers[position];

    if (relay->endpoint.host[0] || relay->place.file == 0 || !config->self ||
        config->self->endpoint.host[0] || warned->peers[position])
        return;
    warned->peers[position] = true;
    config_warn(config, place,
                "via = %s cannot work, since a relay must be reached directly, and neither it nor "
                "this host has an endpoint; give it one",
                relay->name);
}

static void resolve(struct config *config, struct config_peer *peer, struct warned *warned)
{
    const struct config_names given = peer->via_names;

    for (size_t i = 0; i < given.count; i++) {
        const struct config_peer *relay = config_find_peer(config, given.items[i]);

        if (!relay) {
            review_self(config, given.places[i], warned);
            continue;
        }

        size_t position = (size_t)(relay - config->peers);

        review_relay(config, given.places[i], position, warned);
        memcpy(peer->via_names.items[peer->via_count], given.items[i], CONFIG_NAME_SIZE);
        peer->via_names.places[peer->via_count] = given.places[i];
        peer->via[peer->via_count++] = (uint16_t)position;
    }
    peer->via_names.count = peer->via_count;
}

bool config_via_resolve(struct config *config, struct error *error)
{
    struct warned warned = {0};

    /* So that the host whose section is at fault refuses the roster as all others do. */
    if (config->self && !check_names(config, config->self, error))
        return false;
    for (size_t i = 0; i < config->peer_count; i++) {
        if (!check_names(config, &config->peers[i], error))
            return false;
        resolve(config, &config->peers[i], &warned);
    }
    return true;
}
