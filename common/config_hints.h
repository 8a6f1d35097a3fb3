/* What to tell someone who wrote a key that retap does not have, or a name that no peer has. */
#ifndef COMMON_CONFIG_HINTS_H
#define COMMON_CONFIG_HINTS_H

#include "common/config.h"
#include "common/option.h"

/* Explains why `name` is none of `keys`, which are those of its section. Returns false. */
bool config_hints_refuse_key(const struct option_key *keys, const char *name, struct error *error);

/* The section of whose name `name` may be a misspelling, or NULL. */
const struct config_peer *config_hints_nearest_peer(const struct config *config, const char *name);

#endif
