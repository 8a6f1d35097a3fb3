#include "libre/cache/ghosts.h"

enum {
    REACH = 16,      /* sizes of the cache; of a longer loop, too little could be kept */
    LOOP_SHARE = 8,  /* a sample speaks for the next eighth of the cache's size */
    LOOP_PAGES = 16, /* and for so many pages more */
};

/* One sample may be a stray phrase. A loop brings back its neighbour too. */
static void note_return(struct re_ghosts *ghosts, uint32_t passed, uint64_t now, uint32_t reach)
{
    if (passed - ghosts->loop_began + reach <= 2 * reach)
        ghosts->looping_until = now + reach;
    ghosts->loop_began = passed;
}

void re_ghosts_note(struct re_ghosts *ghosts, uint64_t hash, uint64_t now, uint32_t size)
{
    struct re_ghost *ghost = &ghosts->samples[hash % RE_GHOSTS];
    uint32_t tag = (uint32_t)(hash >> 24) | 1;
    uint32_t age = (uint32_t)now - ghost->passed;

    if (ghost->tag == tag) {
        /* A younger one was lost on its way, or is not acknowledged yet. */
        if (age > size / 2)
            note_return(ghosts, ghost->passed, now, size / LOOP_SHARE + LOOP_PAGES);
        ghost->passed = (uint32_t)now;
    } else if (now >= ghosts->sample_due && (ghost->tag == 0 || age / REACH > size)) {
        *ghost = (struct re_ghost){tag, (uint32_t)now};
        ghosts->sample_due = now + (uint64_t)size * REACH / RE_GHOSTS + 1;
    }
}

bool re_ghosts_see_loop(const struct re_ghosts *ghosts, uint64_t now)
{
    return now < ghosts->looping_until;
}

bool re_ghosts_shelter(const struct re_ghosts *ghosts, uint32_t used, uint64_t now)
{
    return re_ghosts_see_loop(ghosts, now) &&
           (uint32_t)now - used <= (uint32_t)now - ghosts->loop_began;
}
