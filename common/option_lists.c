/* The option types for lists of peers and of files. */
#include "common/option_types.h"

#include <string.h>

#include "common/config.h"
#include "common/filename.h"
#include "common/ini.h"

/* On a line of its own, as it is printed, the word for an empty list would mean just that. */
static bool is_item(const struct option_key *key, const char *text, struct error *error)
{
    return strcasecmp(text, key->zero) != 0 ||
           error_set(error, "this word stands for an empty list, and cannot be an item");
}

static bool parse_peer_name(const struct option_key *key, const char *text, void *field,
                            struct error *error)
{
    static const struct option_key item = {.size = CONFIG_NAME_SIZE};
    struct config_names *names = field;

    if (!is_item(key, text, error))
        return false;
    if (config_names_have(names, text))
        return error_set(error, "this peer is in the list already");
    if (!option_name.parse(&item, text, names->items[names->count], error))
        return false;
    names->count++;
    return true;
}

static void print_peer_name(const struct option_key *key, const void *field, size_t index,
                            FILE *out)
{
    (void)key;
    fputs(((const struct config_names *)field)->items[index], out);
}

static size_t count_peer_names(const void *field)
{
    return ((const struct config_names *)field)->count;
}

static bool parse_include(const struct option_key *key, const char *text, void *field,
                          struct error *error)
{
    static const struct option_key item = {.size = CONFIG_PATH_SIZE};
    struct config_includes *includes = field;
    char path[CONFIG_PATH_SIZE];
    const char *wildcard = strpbrk(text, FILENAME_WILDCARDS);

    if (!is_item(key, text, error) || !option_path.parse(&item, text, path, error))
        return false;
    if (strchr(text, '\\'))
        return error_set(error, "expected no backslash; '/' separates directories");
    if (wildcard && wildcard < filename_base(text))
        return error_set(error, "wildcards work in a file's name, and not in a directory's; "
                                "repeat the key for each directory");
    includes->items[includes->count] = strdup(text);
    if (!includes->items[includes->count])
        return error_set(error, "out of memory");
    includes->count++;
    return true;
}

static void print_include(const struct option_key *key, const void *field, size_t index, FILE *out)
{
    (void)key;
    ini_print_value(((const struct config_includes *)field)->items[index], out);
}

static size_t count_includes(const void *field)
{
    return ((const struct config_includes *)field)->count;
}

const struct option_type option_peer_names = {parse_peer_name, print_peer_name, count_peer_names};
const struct option_type option_includes = {parse_include, print_include, count_includes};
