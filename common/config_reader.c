#include "common/config_reader.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "common/address.h"
#include "common/config_comment.h"
#include "common/config_hints.h"
#include "common/config_include.h"
#include "common/config_notes.h"
#include "common/config_review.h"
#include "common/ini.h"
#include "common/option_types.h"

#define REFUSE(reader, ...)                                                                        \
    config_refuse((reader)->config, (reader)->place, (reader)->error, __VA_ARGS__)

static struct config_peer *latest_peer(const struct config_reader *reader)
{
    return &reader->config->peers[reader->config->peer_count - 1];
}

static size_t key_index(const struct option_key *keys, const char *name)
{
    return (size_t)(option_find(keys, name) - keys);
}

static bool claim(struct config_reader *reader, json_t *claims, const char *kind, const char *value)
{
    return config_claims_add(claims, reader->config, reader->place, kind, value, reader->error);
}

/* Claims what a line has just set: a key, or a list's items from number `first` on. */
static bool claim_values(struct config_reader *reader, const struct option_key *key,
                         const void *field, size_t first)
{
    char text[ADDRESS_TEXT_SIZE];

    if (key->type == &option_public_key) {
        key_format(((const struct public_key *)field)->bytes, text);
        return claim(reader, reader->claims, key->name, text);
    }
    if (key->type != &option_addresses && key->type != &option_networks)
        return true;

    json_t *claims = key->type == &option_networks ? reader->networks : reader->claims;
    const struct config_prefixes *list = field;

    for (size_t i = first; i < list->count; i++) {
        prefix_format(&list->items[i], text);
        if (!claim(reader, claims, key->name, text))
            return false;
    }
    return true;
}

/* Some items are judged only later, and keep their places until then. */
static void note_items(struct config_reader *reader, const struct option_key *key, void *field,
                       size_t first, char *comment)
{
    size_t count = key->type->count(field);

    for (size_t i = first; i < count; i++) {
        if (key->type == &option_peer_names)
            ((struct config_names *)field)->places[i] = reader->place;
        if (key->type == &option_includes)
            ((struct config_includes *)field)->places[i] = reader->place;
    }
    if (comment && count > first)
        config_comment_review(reader->config, reader->place, key, field, comment);
}

static bool read_value(struct config_reader *reader, const struct option_key *key,
                       const struct ini_line *line, char *owner)
{
    void *field = owner + key->offset;
    size_t first = key->type->count ? key->type->count(field) : 0;
    struct error cause;

    if (!option_parse(key, line->value, owner, &cause))
        return REFUSE(reader, "%s", cause.text);
    if (key->type->count)
        note_items(reader, key, field, first, line->comment);
    return claim_values(reader, key, field, first);
}

static bool read_setting(struct config_reader *reader, const struct ini_line *line)
{
    struct config_section *section = reader->current;
    uint8_t secret[KEY_SIZE];
    struct error cause;

    if (!section)
        return REFUSE(reader, "expected %s[peer NAME] before this line",
                      reader->kind == CONFIG_MAIN ? "[interface] or " : "");

    const struct option_key *key = option_find(section->keys, line->key);

    if (!key) {
        config_hints_refuse_key(section->keys, line->key, &cause);
        return REFUSE(reader, "%s", cause.text);
    }
    if (key->type == &option_path && key_parse(line->value, strlen(line->value), secret))
        return REFUSE(reader, "%s takes a file's path, not a key", key->name);

    unsigned *earlier = &section->key_lines[key - section->keys];

    if (*earlier && !key->type->count)
        return REFUSE(reader, "%s is already set on line %u", key->name, *earlier);
    *earlier = reader->place.line;
    if (section == &reader->interface)
        return read_value(reader, key, line, (char *)reader->config);
    latest_peer(reader)->last_line = reader->place.line;
    return read_value(reader, key, line, (char *)latest_peer(reader));
}

static const char *lower_case(const char *name, char lower[CONFIG_NAME_SIZE])
{
    for (size_t i = 0; i == 0 || name[i - 1]; i++)
        lower[i] = (char)tolower((unsigned char)name[i]);
    return lower;
}

static bool keep_networks(struct config_reader *reader)
{
    return config_claims_merge(reader->claims, reader->config, reader->networks, reader->error);
}

/* Its name stays free for the included section that it is about. */
static bool keep_as_local(struct config_reader *reader)
{
    const struct config_peer *peer = latest_peer(reader);
    char name[CONFIG_NAME_SIZE];

    config_claims_drop(reader->claims, "peer", lower_case(peer->name, name));
    if (!config_claims_add(reader->claims, reader->config, peer->place, "a section for peer", name,
                           reader->error))
        return false;
    if (!config_local_add(&reader->locals, peer, reader->peer.key_lines, reader->networks))
        return REFUSE(reader, "out of memory");
    reader->config->peer_count--;
    return true;
}

/* For someone who may not read the private key, the host's address has to do. */
static bool is_self(const struct config_reader *reader, const struct config_peer *peer)
{
    if (reader->own)
        return memcmp(&peer->public_key, reader->own, sizeof *reader->own) == 0;
    return !reader->config->self && config_review_own_address(reader->config, peer);
}

static bool keep_as_self(struct config_reader *reader)
{
    struct config *config = reader->config;

    config->self = malloc(sizeof *config->self);
    if (!config->self)
        return REFUSE(reader, "out of memory");
    *config->self = config->peers[--config->peer_count];
    return true;
}

static bool end_included_peer(struct config_reader *reader)
{
    struct config_peer *peer = latest_peer(reader);
    struct config_local *local = config_local_take(&reader->locals, peer->name);

    if (is_self(reader, peer))
        return keep_as_self(reader);
    if (local)
        config_local_apply(local, peer);
    if (local && local->key_lines[key_index(option_peer_keys, "allowed-ips")])
        return config_claims_merge(reader->claims, reader->config, local->networks, reader->error);
    return keep_networks(reader);
}

static bool end_section(struct config_reader *reader)
{
    if (reader->current != &reader->peer)
        return true;
    if (reader->peer.key_lines[key_index(option_peer_keys, "public-key")])
        return reader->kind == CONFIG_MAIN ? keep_networks(reader) : end_included_peer(reader);
    if (reader->kind == CONFIG_MAIN)
        return keep_as_local(reader);
    reader->place.line = reader->peer.line;
    return REFUSE(reader, "peer %s has no public-key", latest_peer(reader)->name);
}

static bool claim_name(struct config_reader *reader, const char *name)
{
    char lower[CONFIG_NAME_SIZE];
    struct config_place earlier =
        config_claims_find(reader->claims, "peer", lower_case(name, lower));

    if (earlier.line && earlier.file == 0 && reader->place.file != 0)
        return REFUSE(reader,
                      "peer %s is already in %s:%u; remove that section, or only its public-key "
                      "to let its other keys replace these",
                      name, reader->config->files[0], earlier.line);
    return claim(reader, reader->claims, "peer", lower);
}

static bool begin_peer(struct config_reader *reader, const char *name)
{
    struct config *config = reader->config;
    struct config_peer peer = {.place = reader->place};
    struct error cause;

    if (name[0] == '\0')
        return REFUSE(reader,
                      "this peer has no name; write [peer NAME], with a name of your choice");
    if (!config_peer_name(name, peer.name, &cause))
        return REFUSE(reader, "%s", cause.text);
    if (config->peer_count + (config->self != NULL) == CONFIG_PEERS_MAX ||
        reader->locals.count > CONFIG_PEERS_MAX)
        return REFUSE(reader, "more than the limit of %d peers", CONFIG_PEERS_MAX);

    struct config_peer *peers = reallocarray(config->peers, config->peer_count + 1, sizeof peer);

    if (!peers)
        return REFUSE(reader, "out of memory");
    peers[config->peer_count++] = peer;
    config->peers = peers;
    reader->peer = (struct config_section){.keys = option_peer_keys, .line = reader->place.line};
    reader->current = &reader->peer;
    json_object_clear(reader->networks);
    return claim_name(reader, peer.name);
}

static bool begin_section(struct config_reader *reader, const struct ini_line *line)
{
    if (strcasecmp(line->key, "peer") == 0)
        return begin_peer(reader, line->value);
    if (reader->kind == CONFIG_ROSTER)
        return REFUSE(reader,
                      "[%.24s] cannot stand here, since a file that is included holds only "
                      "[peer NAME] sections",
                      line->key);
    if (strcasecmp(line->key, "interface") != 0)
        return REFUSE(reader, "unknown section [%.24s]; expected [interface] or [peer NAME]",
                      line->key);
    if (line->value[0] != '\0')
        return REFUSE(reader, "[interface] takes no name; put 'name = NAME' below it");
    reader->interface.line = reader->place.line;
    reader->current = &reader->interface;
    return claim(reader, reader->claims, "section", "[interface]");
}

static bool read_line(struct config_reader *reader, const char *text, size_t length)
{
    char copy[CONFIG_LINE_MAX + 1];
    struct ini_line line;
    struct error cause;

    if (length > CONFIG_LINE_MAX)
        return REFUSE(reader,
                      "longer than the limit of %d bytes a line; a list's key can be repeated",
                      CONFIG_LINE_MAX);
    memcpy(copy, text, length);
    copy[length] = '\0';
    if (!ini_parse(copy, &line, &cause))
        return REFUSE(reader, "%s", cause.text);
    if (line.kind == INI_SECTION)
        return end_section(reader) && begin_section(reader, &line);
    return line.kind == INI_BLANK || read_setting(reader, &line);
}

bool config_reader_open(struct config_reader *reader, const char *path, struct error *error)
{
    *reader = (struct config_reader){
        .config = config_new(),
        .interface.keys = option_interface_keys,
        .claims = json_object(),
        .networks = json_object(),
    };
    if (reader->config && reader->claims && reader->networks &&
        config_include_note(reader->config, path))
        return true;
    error_set(error, "%s: out of memory", path);
    return false;
}

bool config_reader_read(struct config_reader *reader, const char *text, enum config_kind kind,
                        struct error *error)
{
    reader->kind = kind;
    reader->place = (struct config_place){.file = (unsigned)reader->config->file_count - 1};
    reader->current = NULL;
    reader->error = error;
    while (*text) {
        size_t length = strcspn(text, "\n");

        reader->place.line++;
        if (!read_line(reader, text, length))
            return false;
        text += length + (text[length] == '\n');
    }
    return end_section(reader);
}

struct config_place config_reader_place(const struct config_reader *reader, const char *key)
{
    return (struct config_place){
        .line = reader->interface.key_lines[key_index(option_interface_keys, key)]};
}

struct config *config_reader_close(struct config_reader *reader, bool valid)
{
    json_decref(reader->claims);
    json_decref(reader->networks);
    config_local_free(&reader->locals);
    if (valid)
        return reader->config;
    config_free(reader->config);
    return NULL;
}
