#include "common/config_claims.h"

#include "common/config_notes.h"

enum {
    NAME_SIZE = 128,
    LINE_BITS = 32,
};

static const char *name_of(const char *kind, const char *value, char name[NAME_SIZE])
{
    snprintf(name, NAME_SIZE, "%s %s", kind, value);
    return name;
}

static struct config_place place_of(const json_t *claim)
{
    json_int_t packed = json_integer_value(claim);

    return (struct config_place){(unsigned)(packed >> LINE_BITS), (unsigned)packed};
}

static bool add(json_t *claims, const struct config *config, struct config_place place,
                const char *name, struct error *error)
{
    struct config_place earlier = place_of(json_object_get(claims, name));

    if (earlier.line && earlier.file == place.file)
        return config_refuse(config, place, error, "%s is already on line %u", name, earlier.line);
    if (earlier.line)
        return config_refuse(config, place, error, "%s is already in %s:%u", name,
                             config->files[earlier.file], earlier.line);

    json_t *claim = json_integer((json_int_t)place.file << LINE_BITS | place.line);

    return json_object_set_new(claims, name, claim) == 0 ||
           config_refuse(config, place, error, "out of memory");
}

struct config_place config_claims_find(const json_t *claims, const char *kind, const char *value)
{
    char name[NAME_SIZE];

    return place_of(json_object_get(claims, name_of(kind, value, name)));
}

bool config_claims_add(json_t *claims, const struct config *config, struct config_place place,
                       const char *kind, const char *value, struct error *error)
{
    char name[NAME_SIZE];

    return add(claims, config, place, name_of(kind, value, name), error);
}

bool config_claims_merge(json_t *claims, const struct config *config, json_t *more,
                         struct error *error)
{
    for (void *at = json_object_iter(more); at; at = json_object_iter_next(more, at)) {
        if (!add(claims, config, place_of(json_object_iter_value(at)), json_object_iter_key(at),
                 error))
            return false;
    }
    return true;
}

void config_claims_drop(json_t *claims, const char *kind, const char *value)
{
    char name[NAME_SIZE];

    json_object_del(claims, name_of(kind, value, name));
}
