#include "common/config_names.h"

#include <string.h>

#include "common/config_comment.h"
#include "common/config_hints.h"
#include "common/config_notes.h"

/* A key that names other peers. */
struct role {
    const char *key;
    const char *noun; /* for a peer that it names */
};

static const struct role via = {"via", "relay"};
static const struct role through = {"through", "cache"};

/* A roster names one host many times, and one warning is enough. */
struct warned {
    bool self;
    bool peers[CONFIG_PEERS_MAX];
};

static bool refuse_name(const struct config *config, const struct role *role,
                        struct config_place place, const char *name, struct error *error)
{
    const struct config_peer *nearest = config_hints_nearest_peer(config, name);

    if (nearest)
        return config_refuse(config, place, error,
                             "%s = %s: there is no such peer; did you mean '%s'?", role->key, name,
                             nearest->name);
    return config_refuse(config, place, error,
                         "%s = %s: there is no such peer; a %s needs a section [peer %s]",
                         role->key, name, role->noun, name);
}

static bool check_names(struct config *config, const struct role *role,
                        const struct config_peer *owner, const struct config_names *names,
                        struct error *error)
{
    for (size_t i = 0; i < names->count; i++) {
        const struct config_peer *named = config_find_section(config, names->items[i]);

        if (!named)
            return refuse_name(config, role, names->places[i], names->items[i], error);
        if (named == owner)
            return config_refuse(config, names->places[i], error,
                                 "%s = %s: a peer cannot be its own %s; name another", role->key,
                                 names->items[i], role->noun);
    }
    if (names->remark[0] && config_find_section(config, names->remark))
        config_comment_warn(config, names->remark_place, role->key, names->remark);
    return true;
}

static bool check_section(struct config *config, const struct config_peer *peer,
                          struct error *error)
{
    return check_names(config, &via, peer, &peer->via_names, error) &&
           check_names(config, &through, peer, &peer->through_names, error);
}

/* Takes `count` items out of the list, from number `first` on. */
static void drop(struct config_names *names, size_t first, size_t count)
{
    size_t rest = names->count - first - count;

    memmove(names->items + first, names->items + first + count, rest * sizeof names->items[0]);
    memmove(names->places + first, names->places + first + count, rest * sizeof names->places[0]);
    names->count -= count;
}

/* Where the list names this host, or its length. */
static size_t find_self(const struct config *config, const struct config_names *names)
{
    size_t i = 0;

    while (i < names->count && config_find_peer(config, names->items[i]))
        i++;
    return i;
}

static size_t find_positions(const struct config *config, const struct config_names *names,
                             uint16_t positions[CONFIG_VIA_MAX])
{
    for (size_t i = 0; i < names->count; i++)
        positions[i] = (uint16_t)(config_find_peer(config, names->items[i]) - config->peers);
    return names->count;
}

static void review_self(struct config *config, const struct role *role, struct config_place place,
                        struct warned *warned)
{
    if (config->relay || warned->self)
        return;
    warned->self = true;
    config_warn(config, place,
                "%s = %s names this host, which forwards nothing; set relay = yes in %s", role->key,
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

static void resolve_via(struct config *config, struct config_peer *peer, struct warned *warned)
{
    struct config_names *names = &peer->via_names;
    size_t self = find_self(config, names);

    if (self < names->count) {
        review_self(config, &via, names->places[self], warned);
        drop(names, self, 1);
    }
    peer->via_count = find_positions(config, names, peer->via);
    for (size_t i = 0; i < peer->via_count; i++)
        review_relay(config, names->places[i], peer->via[i], warned);
}

static void resolve_through(struct config *config, struct config_peer *peer, struct warned *warned)
{
    struct config_names *names = &peer->through_names;
    size_t self = find_self(config, names);
    bool neighbour = config->site[0] && strcmp(config->site, peer->site) == 0;

    if (self < names->count) {
        if (!neighbour)
            review_self(config, &through, names->places[self], warned);
        /* From here, the caches before this host lie the wrong way. */
        drop(names, 0, self + 1);
    }
    peer->through_count = find_positions(config, names, peer->through);
}

static bool resolve_own(struct config *config, struct error *error)
{
    const struct config_names *names = &config->own_through_names;

    /* So that the host whose section is at fault refuses the roster as all others do. */
    if (config->self && !check_section(config, config->self, error))
        return false;
    if (!check_names(config, &through, config->self, names, error))
        return false;
    config->own_through_count = find_positions(config, names, config->own_through);
    return true;
}

bool config_names_resolve(struct config *config, struct error *error)
{
    struct warned warned = {0};

    if (!resolve_own(config, error))
        return false;
    for (size_t i = 0; i < config->peer_count; i++) {
        if (!check_section(config, &config->peers[i], error))
            return false;
        resolve_via(config, &config->peers[i], &warned);
        resolve_through(config, &config->peers[i], &warned);
    }
    return true;
}
