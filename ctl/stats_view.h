/* A daemon's stats as text for people. */
#ifndef CTL_STATS_VIEW_H
#define CTL_STATS_VIEW_H

#include <jansson.h>

#include "ctl/human.h"

/* With `only`, the other peers are left out, but still count in the totals. */
void stats_view_print(const json_t *stats, const char *only, const struct palette *palette,
                      FILE *out);

#endif
