#include "daemon/net/vnet.h"

#include <assert.h>
#include <linux/virtio_net.h>
#include <string.h>
#include <sys/uio.h>

static_assert(sizeof(struct virtio_net_hdr) == VNET_HEADER_SIZE, "the device's default header");

static const uint8_t gso_types[] = {
    [RE_UNSEGMENTED] = VIRTIO_NET_HDR_GSO_NONE,
    [RE_TSO_IPV4] = VIRTIO_NET_HDR_GSO_TCPV4,
    [RE_TSO_IPV6] = VIRTIO_NET_HDR_GSO_TCPV6,
};

bool vnet_parse(struct re_bytes bytes, struct re_frame *frame)
{
    struct re_offload *offload = &frame->offload;
    struct virtio_net_hdr header;
    const uint8_t *type;

    if (bytes.length < sizeof header)
        return false;
    memcpy(&header, bytes.data, sizeof header);
    *frame = (struct re_frame){.data = bytes.data + sizeof header,
                               .length = bytes.length - sizeof header};
    type = memchr(gso_types, header.gso_type & ~VIRTIO_NET_HDR_GSO_ECN, sizeof gso_types);
    if (type == NULL)
        return false;
    offload->segmentation = (uint8_t)(type - gso_types);
    if (offload->segmentation != RE_UNSEGMENTED) {
        offload->ecn = header.gso_type & VIRTIO_NET_HDR_GSO_ECN;
        offload->segment_size = header.gso_size;
    }
    if (header.flags & VIRTIO_NET_HDR_F_NEEDS_CSUM) {
        offload->partial = true;
        offload->checksum_start = header.csum_start;
        offload->checksum_offset = header.csum_offset;
    }
    return true;
}

static bool write_slice(const void *context, const struct re_slice *slice)
{
    const struct vnet *vnet = context;
    const struct re_offload *offload = &slice->offload;
    bool segmented = offload->segmentation != RE_UNSEGMENTED;
    struct virtio_net_hdr header = {
        .flags = offload->partial ? VIRTIO_NET_HDR_F_NEEDS_CSUM : 0,
        .gso_type = (uint8_t)(gso_types[offload->segmentation] |
                              (segmented && offload->ecn ? VIRTIO_NET_HDR_GSO_ECN : 0)),
        .hdr_len = segmented ? (uint16_t)slice->header.length : 0,
        .gso_size = offload->segment_size,
        .csum_start = offload->checksum_start,
        .csum_offset = offload->checksum_offset,
    };
    const struct iovec parts[] = {
        {&header, sizeof header},
        {(void *)slice->header.data, slice->header.length},
        {(void *)slice->payload.data, slice->payload.length},
    };

    return writev(vnet->writer, parts, sizeof parts / sizeof parts[0]) >= 0;
}

struct re_device vnet_device(const struct vnet *vnet)
{
    return (struct re_device){vnet->checksum_offload, vnet->tso, write_slice, vnet};
}
