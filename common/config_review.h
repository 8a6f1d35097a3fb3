/* Finds what a valid configuration says that cannot be meant, and fills its warnings. */
#ifndef COMMON_CONFIG_REVIEW_H
#define COMMON_CONFIG_REVIEW_H

#include "common/config.h"
#include "common/option.h"

struct config_review {
    struct config *config;
    const char *path;
};

/* For the comment that follows items of the list `key`. Cuts `comment` up in place. */
void config_review_comment(const struct config_review *review, unsigned line,
                           const struct option_key *key, char *comment);

/* Where some keys of [interface] stand. */
struct config_review_lines {
    unsigned address;         /* or the heading, if it is not given */
    unsigned cache_size;      /* likewise */
    unsigned store_size;      /* or 0 */
    unsigned store_directory; /* likewise */
};

/* For the whole, once it has been read. */
void config_review_all(const struct config_review *review, const struct config_review_lines *lines);

#endif
