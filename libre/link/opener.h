/* Opens a peer's datagrams, each at most once, in its current session and the ones just before. */
#ifndef LIBRE_LINK_OPENER_H
#define LIBRE_LINK_OPENER_H

#include "libre/base/counters.h"
#include "libre/base/seen.h"
#include "libre/link/feedback.h"
#include "libre/link/keys.h"

struct re_session {
    struct re_keys keys;
    uint32_t epoch;  /* the highest that was authentic; the one before it is still accepted */
    uint64_t serial; /* higher for a later session; 0 for none */
    struct re_seen seen;
    struct re_seen envelopes;
};

/* Begin with zeros and the counters. */
struct re_opener {
    struct re_counters *counters;
    uint64_t serial;
    uint64_t used_serial; /* of the latest session that has had a datagram */
    re_time first_used;
    struct re_arrivals arrivals;
    struct re_session sessions[RE_SESSIONS];
};

struct re_opened {
    struct re_bytes body;
    uint64_t number; /* the session's serial and the counter, so unique among this peer's */
    bool newest;
    struct re_arrivals arrivals;
    uint16_t tag; /* for receipts */
    bool marked;  /* by a router, with ECN; the caller sets it */
};

enum re_verdict {
    RE_AUTHENTIC,
    RE_REFUSED, /* forged or replayed, and counted as such */
    RE_UNKNOWN_SESSION,
};

/* Takes the place of the oldest session, but not of the one that the peer is using. */
bool re_opener_add(struct re_opener *opener, const struct re_secrets *secrets);
void re_opener_clear(struct re_opener *opener);

/* Wipes the sessions that the peer has left a while ago. */
void re_opener_expire(struct re_opener *opener, re_time now);

/* `body` has room for RE_DATAGRAM_MAX bytes. */
enum re_verdict re_open(struct re_opener *opener, struct re_bytes datagram, uint8_t *body,
                        struct re_opened *opened, re_time now);

/* `envelope` is what re_envelope_read() has made of `bytes`. */
enum re_verdict re_open_envelope(struct re_opener *opener, struct re_bytes bytes,
                                 const struct re_envelope *envelope, bool *newest);

#endif
