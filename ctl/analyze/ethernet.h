/* Turns a packet of any link type into the Ethernet frame that a TAP device would have carried. */
#ifndef CTL_ANALYZE_ETHERNET_H
#define CTL_ANALYZE_ETHERNET_H

#include <net/ethernet.h>
#include <stdbool.h>
#include <stddef.h>

#include "ctl/analyze/packet.h"

enum {
    ETHERNET_BUFFER_SIZE = ETHER_HDR_LEN + PACKET_MAX,
};

bool ethernet_knows(uint16_t link_type);

/*
 * Returns the frame, which lies in the packet or in `buffer`. A packet of an unknown link type,
 * or one shorter than its link header, becomes the payload of a frame without a type.
 */
const uint8_t *ethernet_frame(const struct packet *packet, uint8_t *buffer, size_t *length);

#endif
