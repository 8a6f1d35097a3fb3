/* The slowest hop in one direction, which any number of lines and plain flows can share. */
#ifndef TESTS_SIM_BOTTLENECK_H
#define TESTS_SIM_BOTTLENECK_H

#include <stdbool.h>
#include <stddef.h>

#include "libre/base/protocol.h"

struct bottleneck_counts {
    uint64_t packets; /* that passed */
    uint64_t bytes;
    uint64_t drops;
    uint64_t marks;
    re_time waited; /* by all packets together, before their first bit left */
};

/* Begin with zeros, a rate and a size. */
struct bottleneck {
    uint64_t rate;      /* bytes a second; a change spares the packets that already wait */
    size_t size;        /* bytes in the queue, or in a policer's bucket */
    bool polices;       /* what exceeds the rate is dropped, and nothing waits */
    re_time mark_above; /* a longer wait marks a packet that allows it; 0 for never */
    struct bottleneck_counts counts;

    re_time clock;
    uint64_t backlog; /* in nanoseconds, since a fast line sends several packets a microsecond */
};

struct passage {
    bool dropped;
    bool marked;
    re_time leaves;
};

/* `length` includes all headers. A time before that of the last call counts as that one. */
struct passage bottleneck_pass(struct bottleneck *bottleneck, size_t length, bool ect, re_time now);

/* How long a packet would wait. */
re_time bottleneck_delay(const struct bottleneck *bottleneck, re_time now);

#endif
