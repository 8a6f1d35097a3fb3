/*
 * What the ends of a simulated flow say to each other, and its form as a frame. Unlike those of
 * packet.h, these frames bear no serial number, so a link may join them or leave acks out.
 */
#ifndef TESTS_SIM_SEGMENT_H
#define TESTS_SIM_SEGMENT_H

#include "tests/sim/packet.h"
#include "tests/sim/stream.h"

enum {
    SEGMENT_ECE = 0x40, /* beside the flags of packet.h */
    SEGMENT_ECT = 2,
    SEGMENT_CE = 3,
    SEGMENT_SACKS = 3,
    SEGMENT_WINDOW = 3 << 20,
};

struct range {
    uint32_t start;
    uint32_t end;
};

/* One TCP segment, several as a TSO frame, or a UDP packet. Positions count from 0 in a stream. */
struct segment {
    uint8_t flow;
    uint8_t host;     /* that sent it: 0 or 1 */
    uint8_t protocol; /* RE_TCP or RE_UDP */
    uint8_t ecn;
    uint8_t flags;
    uint16_t identifier;
    uint16_t size;   /* of each packet's payload, if there are several */
    uint32_t offset; /* UDP has it in the first four bytes of its payload */
    uint32_t length;
    uint32_t ack;
    uint32_t stamp; /* in milliseconds */
    uint32_t echo;
    size_t sack_count;
    struct range sacks[SEGMENT_SACKS];
};

/* From the Ethernet header to the last option. */
size_t segment_headers(const struct segment *segment);
uint32_t segment_packets(const struct segment *segment);

/* The frame stays valid until the next call. */
struct re_frame segment_build(const struct segment *segment, const struct stream *stream);

/* The same frame as a TUN device has it, and back. The second stays valid until its next call. */
struct re_frame segment_strip(const struct re_frame *frame);
struct re_frame segment_clothe(const struct re_frame *frame);

/* At the end of host 0. */
uint16_t segment_port(uint8_t flow);

/* Which flow a frame claims to belong to. */
size_t segment_flow(const struct re_frame *frame);

/* Aborts unless every byte is what the sender's kernel could have made of that stream. */
struct segment segment_read(const struct re_frame *frame, const struct stream *stream);

#endif
