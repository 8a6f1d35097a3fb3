/* Finds what a valid configuration says that cannot be meant, and fills its warnings. */
#ifndef COMMON_CONFIG_REVIEW_H
#define COMMON_CONFIG_REVIEW_H

#include "common/config.h"

/* The first of the peer's allowed-ips that is an address of this host, or NULL. */
const struct re_prefix *config_review_own_address(const struct config *config,
                                                  const struct config_peer *peer);

/* Where some keys of [interface] stand. */
struct config_review_places {
    struct config_place address;         /* or the heading, if it is not given */
    struct config_place cache_size;      /* likewise */
    struct config_place store_size;      /* or line 0 */
    struct config_place store_directory; /* likewise */
};

/* For the whole, once it has been read. */
void config_review_all(struct config *config, const struct config_review_places *places);

#endif
