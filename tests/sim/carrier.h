/* One direction of one flow: through a link as frames, or as plain packets beside it. */
#ifndef TESTS_SIM_CARRIER_H
#define TESTS_SIM_CARRIER_H

#include "tests/sim/segment.h"
#include "tests/sim/world.h"

/* Begin with zeros and the first group. */
struct carrier {
    struct link *link; /* at the sending end */
    bool plain;        /* it only borrows the bottleneck, delay and loss of the link's line */
    bool singly;       /* the link gets single packets, as at a gateway */
    bool flooded;      /* as by a switch that does not know the address */
    uint8_t flow;
    uint8_t host;
    struct stream stream;
    struct chance chance;

    uint64_t plain_bytes; /* that it put on the line, with all headers */
    uint16_t identifier;
    struct arrival *first;
    struct arrival *last;
};

/* Fills in the flow, the host and the IP identifier. */
void carrier_send(struct carrier *carrier, struct segment segment, re_time now);

/* Verifies a frame that the link delivered, and keeps it: an observer must not call libre. */
void carrier_observe(struct carrier *carrier, const struct re_frame *frame);

/* Gives the next segment that has arrived. */
bool carrier_take(struct carrier *carrier, struct segment *segment, re_time now);
void carrier_clear(struct carrier *carrier);

#endif
