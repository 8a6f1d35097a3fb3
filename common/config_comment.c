#include "common/config_comment.h"

#include <stdlib.h>
#include <string.h>

#include "common/config_notes.h"
#include "common/ini.h"
#include "common/option_types.h"
#include "common/text.h"

enum {
    COMMENT_WARNINGS_MAX = CONFIG_WARNINGS_MAX / 2, /* they come first, and must leave room */
};

static bool reads_as_items(const struct option_key *key, const char *text)
{
    struct config *config = config_new();
    struct config_peer peer = {0};
    char *owner = option_find(option_peer_keys, key->name) == key ? (char *)&peer : (char *)config;
    struct error ignored;
    bool reads = owner && option_parse(key, text, owner, &ignored) &&
                 key->type->count(owner + key->offset) > 0;

    free(peer.allowed_ips.items);
    config_free(config);
    return reads;
}

/* Any words can be a path, so it takes more to look like one. */
static bool looks_like_file(const char *text)
{
    return !strchr(text, ' ') && (strchr(text, '*') || strstr(text, CONFIG_SUFFIX));
}

void config_comment_warn(struct config *config, struct config_place place, const char *key,
                         const char *items)
{
    if (config->warning_count < COMMENT_WARNINGS_MAX)
        config_warn(config, place,
                    "%s ignores '%.64s', since '#' and ';' begin a comment; separate items with "
                    "commas, or give the comment a line of its own",
                    key, items);
}

void config_comment_review(struct config *config, struct config_place place,
                           const struct option_key *key, void *field, char *comment)
{
    char *items = comment + strspn(comment, INI_COMMENT_MARKS " \t");
    struct config_names *names = field;
    struct error ignored;

    items[strcspn(items, INI_COMMENT_MARKS)] = '\0';
    items = text_trim(items);
    if (config->warning_count >= COMMENT_WARNINGS_MAX)
        return;
    if (key->type == &option_peer_names) {
        /* Whether it is a peer's name shows only at the end. */
        if (config_peer_name(items, names->remark, &ignored))
            names->remark_place = place;
    } else if (key->type == &option_includes ? looks_like_file(items)
                                             : reads_as_items(key, items)) {
        config_comment_warn(config, place, key->name, items);
    }
}
