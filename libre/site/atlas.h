/*
 * Which host was sent the bytes at a strong hook. A region has one entry for a hook, however many
 * hosts it has: it is a site, or a host without one. What it finds is only a hint.
 */
#ifndef LIBRE_SITE_ATLAS_H
#define LIBRE_SITE_ATLAS_H

#include "libre/cache/hook_table.h"

struct re_atlas {
    struct re_hook_table table;
};

struct re_whereabouts {
    uint32_t owner;
    uint32_t opened; /* the pages that its history had begun by then; only the low bits are kept */
};

/* It covers several times `cache_size`. The seed is secret. Free it also on failure. */
bool re_atlas_init(struct re_atlas *atlas, uint64_t cache_size, uint64_t seed);
void re_atlas_free(struct re_atlas *atlas);

void re_atlas_note(struct re_atlas *atlas, uint64_t region, uint64_t hook,
                   struct re_whereabouts whereabouts);
bool re_atlas_find(const struct re_atlas *atlas, uint64_t region, uint64_t hook,
                   struct re_whereabouts *whereabouts);

/* The pages that the history has begun since. */
uint32_t re_atlas_age(struct re_whereabouts whereabouts, uint64_t opened);

#endif
