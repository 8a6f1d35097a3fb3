/* The settings that follow from where a configuration file lies and what it is called. */
#ifndef COMMON_CONFIG_PATHS_H
#define COMMON_CONFIG_PATHS_H

#include "common/config.h"

/*
 * Gives name, control-socket and private-key-file their defaults where they are unset, and makes
 * both paths absolute. On failure `key` names the one at fault.
 */
bool config_paths_resolve(struct config *config, const char *path, const char **key,
                          struct error *error);

#endif
