/* Words for the line towards a peer. Each is empty for a daemon that tells nothing of its lines. */
#ifndef CTL_STATS_LINE_H
#define CTL_STATS_LINE_H

#include <jansson.h>

#include "ctl/human.h"

/* The measured rate, and the configured ceiling. */
struct phrase stats_line_rate(const json_t *peer);

/* Our queue before the line, and what was done to keep it short. */
struct phrase stats_line_queue(const json_t *peer);

/* What becomes of lost datagrams. */
struct phrase stats_line_repair(const json_t *peer);

#endif
