/* The receiving end of a connection, whose application reads at once. */
#ifndef TESTS_SIM_TCP_RECEIVER_H
#define TESTS_SIM_TCP_RECEIVER_H

#include "tests/sim/segment.h"

enum {
    TCP_RANGES_MAX = 2048, /* every other segment of a window */
};

/* Begin with zeros. */
struct tcp_receiver {
    uint32_t delivered;    /* bytes */
    uint64_t out_of_order; /* frames that came after a gap */

    bool congested;
    uint32_t echo;
    size_t range_count;
    struct range ranges[TCP_RANGES_MAX]; /* beyond a gap, the last to change first */
};

/* Returns the ack. */
struct segment tcp_receiver_take(struct tcp_receiver *receiver, const struct segment *segment,
                                 re_time now);

#endif
