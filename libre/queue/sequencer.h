/*
 * Keeps each TCP flow's frames in order while lost datagrams are on their way again, so that TCP
 * sees no loss. It goes by TCP's own numbers: a frame waits only if bytes of its flow are missing
 * before it, and so is an earlier datagram that could bring them.
 */
#ifndef LIBRE_QUEUE_SEQUENCER_H
#define LIBRE_QUEUE_SEQUENCER_H

#include "libre/base/frame.h"
#include "libre/base/list.h"
#include "libre/base/purse.h"

enum {
    RE_STREAM_SETS = 64,
    RE_STREAM_WAYS = 4,
    RE_STREAM_FRAMES = 1024, /* that one flow may have waiting */
};

struct re_stream {
    uint64_t flow;
    re_time last_seen;
    uint32_t next; /* the sequence number that is due */
    uint32_t count;
    struct re_link held; /* by sequence number */
};

struct re_sequencer {
    void (*deliver)(void *context, const struct re_frame *frame);
    void *context;
    struct re_purse purse;
    struct re_link held; /* in the order of arrival */
    struct re_stream streams[RE_STREAM_SETS][RE_STREAM_WAYS];
};

/* Where a frame came from, and what may still come. */
struct re_prospect {
    uint64_t datagram; /* the number of the one that completed the frame */
    uint64_t awaited;  /* no datagram with a lower number is expected any more */
    re_time patience;
};

void re_sequencer_init(struct re_sequencer *sequencer, struct re_reserve *reserve,
                       void (*deliver)(void *context, const struct re_frame *frame), void *context);

/* Drops what waits, and forgets all flows. Call it at the end, too. */
void re_sequencer_clear(struct re_sequencer *sequencer);

/* Delivers a parsed frame, or keeps a copy and returns true. */
bool re_sequencer_take(struct re_sequencer *sequencer, const struct re_frame *frame,
                       const struct re_layout *layout, struct re_prospect prospect, re_time now);

/*
 * In place of that, for a sequencer that merges the ways of one origin's flows. A frame that turns
 * waits for the bytes that went the other way, and those after it wait with it.
 */
bool re_sequencer_merge(struct re_sequencer *sequencer, const struct re_frame *frame,
                        const struct re_layout *layout, re_time patience, re_time now);

/* Delivers the frames that have nothing more to wait for, or have waited long enough. */
void re_sequencer_release(struct re_sequencer *sequencer, uint64_t awaited, re_time now);
re_time re_sequencer_deadline(const struct re_sequencer *sequencer);

#endif
