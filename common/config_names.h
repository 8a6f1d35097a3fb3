/* From the names in `via` and `through` to the peers that they mean. */
#ifndef COMMON_CONFIG_NAMES_H
#define COMMON_CONFIG_NAMES_H

#include "common/config.h"

/*
 * Fills each peer's `via` and `through`, and `own_through`, after config_sites_adopt().
 * Warns of relays and caches that cannot work. This host's own name is
 * dropped, also from the lists of names, and in `through` so are the caches before it.
 */
bool config_names_resolve(struct config *config, struct error *error);

#endif
