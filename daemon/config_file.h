/* How the configuration file differs from what the daemon runs with. */
#ifndef DAEMON_CONFIG_FILE_H
#define DAEMON_CONFIG_FILE_H

#include <jansson.h>

#include "daemon/overlay.h"

/* Reads the file as a reload would, and changes nothing. Returns NULL without memory. */
json_t *config_file_report(const struct overlay *overlay);

#endif
