/* What to tell someone who wrote a key that retap does not have. */
#ifndef COMMON_CONFIG_HINTS_H
#define COMMON_CONFIG_HINTS_H

#include "common/option.h"

/* Explains why `name` is none of `keys`, which are those of its section. Returns false. */
bool config_hints_refuse_key(const struct option_key *keys, const char *name, struct error *error);

#endif
