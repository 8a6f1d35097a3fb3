/*
 * Which way one side's datagrams take, and at which ways it knocks. A way is left only when another
 * replies, and better ways are tried for as long as a worse one is in use. Each side chooses alone.
 */
#ifndef LIBRE_WAY_WAYS_H
#define LIBRE_WAY_WAYS_H

#include <stdbool.h>
#include <stddef.h>

#include "libre/base/protocol.h"

/* The better first. A set of ways has a bit for each. */
enum {
    RE_WAY_UDP,
    RE_WAY_TCP,
    RE_WAY_RELAY, /* the first of RE_RELAYS_MAX */
    RE_WAYS = RE_WAY_RELAY + RE_RELAYS_MAX,
};

/* What the owner has seen since the last review. */
struct re_outlook {
    unsigned open;    /* the ways that can be tried */
    unsigned replied; /* those by which a reply has come */
    bool doubt;       /* probes by the current way go unanswered */
    bool stranded;    /* the current way does not exist, even if it can be tried */
    bool news;        /* a way may have begun to work, or has another address */
    re_time round_trip;
};

struct re_way {
    re_time asked;    /* since when it owes a reply; 0 if it does not */
    unsigned replies; /* reviews that have had one, since it was last overdue */
};

/* Begin with zeros. */
struct re_ways {
    size_t current;
    unsigned open;
    bool doubt;
    unsigned rounds; /* of knocks, since there was news */
    re_time knocked;
    re_time rested;    /* when calm rounds would have made up for the quick ones */
    re_time trusted;   /* from when the failure of a way that has returned is no relapse */
    unsigned relapses; /* ways in a row that have failed soon after their return */
    struct re_way ways[RE_WAYS];
};

static inline unsigned re_way_bit(size_t way)
{
    return 1U << way;
}

/* Call it several times a second. It may change `current`. Returns the ways to knock at now. */
unsigned re_ways_review(struct re_ways *ways, const struct re_outlook *outlook, re_time now);

/* Replies may come any moment, so the next review should not wait long. */
bool re_ways_are_astir(const struct re_ways *ways, re_time now);

#endif
