/*
 * Sees a sender's datagrams across the line: it has them sealed, keeps track of them, learns the
 * line from the feedback, sends the lost ones again, and says when more may leave.
 */
#ifndef LIBRE_LINK_COURIER_H
#define LIBRE_LINK_COURIER_H

#include "libre/base/counters.h"
#include "libre/pace/transit.h"
#include "libre/pace/trunk.h"

/* A datagram as the output has sealed it, valid until the next call. Empty if none has left. */
struct re_sealed {
    struct re_bytes bytes;
    uint32_t counter;
    size_t underlay; /* bytes of the headers around it */
};

/* `class` is the traffic class for IP's header, with ECN's bits. */
struct re_output {
    struct re_sealed (*emit)(void *context, struct re_bytes body, uint8_t class);
    void *context;
    /* The next datagram must not be batched with the last. May be NULL. */
    void (*separate)(void *context);
    /* Sends a sealed datagram once more. Only a peer with receipts needs it. */
    void (*repeat)(void *context, struct re_bytes datagram, uint8_t class);
    /* Asks for a flush, since another sender has used this one. Only one in a rota needs it. */
    void (*wake)(void *context);
};

struct re_courier {
    struct re_output output;
    struct re_counters *counters;
    re_time now; /* for the datagrams that are sent next; the owner sets it */
    bool receipts;
    bool stream;
    bool in_slice;    /* a slice is unfinished, so its receipt may be late; the owner sets it */
    bool left;        /* a flow has gone on by another link, so a nudge is to follow; likewise */
    bool backed_up;   /* a stream has no room for more; likewise */
    size_t overtaken; /* bytes that have been sent all the same */
    re_time last_loss;
    re_time fast_until;
    re_time deaf_until; /* after a wrong proof, so that none is found by trying */
    size_t unpaid;      /* bytes of feedback, which never waits */

    bool ecn_works; /* on this path, a datagram that was ready for it has arrived */
    bool ecn_fails;
    unsigned fruitless; /* findings of loss since anything last arrived */

    re_time answered; /* or when the wait for an answer began */
    re_time nudge_sent;
    unsigned nudges; /* since then */

    struct re_trunk *trunk; /* NULL for none */
    bool trunked;           /* its window holds, and not the link's own */
    size_t trunk_load;      /* our part of that */
    re_time probed;         /* the least round trip of probes */
    re_time apart_until;    /* this link is too slow to have a say there */

    struct re_pacer pacer;
    struct re_transit transit;
};

/* On zeros. At the end, abandon it. */
void re_courier_init(struct re_courier *courier, struct re_output output,
                     struct re_reserve *reserve, struct re_counters *counters);

/* Forgets all that is on its way. */
void re_courier_abandon(struct re_courier *courier);

/* Shares a window with other links from now on; or with none, for NULL. */
void re_courier_share(struct re_courier *courier, struct re_trunk *trunk);
void re_courier_set_apart(struct re_courier *courier, re_time until);

/* The one that sets the pace: the link's own, or the trunk's. */
const struct re_pacer *re_courier_pacer(const struct re_courier *courier);

/* Frames have to wait for the line. */
void re_courier_note_wait(struct re_courier *courier, re_time now);

/* Datagrams have gone unanswered for longer than loss explains. */
bool re_courier_is_mute(const struct re_courier *courier, re_time now);

/* For each session: whether the peer gives receipts, or only reports. */
void re_courier_expect(struct re_courier *courier, bool receipts);

/* Datagrams take another way now, of which nothing is known. */
void re_courier_change_path(struct re_courier *courier);

/* A stream such as TCP paces and repairs by itself, and then the courier does neither. */
void re_courier_use_stream(struct re_courier *courier, bool stream);

void re_courier_send(struct re_courier *courier, struct re_bytes body, enum re_cargo cargo,
                     uint8_t dscp);

/* When the next datagram may leave; RE_NEVER if that takes feedback. */
re_time re_courier_due(const struct re_courier *courier, enum re_haste haste);

/* The line has lately delivered more than a gigabit a second. */
bool re_courier_is_fast(const struct re_courier *courier);

/* Whether a lost datagram waits. Resending one needs the path's largest size. */
bool re_courier_has_lost(const struct re_courier *courier);
void re_courier_resend(struct re_courier *courier, size_t size);

/* Each of these returns what it has learnt. `round_trip` is the least that probes have met. */
struct re_news re_courier_hear_receipt(struct re_courier *courier, struct re_receipt receipt,
                                       re_time round_trip);
struct re_news re_courier_hear_report(struct re_courier *courier, uint16_t expected, uint32_t lost,
                                      re_time round_trip);
struct re_news re_courier_tick(struct re_courier *courier);
re_time re_courier_deadline(const struct re_courier *courier);

/* Returns true if a nudge is due, and its value: an answer is late, a datagram was given up, or a
 * flow has left. */
bool re_courier_nudge(struct re_courier *courier, struct re_writer *value);

#endif
