/* The keys of the configuration file. One table drives parsing, printing and reloading. */
#ifndef COMMON_OPTION_H
#define COMMON_OPTION_H

#include <stdio.h>

#include "common/error.h"
#include "common/quantity.h"

enum {
    OPTION_KEYS_MAX = 64, /* in one table */
};

struct option_key;

/* How one kind of value is read and written. `field` is the member that holds it. */
struct option_type {
    /* A list's parser appends one item. The error says what was expected. */
    bool (*parse)(const struct option_key *key, const char *text, void *field, struct error *error);
    /* Writes the value, or a list's item number `index`. */
    void (*print)(const struct option_key *key, const void *field, size_t index, FILE *out);
    /* Only lists have this. Their keys may be repeated. */
    size_t (*count)(const void *field);
};

struct option_key {
    const char *name;
    size_t offset; /* in struct config, or in struct config_peer */
    size_t size;
    const struct option_type *type;
    bool fixed;       /* only a restart changes it */
    bool spaced;      /* a list's items may hold spaces, and only commas separate them */
    const char *zero; /* the word for a field of zeros, if it has one: auto, off or none */

    const char *const *choices;      /* of option_choice, in the order of the enum */
    const struct quantity *quantity; /* of option_number */
    uint64_t least;
    uint64_t most;        /* for a list, in items */
    uint64_t addressable; /* of a size in memory: the most that this build can map */
};

/* Each ends with a key without a name. */
extern const struct option_key option_interface_keys[];
extern const struct option_key option_peer_keys[];

/* Letter case, '-', '_' and spaces make no difference to a name. */
bool option_same_name(const char *one, const char *other);

/* Returns NULL for no match. */
const struct option_key *option_find(const struct option_key *keys, const char *name);

/* How many slips of the finger turn `known` into `name`, or SIZE_MAX if it is no near miss. */
size_t option_slips(const char *name, const char *known);

/* The key of which `name` may be a misspelling, or NULL. */
const struct option_key *option_nearest(const struct option_key *keys, const char *name);

/* Sets the key in `owner` from `value`, or adds to it if it is a list. */
bool option_parse(const struct option_key *key, const char *value, void *owner,
                  struct error *error);

/* Whether a list has items, or another field is not all zeros. */
bool option_is_set(const struct option_key *key, const void *owner);

/* Writes "name = value", on a line for each item if it is a list. */
void option_print(const struct option_key *key, const void *owner, FILE *out);

#endif
