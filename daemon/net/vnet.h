/* Frames to and from the device, each behind a virtio_net_hdr. */
#ifndef DAEMON_NET_VNET_H
#define DAEMON_NET_VNET_H

#include "libre/base/offload.h"

enum {
    /* Flows are spread over these and served in turn, so a bulk flow seldom delays another. */
    VNET_QUEUES = 16,
    VNET_HEADER_SIZE = 10,
    VNET_BUFFER_SIZE = VNET_HEADER_SIZE + RE_FRAME_MAX + 1, /* so that a cut frame is too long */
};

struct vnet {
    int queues[VNET_QUEUES]; /* descriptors to read */
    int writer;
    bool checksum_offload; /* what the device is not given is done here */
    bool tso;
};

/* Takes what one read() gave. Fails for a kind of segmentation that was not asked for. */
bool vnet_parse(struct re_bytes bytes, struct re_frame *frame);

/* For writing. It points to `vnet`. */
struct re_device vnet_device(const struct vnet *vnet);

#endif
