/* A frame as the overlay's device would have carried it, and the packets that it stands for. */
#ifndef CTL_ANALYZE_CARRIED_H
#define CTL_ANALYZE_CARRIED_H

#include "ctl/analyze/packet.h"
#include "libre/base/offload.h"

enum {
    CARRIED_MAX = RE_SLICE_PLAIN_MAX, /* bytes of a frame that is passed on */
};

struct carried {
    struct re_frame frame;
    struct re_layout layout;
    uint64_t plain_bytes; /* of the Ethernet frames that it stands for, captured or not */
    uint32_t uncaptured;  /* bytes that the snap length cut from its end */
    uint64_t time_ns;
    bool spared; /* an ack that would not have been sent */
};

/* The frame's bytes last until `take` returns. */
struct carried_sink {
    void (*take)(void *context, const struct carried *carried);
    void *context;
};

/* The frame lies in the packet or in `buffer`, of ETHERNET_BUFFER_SIZE. It may be of any length. */
struct carried carried_from_packet(const struct packet *packet, uint8_t *buffer);

/* Passes the frame on with the offloads that a device would give it, in parts if it is too long. */
void carried_pass(const struct carried *carried, struct carried_sink sink);

struct re_bytes carried_payload(const struct carried *carried);

/* The TCP header, options included, or NULL. */
const uint8_t *carried_tcp(const struct carried *carried);

#endif
