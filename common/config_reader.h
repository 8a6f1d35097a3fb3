/* Reads the sections and keys of one file after another into a configuration. */
#ifndef COMMON_CONFIG_READER_H
#define COMMON_CONFIG_READER_H

#include "common/config_claims.h"
#include "common/config_local.h"

struct config_section {
    const struct option_key *keys;
    unsigned line;                       /* of its heading */
    unsigned key_lines[OPTION_KEYS_MAX]; /* where each key last stood, or 0 */
};

struct config_reader {
    struct config *config;
    const struct public_key *own; /* for the caller to set before included files; may stay NULL */
    struct config_section interface;
    struct config_locals locals;
    json_t *claims;

    /* The rest is the reader's own. */
    enum config_kind kind;
    struct config_place place;
    struct config_section peer; /* the latest */
    struct config_section *current;
    json_t *networks; /* claimed by the latest peer; they count only if it keeps them */
    struct error *error;
};

/* Begins a configuration with `path` as its first file. Close the reader after a failure too. */
bool config_reader_open(struct config_reader *reader, const char *path, struct error *error);

/* Reads `text` as the last of the configuration's files. */
bool config_reader_read(struct config_reader *reader, const char *text, enum config_kind kind,
                        struct error *error);

/* Where a key of [interface] last stood; the line is 0 if it has its default. */
struct config_place config_reader_place(const struct config_reader *reader, const char *key);

/* Returns the configuration if it is `valid`, and otherwise frees it. */
struct config *config_reader_close(struct config_reader *reader, bool valid);

#endif
