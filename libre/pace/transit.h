/*
 * The datagrams on their way, until feedback or its absence settles them. Losses are found by
 * time, as in RFC 9002. A lost datagram is sent again bit for bit, so the receiver's replay window
 * keeps it from arriving twice, and its fragments fall into place.
 */
#ifndef LIBRE_PACE_TRANSIT_H
#define LIBRE_PACE_TRANSIT_H

#include "libre/base/list.h"
#include "libre/base/purse.h"
#include "libre/pace/gauge.h"
#include "libre/pace/receipt.h"

enum {
    RE_TRANSIT_DATAGRAMS = 16384,
};

/* What a datagram carries, and so what its loss means. */
enum re_cargo {
    RE_CARGO_FEEDBACK, /* nothing: no answer is due */
    RE_CARGO_PERISHABLE,
    RE_CARGO_RELIABLE,
};

/* A datagram as it has left. */
struct re_departure {
    struct re_bytes bytes;
    uint32_t counter;
    uint16_t cost; /* with the underlay's headers */
    uint8_t dscp;
    enum re_cargo cargo;
    bool keep; /* a copy, if the purse allows */
};

struct re_copy {
    struct re_link link; /* in `lost` or `resent`, or in neither while the original flies */
    uint64_t number;
    uint64_t follower;     /* the first datagram that left after it was last sent */
    re_time missing_since; /* to the receiver, at the earliest */
    unsigned resends;
    uint8_t dscp;
    size_t length;
    uint8_t bytes[];
};

struct re_passage {
    re_time sent;
    struct re_copy *copy;
    uint16_t cost;
    uint16_t tag;
    bool flying;
    bool reliable;
    bool missed; /* it was taken for lost, and has not been heard of since */
    bool astray; /* it last left by an earlier path, so its fate tells nothing of this one */
};

/* Datagrams are numbered through all sessions. */
struct re_transit {
    struct re_purse purse;
    uint64_t session_start; /* the number of the present session's counter 0 */
    uint64_t path_start;    /* of the first datagram on the present path */
    uint64_t floor;         /* all lower numbers are settled for good */
    uint64_t examined;      /* no lower number is on its first flight */
    uint64_t heard;         /* one more than the highest that has arrived */
    uint64_t next;
    uint64_t given_up; /* one more than the last reliable datagram that will not come; or 0 */
    size_t flying;     /* bytes */
    size_t astray;     /* of those */
    size_t flying_datagrams;

    re_time round_trip; /* of the highest that has arrived */
    re_time reordering; /* by how much a datagram may be overtaken */
    re_time detour;     /* by how much more, if it is astray */
    re_time loss_due;
    uint8_t marks;
    bool aligned;   /* the counts of reports are tied to our numbers */
    bool realigned; /* since the last news */
    uint16_t expected;
    re_time counted_at; /* of the last report */

    struct re_link lost; /* copies to be sent again */
    struct re_link resent;
    struct re_passage ring[RE_TRANSIT_DATAGRAMS];
};

/* On zeros. */
void re_transit_init(struct re_transit *transit, struct re_reserve *reserve);

/* Forgets all that is on its way. Call it at the end, too. */
void re_transit_abandon(struct re_transit *transit);

/* What is on its way may still arrive or be sent again, but is no news of the path from now on. */
void re_transit_change_path(struct re_transit *transit);

/* A counter out of turn begins a new session, and abandons the last. */
void re_transit_add(struct re_transit *transit, const struct re_departure *departure, re_time now);

/* So many datagrams are unheard of that more could not be told apart. */
bool re_transit_is_full(const struct re_transit *transit);

/* Believes nothing of a receipt whose proof is wrong: a lie, or one for an earlier session. */
bool re_transit_hear(struct re_transit *transit, const struct re_receipt *receipt,
                     struct re_news *news, re_time now);

/* For a peer without receipts, whose reports count the datagrams but do not name them. No
 * answer can come sooner than `round_trip`. */
void re_transit_hear_count(struct re_transit *transit, uint16_t expected, uint32_t lost,
                           re_time round_trip, struct re_news *news, re_time now);

/* Adds the datagrams that count as lost by now. Call it after a receipt, and at `loss_due`. */
void re_transit_find_losses(struct re_transit *transit, struct re_news *news, re_time now);

/*
 * The next datagram to send again, which then counts as sent; or NULL. Those are given up that are
 * larger than `size`, or older than `patience`.
 */
const struct re_copy *re_transit_resend(struct re_transit *transit, size_t size, re_time patience,
                                        re_time now);

#endif
