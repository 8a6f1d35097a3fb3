/* Watches the frames that a sender holds back for a recall. */
#ifndef TESTS_SIM_HOLDS_H
#define TESTS_SIM_HOLDS_H

#include "libre/link/sender.h"

/* Of the frame at the head of a lane. */
struct hold {
    re_time arrived;
    re_time since;
    re_time last_seen;
};

/* Begin with zeros. */
struct holds {
    uint64_t count;
    re_time longest;
    re_time round_trip; /* the longest since nothing was held */
    re_time last_check;
    struct hold lanes[RE_LANE_SETS][RE_LANE_WAYS];
};

/* After each tick. Aborts if a frame is held for too long, for nothing, or for another flow. */
void holds_check(struct holds *holds, const struct re_sender *sender, re_time now);

#endif
