/* From the names in `via` to the peers that they mean. */
#ifndef COMMON_CONFIG_VIA_H
#define COMMON_CONFIG_VIA_H

#include "common/config.h"

/*
 * Fills each peer's `via`, once all sections are read, and warns of relays that cannot work.
 * This host's own name is dropped, also from `via_names`.
 */
bool config_via_resolve(struct config *config, struct error *error);

#endif
