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

/* For the whole, once it has been read, given where two of its keys stand. */
void config_review_all(const struct config_review *review, unsigned address_line,
                       unsigned cache_size_line);

#endif
