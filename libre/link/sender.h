/*
 * The sending half of a link: frames in, bodies of datagrams out. One thread at a time.
 *
 *   sender_queue.c -> sender_serve.c -> sender.c -> sender_slice.c -> packer -> courier -> output
 *      recaller <-----------^--------- sender_feedback.c <-------- memos, errands
 *
 * With detours (sender_detour.c, sender_gate.c), all from sender.c on may be a deputy's sender.
 */
#ifndef LIBRE_LINK_SENDER_H
#define LIBRE_LINK_SENDER_H

#include "libre/codec/encoder.h"
#include "libre/codec/unsaved.h"
#include "libre/link/flights.h"
#include "libre/link/loss.h"
#include "libre/link/packer.h"
#include "libre/link/path.h"
#include "libre/link/recaller.h"
#include "libre/link/rota.h"
#include "libre/queue/queue.h"
#include "libre/way/ways.h"

struct re_steering;

/* All of it must outlive the sender. */
struct re_sender_setup {
    struct re_pool *pool;
    struct re_workspace *workspace;
    const struct re_settings *settings;
    struct re_counters *counters; /* all but datagrams and wire bytes, which the output knows */
    struct re_unsaved *unsaved;   /* may be NULL */
    struct re_output output;
    uint64_t seed; /* secret and random, so that nobody can aim at the index */
    re_time keepalive;
    bool paced; /* false for estimates, where no frame waits */
    struct re_depot depot;
};

/* The latest report or receipt for the peer, while it waits for a datagram to ride on. */
struct re_rider {
    enum re_record type;
    size_t length; /* 0 for none */
    uint8_t value[RE_FEEDBACK_MAX];
};

/* The small messages that wait for each other. */
struct re_batch {
    re_time time; /* for which one may wait; the owner sets it */
    re_time due;  /* 0 while none does */
    size_t weight;
};

struct re_sender {
    bool paced;
    bool brief;                   /* the peer lists that feature; the owner sets it */
    bool inherits_dscp;           /* likewise */
    struct re_flow_key trickling; /* whose slice the packer has kept, if any */
    re_time spare_until;          /* a queue of TCP may stand so long */
    re_time serve_due;            /* when what waits may go on */
    re_time parked_due;           /* likewise, for the lanes that are set aside */
    struct re_rota *rota;         /* NULL for none */
    struct re_link turn;          /* there */
    int32_t credit;               /* wire bytes left of that */
    struct re_steering *steering; /* NULL unless frames may take detours */
    struct re_batch batch;
    struct re_encoder encoder;
    struct re_path path;
    struct re_loss loss;
    size_t span; /* datagrams that a slice should stay within */
    re_time congested_until;
    uint64_t evicted_pages;

    re_time report_due; /* RE_NEVER while none waits */
    re_time reported;
    struct re_rider report;
    struct re_rider receipt;

    struct re_packer packer;
    struct re_flows flows;
    struct re_unsaved *unsaved;
    struct re_queue queue;
    struct re_courier courier;
    struct re_recaller recaller;
    struct re_flights flights;
    struct re_abridger abridger; /* here these two take no memory until they are used */
    struct re_ghosts ghosts;
};

/* Stores nothing until re_sender_resize() lets it. Returns NULL without memory. */
struct re_sender *re_sender_new(const struct re_sender_setup *setup);
void re_sender_free(struct re_sender *sender);

/*
 * A sender that has deputies, is one or shares a trunk must be in one rota with the others, under
 * the owner of its depot. NULL takes it out, and then it must have no steering.
 */
void re_sender_join(struct re_sender *sender, struct re_rota *rota);

/* Also after the steering's list has changed; or with NULL. The frames that wait go straight. */
void re_sender_steer(struct re_sender *sender, struct re_steering *steering);

/* Datagrams take another way now: its largest size and its rate are found anew. */
void re_sender_change_path(struct re_sender *sender);

/* The same for a way of another kind, which is one of RE_WAYS. */
void re_sender_change_way(struct re_sender *sender, size_t way);

/* Before the next session begins: a slice cannot span two. */
void re_sender_end_session(struct re_sender *sender, re_time now);

/* When the sessions end: drops the frames that wait, and forgets the datagrams on their way. */
void re_sender_abandon(struct re_sender *sender);

/* Both in pages: what this half may take from the pool, and what the peer will mirror. */
void re_sender_resize(struct re_sender *sender, uint32_t limit, uint32_t grant);
uint32_t re_sender_used(const struct re_sender *sender);

/* Takes up other settings, except for the policy. The history stays. */
void re_sender_configure(struct re_sender *sender, const struct re_settings *settings);

/* Returns false if the change breaks the protocol. */
bool re_sender_learn(struct re_sender *sender, const struct re_filter_change *change);

/*
 * Sends the frame if the line has room, and else queues a copy. The last datagram, and a TCP packet
 * that the next may join, stay open until a flush. Returns the length of the frame's slices, or 0
 * if it waits.
 */
size_t re_sender_send(struct re_sender *sender, const struct re_frame *frame,
                      const struct re_layout *layout, re_time now);

/* For a repair: sends a slice so that it needs nothing that the peer holds. */
void re_sender_resend(struct re_sender *sender, const struct re_slice *slice, bool is_tcp,
                      re_time now);

/* Takes a memo from our receiver. */
void re_sender_take_memo(struct re_sender *sender, const struct re_memo *memo, re_time now);

/* For each session: whether the peer lists the features "recalls" and "store". */
void re_sender_expect_recalls(struct re_sender *sender, bool recalls, bool store);

/* Takes an errand for this party, or a reply. Flush afterwards. */
void re_sender_take_errand(struct re_sender *sender, const struct re_errand *errand, re_time now);

/* Sends the open datagram, and what feedback has made room for. Call it after each batch. */
void re_sender_flush(struct re_sender *sender, re_time now);

/* Sends all that is due. The deadline can move with any other call. */
void re_sender_tick(struct re_sender *sender, re_time now);
re_time re_sender_deadline(const struct re_sender *sender);

/* The best that is known, with the queues on the way. */
re_time re_sender_round_trip(const struct re_sender *sender);

/* For estimates without a peer, which never tick: takes slices sent up to `sent` as stored. */
void re_sender_assume_stored(struct re_sender *sender, re_time sent);

#endif
