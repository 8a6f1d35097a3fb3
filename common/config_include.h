/* Finds and reads the files that `include` names. */
#ifndef COMMON_CONFIG_INCLUDE_H
#define COMMON_CONFIG_INCLUDE_H

#include "common/config.h"

/* Takes the text of the file that is now the last of the configuration's files. */
typedef bool config_include_take(void *context, const char *text, struct error *error);

/* Adds a copy of `path` to the configuration's files. Returns false without memory. */
bool config_include_note(struct config *config, const char *path);

/*
 * Gives each file to `take` once: in the order of the patterns, and for each pattern in that of
 * the names' bytes. `used` is what the main file takes of the limit on bytes.
 */
bool config_include_read(struct config *config, size_t used, config_include_take *take,
                         void *context, struct error *error);

#endif
