/*
 * The ways from one host to another, with the chooser and the knocks driven as the daemon does it.
 *
 *             .-- UDP: the link's own line --.
 *   sealer ---+-- TCP: a pipe ---------------+--- opener
 *             '-- relays: hubs --------------'
 */
#ifndef TESTS_SIM_JUNCTION_H
#define TESTS_SIM_JUNCTION_H

#include "libre/way/ways.h"
#include "tests/sim/hub.h"
#include "tests/sim/pipe.h"

enum {
    JUNCTION_RELAYS = 2,
    JUNCTION_WAYS = RE_WAY_RELAY + JUNCTION_RELAYS,
    JUNCTION_ALL = (1 << JUNCTION_WAYS) - 1,
};

struct link;

struct junction_counts {
    uint64_t changes;
    uint64_t knocks;
    uint64_t datagrams[JUNCTION_WAYS];
    uint64_t backed_up; /* writes that the stream had no room for */
};

struct junction {
    struct re_ways ways;
    unsigned offered; /* the ways that exist; see junction_offer() */
    struct pipe pipe;
    struct hub hubs[JUNCTION_RELAYS];
    struct junction_counts counts;

    bool has_stream;
    re_time wished;    /* for one */
    uint64_t streamed; /* the number of the first datagram since the stream was taken */
    unsigned replied;
    bool elsewhere; /* the peer takes another way */
    bool alarmed;   /* and has not done so lately, so the probe under way counts as a doubt */
    uint64_t frames;
    re_time probe_due;
    re_time review_due;
};

/* Gives the link the ways of the world's setup. */
void junction_open(struct link *link);
void junction_close(struct link *link);

/* In both directions. A stream that is no longer offered breaks. UDP always exists. */
void junction_offer(struct link *link, unsigned ways);

/* In this direction, and without a word. */
void junction_cut(struct link *link, size_t way, bool cut);

/* The ways that exist, and are not cut in this direction. */
unsigned junction_working(const struct link *link);
bool junction_is_empty(const struct link *link);

/* For link.c. `body` is as for line_put(). */
void junction_meet(struct link *link);
void junction_put(struct link *link, struct re_bytes datagram, struct re_bytes body, bool ect);
struct line_datagram *junction_take(struct link *link);
void junction_review(struct link *link);
void junction_flush(struct link *link);

#endif
