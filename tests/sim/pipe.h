/*
 * One direction of a stream: a sender's buffer, a kernel that takes little ahead of time, and a TCP
 * that keeps the bottleneck's queue half full. It loses nothing, and stalls while it is cut.
 */
#ifndef TESTS_SIM_PIPE_H
#define TESTS_SIM_PIPE_H

#include "tests/sim/line.h"

enum {
    PIPE_SEGMENT = 1220,
    PIPE_ROOM = 256 << 10,
};

/* Begin with zeros, and give the line a delay. It may have a bottleneck, but no faults. */
struct pipe {
    struct line line;
    bool cut;

    size_t waiting;  /* bytes in `output` */
    size_t accepted; /* of those, by the kernel */
    uint8_t output[PIPE_ROOM];
    size_t arrived;
    uint8_t input[RE_FRAMING_SIZE + RE_DATAGRAM_MAX + PIPE_SEGMENT];
};

/* Without room, the datagram is lost. */
void pipe_put(struct pipe *pipe, struct re_bytes datagram);

/* Offers the kernel what waits, and lets it send. */
void pipe_write(struct pipe *pipe, re_time now);

/* The bytes that the kernel has not taken. */
size_t pipe_backlog(const struct pipe *pipe);

/* The next datagram to arrive, for the caller to free, or NULL. */
struct line_datagram *pipe_take(struct pipe *pipe, re_time now);

/* The connection ends, and all that is in it is lost. */
void pipe_clear(struct pipe *pipe);

#endif
