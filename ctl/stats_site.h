/* Words for detours, and for a deputy's work; empty if there is nothing to tell. */
#ifndef CTL_STATS_SITE_H
#define CTL_STATS_SITE_H

#include <jansson.h>

#include "ctl/human.h"

/* For all peers: what this host sent and got by way of deputies, and what it decoded as one. */
struct phrase stats_site_sent(const json_t *stats);
struct phrase stats_site_received(const json_t *stats);
struct phrase stats_site_decoded(const json_t *stats);

/* Empty unless this host names a deputy, and so has something to place. */
struct phrase stats_site_placement(const json_t *stats);

/* For one direction of a link: its peer's traffic that went around it, and others' on it. */
struct phrase stats_site_detoured(const json_t *counters);
struct phrase stats_site_entrusted(const json_t *counters);
struct phrase stats_site_passed(const json_t *counters);

#endif
