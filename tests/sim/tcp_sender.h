/*
 * The sending end of a connection, after Linux: CUBIC, SACK with proportional rate reduction, a
 * tail loss probe, timeouts, undo by timestamps, and TSO frames without pacing. It has no
 * handshake, and all its segments are full.
 */
#ifndef TESTS_SIM_TCP_SENDER_H
#define TESTS_SIM_TCP_SENDER_H

#include "tests/sim/cubic.h"
#include "tests/sim/scoreboard.h"
#include "tests/sim/segment.h"

enum tcp_state {
    TCP_OPEN,
    TCP_MARKED,
    TCP_RECOVERING,
    TCP_TIMED_OUT,
};

struct tcp_sender {
    uint32_t written;         /* segments that the application has handed over; the caller's */
    uint64_t retransmissions; /* of segments */
    uint64_t timeouts;
    struct cubic cubic;
    re_time smoothed; /* round trip */

    uint16_t size; /* of a segment */
    bool ecn;
    bool owes_cwr;
    uint32_t echo;
    uint32_t round_end;
    re_time deviation;
    re_time timer_start;
    unsigned backoff;
    bool probed;

    enum tcp_state state;
    uint32_t state_end;  /* the segment whose ack opens it again */
    struct cubic before; /* the reduction */
    uint32_t delivered_before;
    uint32_t sent_since;
    uint32_t first_resent; /* a timestamp; 0 if there is nothing to undo */
    struct scoreboard board;
};

/* `round_trip` is what a handshake would have measured. */
void tcp_sender_init(struct tcp_sender *sender, uint16_t size, bool ecn, re_time round_trip);
void tcp_sender_take(struct tcp_sender *sender, const struct segment *ack, re_time now);

/* Gives what is due. Call it until it returns false, after each ack and as time passes. */
bool tcp_sender_next(struct tcp_sender *sender, struct segment *segment, re_time now);

#endif
