/* A daemon's stats as text for people. */
#ifndef CTL_STATS_VIEW_H
#define CTL_STATS_VIEW_H

#include <jansson.h>

#include "ctl/human.h"

void stats_view_print(const json_t *stats, const struct palette *palette, FILE *out);

#endif
