/*
 * Which segment goes next: the one with the least savings, which age. The newest quarter is spared,
 * a loop that is too long keeps the part that is here, and no owner loses its fair share.
 */
#ifndef LIBRE_STORE_EVICTION_H
#define LIBRE_STORE_EVICTION_H

#include "libre/cache/ghosts.h"
#include "libre/store/bounds.h"
#include "libre/store/shelves.h"

enum {
    RE_NO_OWNER = RE_OWNERS,
};

struct re_eviction {
    struct re_shelves *shelves;
    const struct re_bounds *bounds;
    uint64_t refusing_until; /* so that not every refused page costs a search */
    bool returning;          /* the loop's last sample was no longer here */

    /* The notes keep the rest. */
    uint64_t clock;    /* counts the pages that were offered or read */
    uint64_t admitted; /* pages, since savings last aged */
    bool has_evicted;
    struct re_ghosts ghosts;
};

/* For a page that its owner does not have. Returns whether it seems to have been evicted. */
bool re_eviction_offer(struct re_eviction *eviction, uint32_t owner,
                       const struct re_page_head *head);

void re_eviction_admit(struct re_eviction *eviction, struct re_segment *segment, uint64_t now);

/* For a page that was read, or that came again and so saved nothing. */
void re_eviction_use(struct re_eviction *eviction, struct re_segment *segment, bool saved,
                     uint64_t now);

/* The merit of a segment that is just as good as a new one. */
struct re_merit re_eviction_fresh(const struct re_eviction *eviction, uint64_t now);

/*
 * The segment that should make way for a page of `owner`, or NULL if the page is worth less than
 * all. For RE_NO_OWNER it is NULL only in an empty store.
 */
struct re_segment *re_eviction_victim(struct re_eviction *eviction, uint32_t owner, uint64_t now);

#endif
