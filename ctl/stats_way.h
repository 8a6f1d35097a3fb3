/* Words for the way to a peer, and for a relay's work; empty if there is nothing to tell. */
#ifndef CTL_STATS_WAY_H
#define CTL_STATS_WAY_H

#include <jansson.h>

#include "ctl/human.h"

/* How data is sent to the peer now. */
struct phrase stats_way_taken(const json_t *peer);

/* The same, and how often that has changed. */
struct phrase stats_way_of_data(const json_t *peer);

/* The control connection's way, where it is not that of the data. */
struct phrase stats_way_of_control(const json_t *peer);

/* What this host has done as a relay: for all peers, and for one. */
struct phrase stats_way_relaying(const json_t *stats);
struct phrase stats_way_relayed(const json_t *peer);

#endif
