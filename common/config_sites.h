/* This host's site and caches, and the sites that cannot be what was meant. */
#ifndef COMMON_CONFIG_SITES_H
#define COMMON_CONFIG_SITES_H

#include "common/config.h"

/* What the main file says. A place has line 0 if [interface] lacks that key. */
struct config_sites_given {
    struct config_place site;
    struct config_place through;
    bool local_sites; /* local settings give a site, so the roster need not */
};

/*
 * Takes from this host's own section what [interface] does not give, and warns where the two
 * disagree.
 */
void config_sites_adopt(struct config *config, const struct config_sites_given *given);

/* Warns of sites that are misspelt, have one host, or have more than can be deputies. */
void config_sites_review(struct config *config, const struct config_sites_given *given);

#endif
