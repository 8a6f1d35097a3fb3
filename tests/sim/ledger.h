/* The frames that were sent in one direction, against which each delivery is judged. */
#ifndef TESTS_SIM_LEDGER_H
#define TESTS_SIM_LEDGER_H

#include "tests/sim/packet.h"

enum {
    LEDGER_FRAMES = 1 << 15,
    LEDGER_SEGMENT_MIN = 512,
    LEDGER_FLOWS = 256,
};

/* Where the first and the furthest delivery of a TCP flow began. */
struct ledger_flow {
    bool known;
    uint16_t port;
    uint32_t first;
    uint32_t furthest;
};

/* Begin with zeros, and a first serial number that no other ledger comes near. */
struct ledger {
    uint64_t next;
    uint64_t sent;
    uint64_t completed;
    uint64_t slices;        /* delivered */
    uint64_t tcp_missing;   /* frames that were sent and are not completed */
    uint64_t tcp_overtaken; /* slices that came after later ones of their flow */
    struct ledger_flow flows[LEDGER_FLOWS];
    struct ledger_entry *entries[LEDGER_FRAMES];
};

/* Gives the packet its serial number. The frame is valid until it is delivered. */
struct re_frame ledger_enter(struct ledger *ledger, struct packet packet, struct re_bytes payload);

/* Aborts unless this is a frame that was entered, or whole segments of one, for the first time. */
void ledger_check(struct ledger *ledger, const struct re_frame *frame);

/* Gives up the frames that are under way. */
void ledger_clear(struct ledger *ledger);

#endif
