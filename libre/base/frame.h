/* Frames as a device carries them: where their headers are, and how to cut a TSO frame. */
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

struct re_frame {
    const uint8_t *data;
    size_t length;
    struct re_offload offload;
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
    bool ports_unknown;
    bool opens_connection;
    size_t network; /* offsets in the frame */
    size_t transport;
    size_t payload; /* after the last header that was understood */
};

/* A frame, or a stretch of a TSO frame with headers of its own. */
struct re_slice {
    struct re_offload offload;
    struct re_bytes header;
    struct re_bytes payload;
};

/* Takes any bytes. Fails only if the frame is empty or too long, or belies its offload. */
bool re_frame_parse(const struct re_frame *frame, bool ethernet, struct re_layout *layout);

struct re_slice re_frame_whole(const struct re_frame *frame, const struct re_layout *layout);
bool re_frame_can_cut(const struct re_frame *frame, const struct re_layout *layout);

/* Up to `segments` segments from `offset` in the payload on. The new headers go to `header`. */
struct re_slice re_frame_cut(const struct re_frame *frame, const struct re_layout *layout,
                             size_t offset, size_t segments, uint8_t header[RE_HEADER_MAX]);

/* Completes the partial checksum of a frame that was parsed and is not segmented. */
void re_frame_finish_checksum(uint8_t *data, size_t length, struct re_offload *offload);

#endif
