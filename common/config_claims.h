/* What may stand only once in a configuration, such as a key or a prefix, and where it stands. */
#ifndef COMMON_CONFIG_CLAIMS_H
#define COMMON_CONFIG_CLAIMS_H

#include <jansson.h>

#include "common/config.h"

/* A set of claims is a JSON object. Only this file knows its contents. */

/* The line is 0 if there is no such claim. */
struct config_place config_claims_find(const json_t *claims, const char *kind, const char *value);

/* If the claim has been made before, the error names both places. */
bool config_claims_add(json_t *claims, const struct config *config, struct config_place place,
                       const char *kind, const char *value, struct error *error);

/* The same for each of `more`. */
bool config_claims_merge(json_t *claims, const struct config *config, json_t *more,
                         struct error *error);

void config_claims_drop(json_t *claims, const char *kind, const char *value);

#endif
