/* Frames as a device carries them, and where their headers are. */
#ifndef LIBRE_BASE_FRAME_H
#define LIBRE_BASE_FRAME_H

#include "libre/base/protocol.h"
#include "libre/base/wire.h"

enum {
    RE_ETHERNET_HEADER = 14,
    RE_TCP = 6,
    RE_UDP = 17,
};

enum re_segmentation {
    RE_UNSEGMENTED,
    RE_TSO_IPV4,
    RE_TSO_IPV6,
};

/* The work that the kernel has left undone on a frame, as in a virtio_net_hdr. */
struct re_offload {
    bool partial; /* the checksum field holds only the sum of the pseudo-header */
    bool ecn;
    uint8_t segmentation;
    uint16_t segment_size;
    uint16_t checksum_start;
    uint16_t checksum_offset;
};

enum re_waybill_kind {
    RE_OWN,     /* from one end of the link to the other */
    RE_FLOODED, /* the same, and it must take no detour; this is not sent */
    RE_FOR,     /* the receiver is to pass it on to `host` */
    RE_FROM,    /* the sender passes it on from `host` */
};

/* What travels with a frame of a flow that takes detours. */
struct re_waybill {
    uint64_t host;  /* the first 8 bytes of its public key; a merged frame keeps it */
    uint32_t after; /* with `turns`: where the bytes that went the other way end */
    uint8_t kind;
    bool turns; /* the flow's frame before this one went another way */
};

struct re_frame {
    const uint8_t *data;
    size_t length;
    struct re_offload offload;
    struct re_waybill waybill;
};

/* Zeroed where a frame has no such field, and free of padding, so it can be compared whole. */
struct re_flow_key {
    uint8_t source[16];
    uint8_t destination[16];
    uint16_t source_port;
    uint16_t destination_port;
    uint8_t version; /* 4, 6, or 0 for anything but IP */
    uint8_t protocol;
};

struct re_layout {
    struct re_flow_key key;
    uint16_t vlan; /* of the outermost tag */
    uint8_t dscp;
    bool ports_unknown;
    bool opens_connection;   /* a SYN */
    bool accepts_connection; /* one that answers another */
    size_t network;          /* offsets in the frame */
    size_t transport;
    size_t payload; /* after the last header that was understood */
};

/* Takes any bytes. Fails only if the frame is empty or too long, or belies its offload. */
bool re_frame_parse(const struct re_frame *frame, bool ethernet, struct re_layout *layout);

/* How many packets a parsed frame stands for. */
size_t re_frame_segments(const struct re_frame *frame, const struct re_layout *layout);

/* The same for all frames of one flow in one VLAN. */
uint64_t re_flow_hash(const struct re_layout *layout, uint64_t seed);

#endif
