/* The work that the kernel has left undone on a frame. All of this is for frames that parsed. */
#ifndef LIBRE_BASE_OFFLOAD_H
#define LIBRE_BASE_OFFLOAD_H

#include "libre/base/frame.h"

/* A frame, or a stretch of a TSO frame with headers of its own. */
struct re_slice {
    struct re_offload offload;
    struct re_bytes header;
    struct re_bytes payload;
    struct re_waybill waybill;
    bool bundled; /* the payload is a row of frames */
};

/* Where frames end, and which work may be left to it. */
struct re_device {
    bool checksum_offload;
    bool tso;
    bool (*write)(const void *context, const struct re_slice *slice);
    const void *context;
};

struct re_slice re_frame_whole(const struct re_frame *frame, const struct re_layout *layout);
bool re_frame_can_cut(const struct re_frame *frame, const struct re_layout *layout);

/* Fits the IP header, with its checksum, to a frame of this length. */
void re_frame_set_length(uint8_t *header, const struct re_layout *layout, size_t length);

/* What TCP's or UDP's checksum field holds while it is unfinished, in a frame of this length. */
uint16_t re_frame_pseudo_sum(const struct re_layout *layout, size_t length);

/* Up to `segments` segments from `offset` in the payload on. The new headers go to `header`. */
struct re_slice re_frame_cut(const struct re_frame *frame, const struct re_layout *layout,
                             size_t offset, size_t segments, uint8_t header[RE_HEADER_MAX]);

/*
 * Does the work that the device does not, and stops at the first write that fails. Each packet has
 * the addresses, the ports and the VLAN that `layout` shows.
 */
bool re_device_write(const struct re_device *device, const struct re_frame *frame,
                     const struct re_layout *layout, uint8_t scratch[RE_FRAME_MAX]);

#endif
