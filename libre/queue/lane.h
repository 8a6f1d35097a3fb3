/* The waiting frames of one flow, in order, and whether they stand. */
#ifndef LIBRE_QUEUE_LANE_H
#define LIBRE_QUEUE_LANE_H

#include "libre/base/join.h"
#include "libre/base/list.h"
#include "libre/base/purse.h"

enum {
    RE_ANY_DEPUTY = UINT8_MAX,
};

enum re_gate_stage {
    RE_UNGATED,
    RE_GATE_CLOSED, /* the queue's owner alone judges what the frame waits for */
    RE_GATE_OPEN,
};

struct re_gate {
    uint8_t stage;
    uint8_t waits;
    uint64_t slice; /* all lower numbers are to be settled first */
    re_time due;
};

struct re_waiting {
    struct re_link link;
    re_time arrived;
    uint64_t awaits; /* the serial of a recall, or 0 */
    bool deferred;   /* what it needs is yet to be found out */
    uint8_t deputy;  /* by whose link it goes, and whose recall that is; 0 for this link */
    struct re_gate gate;
    size_t taken; /* bytes of payload that have left */
    struct re_frame frame;
    struct re_layout layout;
    uint8_t bytes[];
};

struct re_lane {
    struct re_link turn; /* in one of the queue's lists, or in none */
    struct re_link frames;
    uint64_t flow;
    size_t bytes;
    int32_t credit; /* wire bytes left of its turn; the queue's owner takes off what it sends */
    bool sparse;
    bool has_deferred; /* or had */

    uint64_t guests;    /* a bit of the hash of each other flow that may have frames here */
    re_time last_guest; /* when the last of those frames arrived */

    uint32_t signals;   /* since it began to stand */
    re_time last_late;  /* when its first frame had last waited too long */
    re_time signal_due; /* 0 while it flows */
};

/* What the line is like at present. */
struct re_terms {
    size_t quantum;      /* wire bytes for each lane's turn */
    re_time target;      /* a lane whose frames keep waiting longer stands */
    re_time spare_until; /* TCP gets no signal before this time */
};

/* NULL if there is none. */
struct re_waiting *re_lane_first(const struct re_lane *lane);
struct re_waiting *re_lane_last(const struct re_lane *lane);
struct re_waiting *re_lane_next(const struct re_lane *lane, const struct re_waiting *waiting);

/* Copies the frame. Returns NULL if the purse does not allow it. */
struct re_waiting *re_lane_append(struct re_lane *lane, struct re_purse *purse,
                                  const struct re_frame *frame, const struct re_layout *layout);
void re_lane_remove(struct re_lane *lane, struct re_purse *purse, struct re_waiting *waiting);

/* The frame waits for a recall, and so do the recent ones before it that may lie in its page. */
void re_lane_await(struct re_lane *lane, struct re_waiting *needy, uint64_t serial);

/* The frames that were to go by a deputy go by this link, and wait for nothing. */
void re_lane_straighten(struct re_lane *lane, uint8_t deputy);

/* Lets go of so much of the first frame's payload, and of the frame if that is all. */
void re_lane_consume(struct re_lane *lane, struct re_purse *purse, size_t payload);

/* For a lane with a frame. Returns true if its sender should be told to slow down now. */
bool re_lane_needs_signal(struct re_lane *lane, struct re_terms terms, re_time now);

#endif
