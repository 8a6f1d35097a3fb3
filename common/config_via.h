/* From the names in `via` to the peers that they mean. */
#ifndef COMMON_CONFIG_VIA_H
#define COMMON_CONFIG_VIA_H

#include "common/config.h"

/* Fills the peer's `via`, once all sections are read. On failure `line` is the one at fault. */
bool config_via_resolve(const struct config *config, struct config_peer *peer, unsigned *line,
                        struct error *error);

#endif
