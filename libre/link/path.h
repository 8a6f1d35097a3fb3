/*
 * Whether datagrams get through, how long they take, and how large they may be. It relies on no
 * ICMP: a round sends two probes of the size in question and a tiny one, and if only the tiny one
 * is echoed, the size is too large.
 */
#ifndef LIBRE_LINK_PATH_H
#define LIBRE_LINK_PATH_H

#include <stdbool.h>
#include <stddef.h>

#include "libre/base/protocol.h"

enum {
    RE_LARGE_PROBES = 2,
};

/* Sizes are those of sealed datagrams. */
struct re_path {
    size_t size;
    size_t ceiling;  /* what the first link allows */
    size_t wrapping; /* bytes that the way puts around each; set it, and then restart */
    re_time keepalive;
    re_time round_trip;          /* smoothed; 0 until it is known */
    re_time least_round_trip;    /* since the restart */
    re_time expected_round_trip; /* until then; the owner may set it */
    re_time loaded_round_trip;   /* as data has last met it */
    unsigned unanswered;         /* rounds in a row */

    size_t doubted; /* the largest size that was sent and is not reported yet */
    re_time doubt_due;
    re_time check_due; /* from when loss is a reason to probe the size again */
    unsigned misses;   /* rounds in a row in which the size in use has failed */

    size_t too_large; /* during a search, the smallest size that is known to fail; else 0 */
    size_t wanted;    /* the size for the next round, or 0 for a tiny probe alone */
    bool grown;       /* this search has found a size that works */
    re_time search_due;
    re_time search_pause;

    bool in_round;
    bool tiny_echoed;
    size_t probed;
    re_time round_began; /* also the token of its probes */
    re_time round_due;   /* when this round ends, or the next begins */
};

void re_path_init(struct re_path *path, re_time keepalive);

/* For a new session or address: starts from the usual size, and probes at once. */
void re_path_restart(struct re_path *path, size_t ceiling);
void re_path_set_ceiling(struct re_path *path, size_t ceiling);

/* Begins a round at the next tick. One that is under way gets its time, but no idle pause. */
void re_path_probe(struct re_path *path);

/* Tell it the largest datagram with slices in it, and the largest that the peer reports. */
void re_path_sent(struct re_path *path, size_t size, re_time now);
void re_path_reported(struct re_path *path, size_t size);

/* Something has taken this path that draws no report: unless one comes, a probe soon follows. */
void re_path_used(struct re_path *path, re_time now);

/* The peer reports loss. A hop that passes batches, but no large datagram alone, looks so. */
void re_path_lost(struct re_path *path, re_time now);

/* The peer has reported new data. So it hears us, though a full queue may drop or delay probes. */
void re_path_confirmed(struct re_path *path, re_time round_trip);

void re_path_echoed(struct re_path *path, re_time token, size_t size, re_time now);

/* Returns true if a round begins: send probes with `round_began`, large ones if `probed` is set. */
bool re_path_tick(struct re_path *path, re_time now);
re_time re_path_deadline(const struct re_path *path);

/* Nothing that we sent lately, for two seconds and 16 round trips, was answered. */
bool re_path_is_silent(const struct re_path *path);

#endif
