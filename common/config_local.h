/*
 * Local settings. A [peer] section of the main file that has no public-key is no peer: its keys
 * replace those of the included section with the same name.
 */
#ifndef COMMON_CONFIG_LOCAL_H
#define COMMON_CONFIG_LOCAL_H

#include "common/config_claims.h"
#include "common/option.h"

struct config_local {
    struct config_peer values;
    unsigned key_lines[OPTION_KEYS_MAX]; /* for each of option_peer_keys; 0 if it is not given */
    json_t *networks;                    /* the claims of its allowed-ips */
    bool used;
};

struct config_locals {
    struct config_local *items;
    size_t count;
};

/* Copies `networks`, and takes over what `values` owns, unless it fails for want of memory. */
bool config_local_add(struct config_locals *locals, const struct config_peer *values,
                      const unsigned key_lines[OPTION_KEYS_MAX], json_t *networks);

/* The settings for this peer, which then count as used; or NULL. */
struct config_local *config_local_take(struct config_locals *locals, const char *name);

/* May be called once for `local`. */
void config_local_apply(struct config_local *local, struct config_peer *peer);

bool config_local_any_site(const struct config_locals *locals);

/* Refuses or warns of the settings that no included section has taken. */
bool config_local_check(const struct config_locals *locals, struct config *config,
                        struct error *error);

void config_local_free(struct config_locals *locals);

#endif
