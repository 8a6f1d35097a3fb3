/*
 * What feedback shows of a line: the rate at which it delivers, its round trip, and the queue in
 * it. The queue is measured one way, so that traffic in the other direction is not taken for it.
 */
#ifndef LIBRE_PACE_GAUGE_H
#define LIBRE_PACE_GAUGE_H

#include <stdbool.h>
#include <stddef.h>

#include "libre/base/protocol.h"

/* What one piece of feedback has told. Begin with zeros. */
struct re_news {
    size_t bytes; /* that have arrived */
    uint32_t datagrams;
    uint32_t lost;
    uint32_t found; /* taken for lost earlier, but only overtaken */
    uint32_t marks;
    re_time lost_sent; /* when the last of the lost ones left */
    bool unrepaired;   /* a loss was not the first of a datagram that can be sent again */

    bool timed;       /* a datagram has arrived that is newer than all before */
    bool realigned;   /* times before this one do not compare with it */
    re_time sent;     /* that datagram */
    uint32_t arrived; /* on the receiver's clock */
    re_time held;     /* from then until the feedback left */
};

/* The lowest values of a period. */
struct re_lows {
    re_time round_trip;
    uint32_t one_way; /* with the difference of the clocks in it */
};

/* Begin with zeros. Rates are bytes a second, with the underlay's headers. */
struct re_gauge {
    bool known;
    re_time period_began;
    struct re_lows lows[2]; /* of this period and the last */
    re_time least;          /* round trip; the owner may set it until `known` */
    re_time round_trip;     /* smoothed, with queues and the wait for a receipt */
    re_time variation;
    re_time longest; /* of the round trips lately, also of little data, without that wait */
    re_time queue;   /* as the newest datagram met it */
    re_time smooth_queue;
    re_time usual_queue; /* over many round trips */
    re_time rise;        /* of `queue` from one piece of news to the next, on average */
    re_time fall;
    re_time depth; /* of a queue that has overflowed; else 0 */
    re_time lag;   /* by how much feedback has lately been later than those explain */

    re_time spell_began; /* the rate is measured in spells of about half a round trip */
    uint32_t spell_arrived;
    size_t spell_bytes;
    double rates[2]; /* of the last spell and the one before */
};

/* Returns true if a spell has ended. */
bool re_gauge_update(struct re_gauge *gauge, const struct re_news *news, re_time now);

/* Drops the spell under way, so that the next rate is that from this news on. */
void re_gauge_begin_spell(struct re_gauge *gauge, const struct re_news *news, re_time now);

double re_gauge_rate(const struct re_gauge *gauge);

/* The least round trip, and the time that threads and receipts take even on the shortest line. */
re_time re_gauge_base(const struct re_gauge *gauge);

re_time re_gauge_datagram_time(const struct re_gauge *gauge);

/* Jitter and our own bursts make a short queue on any line. A long one is too much. */
re_time re_gauge_short_queue(const struct re_gauge *gauge);
re_time re_gauge_long_queue(const struct re_gauge *gauge);

/* Both are less on a line whose queue overflows early. It may change, so each drain raises them. */
void re_gauge_note_overflow(struct re_gauge *gauge);
void re_gauge_note_drained(struct re_gauge *gauge);

#endif
