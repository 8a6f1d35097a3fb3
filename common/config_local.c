#include "common/config_local.h"

#include <stdlib.h>
#include <string.h>

#include "common/config_notes.h"

bool config_local_add(struct config_locals *locals, const struct config_peer *values,
                      const unsigned key_lines[OPTION_KEYS_MAX], json_t *networks)
{
    struct config_local *items = reallocarray(locals->items, locals->count + 1, sizeof *items);

    if (!items)
        return false;
    locals->items = items;

    struct config_local *local = &items[locals->count];

    *local = (struct config_local){.values = *values, .networks = json_copy(networks)};
    if (!local->networks)
        return false;
    locals->count++;
    memcpy(local->key_lines, key_lines, sizeof local->key_lines);
    return true;
}

struct config_local *config_local_take(struct config_locals *locals, const char *name)
{
    for (size_t i = 0; i < locals->count; i++) {
        if (strcasecmp(locals->items[i].values.name, name) == 0) {
            locals->items[i].used = true;
            return &locals->items[i];
        }
    }
    return NULL;
}

/* The values change places, so that a list that was replaced is freed with the settings. */
void config_local_apply(struct config_local *local, struct config_peer *peer)
{
    const struct config_peer included = *peer;

    for (const struct option_key *key = option_peer_keys; key->name; key++) {
        char *value = (char *)&local->values + key->offset;

        if (!local->key_lines[key - option_peer_keys])
            continue;
        memcpy((char *)peer + key->offset, value, key->size);
        memcpy(value, (const char *)&included + key->offset, key->size);
    }
}

bool config_local_any_site(const struct config_locals *locals)
{
    for (size_t i = 0; i < locals->count; i++) {
        if (locals->items[i].values.site[0])
            return true;
    }
    return false;
}

/* A peer that leaves the roster must go everywhere, so what it leaves behind is no error. */
bool config_local_check(const struct config_locals *locals, struct config *config,
                        struct error *error)
{
    for (size_t i = 0; i < locals->count; i++) {
        const struct config_peer *values = &locals->items[i].values;

        if (locals->items[i].used)
            continue;
        if (config->includes.count == 0 || config_find_peer(config, values->name))
            return config_refuse(config, values->place, error, "peer %s has no public-key",
                                 values->name);
        config_warn(config, values->place,
                    "peer %s is ignored, since it has no public-key and no included file has such "
                    "a peer; correct its name, give its key, or remove the section",
                    values->name);
    }
    return true;
}

void config_local_free(struct config_locals *locals)
{
    for (size_t i = 0; i < locals->count; i++) {
        free(locals->items[i].values.allowed_ips.items);
        json_decref(locals->items[i].networks);
    }
    free(locals->items);
}
