/* The receiving half of a link: opened datagrams in, frames and feedback out. */
#ifndef LIBRE_LINK_RECEIVER_H
#define LIBRE_LINK_RECEIVER_H

#include "libre/codec/decoder.h"
#include "libre/codec/gallery.h"
#include "libre/link/assembler.h"
#include "libre/link/errand.h"
#include "libre/link/meter.h"
#include "libre/link/opener.h"
#include "libre/pace/witness.h"
#include "libre/queue/sequencer.h"

/* What these get is valid during the call only. */
struct re_receiver_sinks {
    /* The frame is as the peer sent it, and not yet checked against its offload or its waybill. */
    void (*deliver)(void *context, const struct re_frame *frame);
    void (*memo)(void *context, const struct re_memo *memo);
    void *context;
};

/* All of it must outlive the receiver. */
struct re_receiver_setup {
    struct re_catalog *catalog;
    bool shared; /* the catalog is a share group's */
    struct re_workspace *workspace;
    struct re_counters *counters; /* all but those of datagrams and of frames */
    struct re_receiver_sinks sinks;
    bool ethernet; /* frames begin with its header */
    struct re_depot depot;
};

struct re_receiver {
    struct re_decoder decoder;
    struct re_receiver_sinks sinks;
    struct re_depot depot;
    bool ethernet;
    bool peer_stores;   /* it has a store; the owner sets it */
    bool receipts;      /* the peer reads them, and sends lost datagrams again; the owner sets it */
    bool brief;         /* it also reads brief reports; likewise */
    re_time round_trip; /* likewise, now and then */
    struct re_meter meter;  /* `deliver` adds the cost of segments */
    uint64_t handled_bytes; /* of pages kept and recalled, for the meter */
    uint64_t floor;
    uint64_t hurried_floor; /* when a report last went at once for being full */
    struct re_seen stored;

    enum re_memo_kind urgency; /* of the next report */
    bool has_news;
    struct re_arrivals arrivals;
    uint16_t reported;   /* `expected`, when a report last went without delay */
    uint16_t largest[2]; /* in this period and the one before */
    re_time period_began;

    size_t unreported; /* bytes, since a report was last asked for soon */
    re_time now;
    uint64_t datagram; /* that is being read */
    uint64_t missed;   /* the first datagram with a slice whose repair is awaited */
    re_time missed_until;

    struct re_witness witness;
    struct re_sequencer sequencer;
    struct re_sequencer *merger; /* NULL unless deputies may pass the peer's frames on */
    struct re_assembler assembler;
    struct re_gallery gallery;
};

/* Returns NULL without memory. */
struct re_receiver *re_receiver_new(const struct re_receiver_setup *setup);
void re_receiver_free(struct re_receiver *receiver);

/* For a sender that begins anew. End its old sessions first. What it had stored is retired. */
void re_receiver_restart(struct re_receiver *receiver);

/* When the sessions end: drops the frames that wait. */
void re_receiver_abandon(struct re_receiver *receiver);

/* Whether the peer's frames may also come by deputies. Returns false without memory. */
bool re_receiver_expect_detours(struct re_receiver *receiver, bool detours);

/* Takes a frame that a deputy has passed on RE_FROM the peer, and delivers it in turn as RE_OWN. */
void re_receiver_merge(struct re_receiver *receiver, const struct re_frame *frame, re_time now);

/* Takes any bytes. What the meter has no room for is dropped, and counted. */
void re_receiver_take(struct re_receiver *receiver, const struct re_opened *opened, re_time now);

/* Takes an errand for this party, or a reply, unless it is from before the last restart. */
void re_receiver_take_errand(struct re_receiver *receiver, const struct re_errand *errand);

/* Passes on a report if there is news. Call it after each batch of datagrams. */
void re_receiver_report(struct re_receiver *receiver);

/* Delivers the frames that have waited for a repair in vain. Any datagram can move the deadline. */
void re_receiver_tick(struct re_receiver *receiver, re_time now);
re_time re_receiver_deadline(const struct re_receiver *receiver);

#endif
