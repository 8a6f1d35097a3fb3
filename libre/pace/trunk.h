/*
 * One window for all links over a site's line. A flow that moves from link to link would find each
 * one's own window unproven, and several of them would each take the whole line.
 */
#ifndef LIBRE_PACE_TRUNK_H
#define LIBRE_PACE_TRUNK_H

#include "libre/pace/pacer.h"

struct re_trunk {
    struct re_pacer pacer;
    size_t load;    /* bytes on their way; the links keep it true */
    re_time newest; /* when the newest datagram left of which it has heard */
};

void re_trunk_init(struct re_trunk *trunk);

/* For one link's news, once that link's own gauge has had it. `probed` is its least round trip
 * ever. */
void re_trunk_hear(struct re_trunk *trunk, struct re_news news, const struct re_gauge *gauge,
                   re_time probed, re_time now);

#endif
