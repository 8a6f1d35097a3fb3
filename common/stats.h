/* Reads a daemon's stats. A member that is missing, or of another type, reads as 0 or "". */
#ifndef COMMON_STATS_H
#define COMMON_STATS_H

#include <jansson.h>
#include <stdbool.h>

/* `path` is member names joined by dots, such as "tx.wire_bytes". Returns NULL for none. */
const json_t *stats_get(const json_t *object, const char *path);

double stats_number(const json_t *object, const char *path);
const char *stats_text(const json_t *object, const char *path);
bool stats_says(const json_t *object, const char *path, const char *text);

/* Returns NULL for none. */
const json_t *stats_find_peer(const json_t *stats, const char *name);

double stats_sum_over_peers(const json_t *stats, const char *path);
bool stats_peer_is_up(const json_t *peer);

/* The bytes of the frames that crossed one direction of a link, whoever they were for. */
double stats_carried(const json_t *counters);

/* Of those, the bytes that could be saved: all but what a deputy passed on. */
double stats_offered(const json_t *counters);

/* Whether such traffic is a deputy's last hop, which is not meant to save anything. */
bool stats_mostly_passed(double carried, double passed);

/* The share of `plain` bytes that `wire` bytes save: negative if they are more, 0 for no traffic.
 */
double stats_saved(double plain, double wire);

#endif
