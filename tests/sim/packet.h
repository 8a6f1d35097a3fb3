/* Builds Ethernet frames as a kernel would, with no help from libre, so that they can judge it. */
#ifndef TESTS_SIM_PACKET_H
#define TESTS_SIM_PACKET_H

#include "libre/base/frame.h"

enum {
    PACKET_HEADER_MAX = 96,
    PACKET_FIN = 0x01,
    PACKET_SYN = 0x02,
    PACKET_PSH = 0x08,
    PACKET_ACK = 0x10,
    PACKET_CWR = 0x80,
};

/* From 10.0.0.1 or fd00::1, port 40000, to 10.0.0.2 or fd00::2. */
struct packet {
    uint64_t serial;  /* goes into the source MAC address */
    bool steady;      /* its low 16 bits do not, so that the headers of a flow stay alike */
    uint8_t hops;     /* that it has passed */
    uint8_t version;  /* 4, 6, or 0 for an unknown type */
    uint8_t protocol; /* RE_TCP or RE_UDP */
    uint8_t flags;
    uint16_t vlan; /* 0 for no tag */
    uint16_t port;
    uint16_t identifier;
    uint16_t segment_size; /* a longer TCP payload makes a TSO frame; 0 for never */
    uint32_t sequence;
};

/* The checksum is left partial. `bytes` needs PACKET_HEADER_MAX more than the payload. */
struct re_frame packet_build(const struct packet *packet, struct re_bytes payload, uint8_t *bytes);

/* What segmentation makes of a stretch of a payload of `total` bytes. */
struct packet packet_part(const struct packet *packet, size_t offset, size_t length, size_t total);

uint64_t packet_serial(const struct re_frame *frame);
bool packet_equal(const struct re_frame *left, const struct re_frame *right);

/* The one's complement sum of RFC 1071, added to `sum`. */
uint16_t packet_sum(uint64_t sum, const uint8_t *bytes, size_t length);

#endif
