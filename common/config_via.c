#include "common/config_via.h"

#include "common/config_hints.h"

static bool refuse_name(const struct config *config, const char *name, struct error *error)
{
    const struct config_peer *nearest = config_hints_nearest_peer(config, name);

    if (nearest)
        return error_set(error, "via = %s: there is no such peer; did you mean '%s'?", name,
                         nearest->name);
    return error_set(error, "via = %s: there is no such peer; a relay needs a section [peer %s]",
                     name, name);
}

bool config_via_resolve(const struct config *config, struct config_peer *peer, unsigned *line,
                        struct error *error)
{
    const struct config_names *names = &peer->via_names;

    for (size_t i = 0; i < names->count; i++) {
        const struct config_peer *relay = config_find_peer(config, names->items[i]);

        *line = names->lines[i];
        if (!relay)
            return refuse_name(config, names->items[i], error);
        if (relay == peer)
            return error_set(error, "via = %s: a peer cannot be its own relay; name another",
                             names->items[i]);
        peer->via[peer->via_count++] = (uint16_t)(relay - config->peers);
    }
    return true;
}
