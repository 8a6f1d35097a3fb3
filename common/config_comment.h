/* Warns of a comment that was meant as more items of the list before it. */
#ifndef COMMON_CONFIG_COMMENT_H
#define COMMON_CONFIG_COMMENT_H

#include "common/config.h"
#include "common/option.h"

/* For the comment that follows items of the list `key`, in `field`. Cuts `comment` up in place. */
void config_comment_review(struct config *config, struct config_place place,
                           const struct option_key *key, void *field, char *comment);

/* Warns that `items` stand in a comment after the list `key`. */
void config_comment_warn(struct config *config, struct config_place place, const char *key,
                         const char *items);

#endif
