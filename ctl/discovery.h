/* Finds the overlay that a command is about: its daemon's socket, or its configuration file. */
#ifndef CTL_DISCOVERY_H
#define CTL_DISCOVERY_H

#include "common/config.h"
#include "ctl/command.h"

/* Returns a connected socket, or -1. Without a choice in `target`, exactly one daemon must run. */
int discovery_connect(const struct target *target, struct error *error);

/* The file of the chosen interface, which need not exist, or else the only file that there is. */
bool discovery_config(const struct target *target, char path[CONFIG_PATH_SIZE],
                      struct error *error);

#endif
