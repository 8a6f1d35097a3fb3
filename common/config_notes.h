/* Errors and warnings about a place in a configuration, each as "FILE:LINE: cause". */
#ifndef COMMON_CONFIG_NOTES_H
#define COMMON_CONFIG_NOTES_H

#include "common/config.h"

/* Returns false, as error_set() does. */
bool config_refuse(const struct config *config, struct config_place place, struct error *error,
                   const char *format, ...) __attribute__((format(printf, 4, 5)));

/* Adds to the configuration's warnings, while there is room. */
void config_warn(struct config *config, struct config_place place, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

#endif
