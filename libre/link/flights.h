/* The coded slices on their way, until a report or its absence settles what they stored. */
#ifndef LIBRE_LINK_FLIGHTS_H
#define LIBRE_LINK_FLIGHTS_H

#include "libre/cache/history.h"
#include "libre/codec/abridger.h"
#include "libre/link/feedback.h"

#define RE_FLIGHT_TIME_MASK ((UINT64_C(1) << 56) - 1) /* two thousand years */

/* Each peer has thousands, so the flags share a word with the time. */
struct re_flight {
    struct re_extent extent;
    uint64_t retained; /* the slice's place in the workspace's ring, or 0 */
    re_time sent : 56;
    bool acknowledged : 1;
    bool reliable : 1; /* its datagrams are sent again if they are lost */
    bool missed : 1;   /* the peer has asked for it again */
    bool wanted : 1;   /* and it waits for the line */
    bool poses : 1;    /* as a model */
};

/* Begin with zeros in all but the ring, which stays untouched until it is used. */
struct re_flights {
    uint64_t floor; /* all lower numbers are settled */
    uint64_t next;
    uint64_t overtaken;  /* all lower numbers were followed by one that is acknowledged */
    re_time delay;       /* from a slice to its report, smoothed */
    re_time repair_time; /* by which a reliable slice may be late; the owner sets it */
    size_t wanted;
    uint64_t first_wanted; /* or a lower number */
    struct re_flight ring[RE_FLIGHT_SLICES];
};

/* Settles all that can be by now, and at least enough to make room for one more. */
void re_flights_settle(struct re_flights *flights, struct re_history *history,
                       struct re_abridger *abridger, re_time now);

/* After re_flights_settle(): the flight gets the number `next`. */
void re_flights_add(struct re_flights *flights, const struct re_flight *flight);

/* Returns false if the range has numbers that were never sent, and then believes none of it. */
bool re_flights_acknowledge(struct re_flights *flights, struct re_range range);

/* Acknowledges each range, and measures the delay. */
bool re_flights_hear(struct re_flights *flights, const struct re_report *report, re_time now);

/* NULL if the number was never sent, or too long ago. */
struct re_flight *re_flights_find(struct re_flights *flights, uint64_t number);

/* For a flight that was found. They are taken in order, and only while `wanted` is not 0. */
void re_flights_want(struct re_flights *flights, uint64_t number);
struct re_flight *re_flights_take_wanted(struct re_flights *flights);

#endif
