/* From text to a struct config: sections, keys, and the rules that span several lines. */
#include "common/config.h"

#include <ctype.h>
#include <jansson.h>
#include <stdlib.h>
#include <string.h>

#include "common/address.h"
#include "common/config_hints.h"
#include "common/config_paths.h"
#include "common/config_review.h"
#include "common/config_via.h"
#include "common/ini.h"
#include "common/option_types.h"

enum {
    IPV6_MTU_MIN = 1280,
    CLAIM_SIZE = 128,
};

struct section {
    const struct option_key *keys;
    unsigned line;                       /* of its heading */
    unsigned key_lines[OPTION_KEYS_MAX]; /* where each key last stood, or 0 */
};

struct parser {
    struct config *config;
    struct config_review review;
    struct section interface;
    struct section peer; /* the latest */
    struct section *current;
    json_t *claims;     /* what may stand only once in the file -> its line */
    unsigned line;      /* being read, or at fault */
    struct error cause; /* without the file and line */
};

static struct config_peer *latest_peer(const struct parser *parser)
{
    return &parser->config->peers[parser->config->peer_count - 1];
}

static unsigned *key_line(struct section *section, const char *name)
{
    return &section->key_lines[option_find(section->keys, name) - section->keys];
}

static unsigned claimed_line(const struct parser *parser, const char *kind, const char *value,
                             char name[CLAIM_SIZE])
{
    snprintf(name, CLAIM_SIZE, "%s %s", kind, value);
    return (unsigned)json_integer_value(json_object_get(parser->claims, name));
}

static bool claim(struct parser *parser, const char *kind, const char *value)
{
    char name[CLAIM_SIZE];
    unsigned earlier = claimed_line(parser, kind, value, name);

    if (earlier)
        return error_set(&parser->cause, "%s is already on line %u", name, earlier);
    return json_object_set_new(parser->claims, name, json_integer(parser->line)) == 0 ||
           error_set(&parser->cause, "out of memory");
}

/* Claims what a line has just set: a key, or a list's items from number `first` on. */
static bool claim_values(struct parser *parser, const struct option_key *key, const void *field,
                         size_t first)
{
    char text[ADDRESS_TEXT_SIZE];

    if (key->type == &option_public_key) {
        key_format(((const struct public_key *)field)->bytes, text);
        return claim(parser, key->name, text);
    }
    if (key->type != &option_addresses && key->type != &option_networks)
        return true;

    const struct config_prefixes *list = field;

    for (size_t i = first; i < list->count; i++) {
        prefix_format(&list->items[i], text);
        if (!claim(parser, key->name, text))
            return false;
    }
    return true;
}

static void note_lines(struct config_names *names, size_t first, unsigned line)
{
    for (size_t i = first; i < names->count; i++)
        names->lines[i] = line;
}

static bool read_setting(struct parser *parser, const struct ini_line *line)
{
    struct section *section = parser->current;
    uint8_t secret[KEY_SIZE];

    if (!section)
        return error_set(&parser->cause, "expected [interface] or [peer NAME] before this line");

    const struct option_key *key = option_find(section->keys, line->key);

    if (!key)
        return config_hints_refuse_key(section->keys, line->key, &parser->cause);
    if (key->type == &option_path && key_parse(line->value, strlen(line->value), secret))
        return error_set(&parser->cause, "%s takes a file's path, not a key", key->name);

    unsigned *earlier = &section->key_lines[key - section->keys];
    char *owner = section == &parser->peer ? (char *)latest_peer(parser) : (char *)parser->config;
    size_t first = key->type->count ? key->type->count(owner + key->offset) : 0;

    if (*earlier && !key->type->count)
        return error_set(&parser->cause, "%s is already set on line %u", key->name, *earlier);
    *earlier = parser->line;
    if (section == &parser->peer)
        latest_peer(parser)->last_line = parser->line;
    if (!option_parse(key, line->value, owner, &parser->cause))
        return false;
    if (key->type == &option_peer_names)
        note_lines((struct config_names *)(owner + key->offset), first, parser->line);
    else if (line->comment && key->type->count && key->type->count(owner + key->offset) > first)
        config_review_comment(&parser->review, parser->line, key, line->comment);
    return claim_values(parser, key, owner + key->offset, first);
}

static bool end_section(struct parser *parser)
{
    if (parser->current != &parser->peer || *key_line(&parser->peer, "public-key"))
        return true;
    parser->line = parser->peer.line;
    return error_set(&parser->cause, "peer %s has no public-key", latest_peer(parser)->name);
}

static bool begin_peer(struct parser *parser, char *name)
{
    struct config *config = parser->config;
    struct config_peer peer = {.first_line = parser->line};

    if (name[0] == '\0')
        return error_set(&parser->cause,
                         "this peer has no name; write [peer NAME], with a name of your choice");
    if (!config_peer_name(name, peer.name, &parser->cause))
        return false;
    if (config->peer_count == CONFIG_PEERS_MAX)
        return error_set(&parser->cause, "more than the limit of %d peers", CONFIG_PEERS_MAX);

    struct config_peer *peers = reallocarray(config->peers, config->peer_count + 1, sizeof peer);

    if (!peers)
        return error_set(&parser->cause, "out of memory");
    peers[config->peer_count++] = peer;
    config->peers = peers;
    parser->peer = (struct section){.keys = option_peer_keys, .line = parser->line};
    parser->current = &parser->peer;

    for (char *at = name; *at; at++)
        *at = (char)tolower((unsigned char)*at);
    return claim(parser, "peer", name);
}

static bool begin_section(struct parser *parser, const struct ini_line *line)
{
    if (strcasecmp(line->key, "peer") == 0)
        return begin_peer(parser, line->value);
    if (strcasecmp(line->key, "interface") != 0)
        return error_set(&parser->cause,
                         "unknown section [%.24s]; expected [interface] or [peer NAME]", line->key);
    if (line->value[0] != '\0')
        return error_set(&parser->cause, "[interface] takes no name; put 'name = NAME' below it");
    parser->interface.line = parser->line;
    parser->current = &parser->interface;
    return claim(parser, "section", "[interface]");
}

static bool read_line(struct parser *parser, const char *text, size_t length)
{
    char copy[CONFIG_LINE_MAX + 1];
    struct ini_line line;

    if (length > CONFIG_LINE_MAX)
        return error_set(&parser->cause,
                         "longer than the limit of %d bytes a line; a list's key can be repeated",
                         CONFIG_LINE_MAX);
    memcpy(copy, text, length);
    copy[length] = '\0';
    if (!ini_parse(copy, &line, &parser->cause))
        return false;
    if (line.kind == INI_SECTION)
        return end_section(parser) && begin_section(parser, &line);
    return line.kind == INI_BLANK || read_setting(parser, &line);
}

static bool read_lines(struct parser *parser, const char *text)
{
    while (*text) {
        size_t length = strcspn(text, "\n");

        parser->line++;
        if (!read_line(parser, text, length))
            return false;
        text += length + (text[length] == '\n');
    }
    if (!end_section(parser))
        return false;
    parser->line = 1;
    return parser->interface.line || error_set(&parser->cause, "there is no [interface] section");
}

/* The key's line, or that of [interface] if it has its default. */
static unsigned line_to_blame(struct parser *parser, const char *name)
{
    unsigned line = *key_line(&parser->interface, name);

    return line ? line : parser->interface.line;
}

static bool check_interface(struct parser *parser, const char *path)
{
    struct config *config = parser->config;
    const char *key = NULL;

    if (!config_paths_resolve(config, path, &key, &parser->cause)) {
        parser->line = line_to_blame(parser, key);
        return false;
    }
    if (config->bridge[0] && config->mode != CONFIG_TAP) {
        parser->line = line_to_blame(parser, "bridge");
        return error_set(&parser->cause, "bridge needs mode = tap");
    }
    for (size_t i = 0; i < config->addresses.count; i++) {
        if (config->addresses.items[i].version == 6 && config->mtu && config->mtu < IPV6_MTU_MIN) {
            parser->line = line_to_blame(parser, "mtu");
            return error_set(&parser->cause, "an IPv6 address needs an mtu of %d or more",
                             IPV6_MTU_MIN);
        }
    }
    return true;
}

static bool load_own_key(const struct config *config, struct public_key *own)
{
    struct private_key key;
    struct error ignored;
    bool exposed;
    bool loaded =
        key_load(config->private_key_file, &key, &exposed, &ignored) && key_public(&key, own);

    key_wipe(&key);
    return loaded;
}

static bool check_own_key(struct parser *parser, const struct public_key *own)
{
    struct public_key loaded;
    char text[KEY_TEXT_SIZE];
    char name[CLAIM_SIZE];

    if (!own && !load_own_key(parser->config, &loaded))
        return true;
    key_format(own ? own->bytes : loaded.bytes, text);
    parser->line = claimed_line(parser, "public-key", text, name);
    return parser->line == 0 ||
           error_set(&parser->cause, "this public-key is the host's own; use the other host's");
}

static bool resolve_relays(struct parser *parser)
{
    struct config *config = parser->config;

    for (size_t i = 0; i < config->peer_count; i++) {
        if (!config_via_resolve(config, &config->peers[i], &parser->line, &parser->cause))
            return false;
    }
    return true;
}

static void review_whole(struct parser *parser)
{
    const struct config_review_lines lines = {
        .address = line_to_blame(parser, "address"),
        .cache_size = line_to_blame(parser, "cache-size"),
        .store_size = *key_line(&parser->interface, "store-size"),
        .store_directory = *key_line(&parser->interface, "store-directory"),
    };

    config_review_all(&parser->review, &lines);
}

struct config *config_parse(const char *text, const char *path, const struct public_key *own,
                            struct error *error)
{
    struct config *config = config_new();
    struct parser parser = {
        .config = config,
        .review = {config, path},
        .interface.keys = option_interface_keys,
        .claims = json_object(),
        .cause.text = "out of memory",
    };
    bool valid = config && parser.claims && read_lines(&parser, text) &&
                 check_interface(&parser, path) && check_own_key(&parser, own) &&
                 resolve_relays(&parser);

    json_decref(parser.claims);
    if (!valid) {
        config_free(config);
        error_set(error, "%s:%u: %s", path, parser.line, parser.cause.text);
        return NULL;
    }
    review_whole(&parser);
    return config;
}
