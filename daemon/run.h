/* The daemon's life: from start-up, through signals and the service manager, to a clean stop. */
#ifndef DAEMON_RUN_H
#define DAEMON_RUN_H

#include "common/config.h"

/* Takes over `config`, which was read from `path`. Returns true if a signal ended it. */
bool run_daemon(const char *path, struct config *config, struct error *error);

#endif
