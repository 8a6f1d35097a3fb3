/*
 * A thin sample of what a cache took in, going back many times its size. When a sample comes in
 * again, it was evicted before its turn: the traffic is a loop that is larger than the cache. Then
 * a page that was used since the sample last passed is worth more than the newcomer, as in LIRS
 * (Jiang and Zhang, SIGMETRICS 2002).
 *
 * Time is the owner's count of pages taken in, and `size` the pages that the cache holds.
 */
#ifndef LIBRE_CACHE_GHOSTS_H
#define LIBRE_CACHE_GHOSTS_H

#include <stdbool.h>
#include <stdint.h>

enum {
    RE_GHOSTS = 8192,
};

struct re_ghost {
    uint32_t tag; /* 0 for none */
    uint32_t passed;
};

/* Begin with zeros. */
struct re_ghosts {
    uint64_t sample_due;
    uint64_t looping_until;
    uint32_t loop_began; /* when the last sample that came again had passed before */
    struct re_ghost samples[RE_GHOSTS];
};

/* For a hash of content that is taken in, since the cache did not have it. */
void re_ghosts_note(struct re_ghosts *ghosts, uint64_t hash, uint64_t now, uint32_t size);

/* Whether what comes in now has been here before. */
bool re_ghosts_see_loop(const struct re_ghosts *ghosts, uint64_t now);

/* Whether a page that was last used at `used` should stay, at the newcomer's expense. */
bool re_ghosts_shelter(const struct re_ghosts *ghosts, uint32_t used, uint64_t now);

#endif
