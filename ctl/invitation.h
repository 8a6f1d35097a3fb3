/* What makes another host know this one: an add-peer command, or a section for a roster. */
#ifndef CTL_INVITATION_H
#define CTL_INVITATION_H

#include "common/config.h"

/* The options that describe this host to others, as they were typed. Each may be NULL. */
struct invitation_request {
    const char *peer_name;
    const char *endpoint;
    const char *via;
    const char *share_group;
    const char *site;
    const char *through;
};

struct invitation {
    struct config_peer peer; /* without allowed-ips; its texts are safe on a command line */
    bool guesses_endpoint;
    bool takes_site; /* from the configuration, as no option gave it */
    bool takes_through;
};

/* A host with relays gets no endpoint unless it is given one, since it is likely behind NAT. */
bool invitation_read(struct invitation *invitation, const struct invitation_request *request,
                     struct error *error);

/* Fills in the rest, from the configuration and the host's routes. It may find no endpoint. */
void invitation_complete(struct invitation *invitation, const struct config *config,
                         const struct public_key *key);

/* Writes the command, without a newline. */
void invitation_print(const struct invitation *invitation, const struct config *config, FILE *out);

void invitation_print_section(const struct invitation *invitation, const struct config *config,
                              FILE *out);

#endif
