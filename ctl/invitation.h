/* The add-peer command that makes another host know this one. */
#ifndef CTL_INVITATION_H
#define CTL_INVITATION_H

#include "common/config.h"

/* What other hosts call this one and how they reach it. Both are safe on a command line. */
struct invitation {
    char name[CONFIG_NAME_SIZE];
    struct config_endpoint endpoint;
};

/* Fills in what is empty from the host's name and routes. It may find no endpoint. */
void invitation_guess(struct invitation *invitation, const struct config *config);

/* Writes the command, without a newline. */
void invitation_print(const struct invitation *invitation, const struct config *config,
                      const struct public_key *key, FILE *out);

#endif
