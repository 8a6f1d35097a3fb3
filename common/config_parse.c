/* From text to a struct config: the main file, those that it includes, and the rules for all. */
#include "common/config.h"

#include <string.h>

#include "common/config_include.h"
#include "common/config_names.h"
#include "common/config_notes.h"
#include "common/config_paths.h"
#include "common/config_reader.h"
#include "common/config_review.h"
#include "common/config_sites.h"

enum {
    IPV6_MTU_MIN = 1280,
};

/* The key's line, or that of [interface] if it has its default. */
static struct config_place place_to_blame(const struct config_reader *reader, const char *key)
{
    struct config_place place = config_reader_place(reader, key);

    return place.line ? place : (struct config_place){.line = reader->interface.line};
}

static bool check_interface(const struct config_reader *reader, struct error *error)
{
    struct config *config = reader->config;
    const char *key = NULL;
    struct error cause;

    if (!reader->interface.line)
        return config_refuse(config, (struct config_place){.line = 1}, error,
                             "there is no [interface] section");
    if (!config_paths_resolve(config, config->files[0], &key, &cause))
        return config_refuse(config, place_to_blame(reader, key), error, "%s", cause.text);
    if (config->bridge[0] && config->mode != CONFIG_TAP)
        return config_refuse(config, place_to_blame(reader, "bridge"), error,
                             "bridge needs mode = tap");
    for (size_t i = 0; i < config->addresses.count; i++) {
        if (config->addresses.items[i].version == 6 && config->mtu && config->mtu < IPV6_MTU_MIN)
            return config_refuse(config, place_to_blame(reader, "mtu"), error,
                                 "an IPv6 address needs an mtu of %d or more", IPV6_MTU_MIN);
    }
    return true;
}

static bool read_first(struct config_reader *reader, const char *text, const char *path,
                       enum config_kind kind, struct error *error)
{
    return config_reader_open(reader, path, error) &&
           config_reader_read(reader, text, kind, error) &&
           (kind == CONFIG_ROSTER || check_interface(reader, error));
}

/* Only the main file has been read so far. */
static bool check_own_key(const struct config_reader *reader, struct error *error)
{
    char text[KEY_TEXT_SIZE];

    if (!reader->own)
        return true;
    key_format(reader->own->bytes, text);

    struct config_place place = config_claims_find(reader->claims, "public-key", text);

    return place.line == 0 ||
           config_refuse(reader->config, place, error,
                         "this public-key is the host's own; use the other host's");
}

static bool read_included(void *reader, const char *text, struct error *error)
{
    return config_reader_read(reader, text, CONFIG_ROSTER, error);
}

static void warn_of_unknown_key(struct config *config)
{
    if (config->self)
        config_warn(config, config->self->place,
                    "peer %s is taken for this host by its address alone, since the key in %s "
                    "cannot be read; run this as root to be sure",
                    config->self->name, config->private_key_file);
    else if (config->file_count > 1)
        config_warn(config, config->includes.places[0],
                    "this host's own section may count as a peer here, since the key in %s cannot "
                    "be read; run this as root to be sure",
                    config->private_key_file);
}

static bool read_rest(struct config_reader *reader, size_t used, struct error *error)
{
    struct config *config = reader->config;
    const struct config_review_places places = {
        .address = place_to_blame(reader, "address"),
        .cache_size = place_to_blame(reader, "cache-size"),
        .store_size = config_reader_place(reader, "store-size"),
        .store_directory = config_reader_place(reader, "store-directory"),
    };
    const struct config_sites_given given = {
        .site = config_reader_place(reader, "site"),
        .through = config_reader_place(reader, "through"),
        .local_sites = config_local_any_site(&reader->locals),
    };

    if (!check_own_key(reader, error) ||
        !config_include_read(config, used, read_included, reader, error))
        return false;
    if (!reader->own)
        warn_of_unknown_key(config);
    config_sites_adopt(config, &given);
    if (!config_local_check(&reader->locals, config, error) || !config_names_resolve(config, error))
        return false;
    config_review_all(config, &places);
    config_sites_review(config, &given);
    return true;
}

struct config *config_parse(const char *text, const char *path, const struct public_key *own,
                            struct error *error)
{
    struct config_reader reader;
    struct public_key loaded;
    struct error ignored;

    if (!read_first(&reader, text, path, CONFIG_MAIN, error))
        return config_reader_close(&reader, false);
    if (!own && key_load_public(reader.config->private_key_file, &loaded, &ignored))
        own = &loaded;
    reader.own = own;
    return config_reader_close(&reader, read_rest(&reader, strlen(text), error));
}

struct config *config_parse_alone(const char *text, const char *path, enum config_kind kind,
                                  struct error *error)
{
    struct config_reader reader;

    return config_reader_close(&reader, read_first(&reader, text, path, kind, error));
}
