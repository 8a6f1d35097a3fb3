#include "libre/base/offload.h"

#include "libre/base/checksum.h"
#include "libre/base/headers.h"
#include "libre/base/util.h"

struct re_slice re_frame_whole(const struct re_frame *frame, const struct re_layout *layout)
{
    return (struct re_slice){
        .offload = frame->offload,
        .header = {frame->data, layout->payload},
        .payload = {frame->data + layout->payload, frame->length - layout->payload},
        .waybill = frame->waybill,
    };
}

bool re_frame_can_cut(const struct re_frame *frame, const struct re_layout *layout)
{
    const struct re_offload *offload = &frame->offload;

    return offload->segmentation != RE_UNSEGMENTED && offload->partial &&
           layout->payload <= RE_HEADER_MAX &&
           frame->length - layout->payload > offload->segment_size;
}

static void add_to_field(uint8_t *field, size_t size, uint64_t amount)
{
    re_put(field, re_get(field, size) + amount, size);
}

void re_frame_set_length(uint8_t *header, const struct re_layout *layout, size_t length)
{
    uint8_t *ip = header + layout->network;

    if (layout->key.version == 6) {
        re_put(ip + IPV6_LENGTH, length - layout->network - IPV6_HEADER, 2);
        return;
    }
    re_put(ip + IPV4_LENGTH, length - layout->network, 2);
    re_put(ip + IPV4_CHECKSUM, 0, 2);
    re_put(ip + IPV4_CHECKSUM, re_checksum(ip, layout->transport - layout->network), 2);
}

uint16_t re_frame_pseudo_sum(const struct re_layout *layout, size_t length)
{
    const struct re_flow_key *key = &layout->key;

    return re_checksum_pseudo(key->source, key->destination, sizeof key->source, key->protocol,
                              length - layout->transport);
}

struct re_slice re_frame_cut(const struct re_frame *frame, const struct re_layout *layout,
                             size_t offset, size_t segments, uint8_t header[RE_HEADER_MAX])
{
    struct re_slice slice = re_frame_whole(frame, layout);
    size_t total = slice.payload.length;
    size_t segment_size = frame->offload.segment_size;
    size_t length = RE_MIN(total - offset, segments * segment_size);
    uint8_t *tcp = header + layout->transport;

    memcpy(header, frame->data, layout->payload);
    slice.header.data = header;
    slice.payload = (struct re_bytes){slice.payload.data + offset, length};

    if (layout->key.version == 4)
        add_to_field(header + layout->network + IPV4_ID, 2, offset / segment_size);
    re_frame_set_length(header, layout, layout->payload + length);
    add_to_field(tcp + TCP_SEQUENCE, 4, offset);
    /* The pseudo-header's sum counts the length; adding the complement takes away the rest. */
    re_put(tcp + TCP_CHECKSUM,
           re_checksum_fold(re_get(tcp + TCP_CHECKSUM, 2) +
                            (uint16_t)~re_checksum_fold(total - length)),
           2);
    if (offset + length < total)
        tcp[TCP_FLAGS] &= (uint8_t) ~(TCP_FIN | TCP_PSH);
    if (offset > 0) {
        tcp[TCP_FLAGS] &= (uint8_t)~TCP_CWR;
        slice.offload.ecn = false;
    }
    if (length <= segment_size) {
        slice.offload.segmentation = RE_UNSEGMENTED;
        slice.offload.segment_size = 0;
        slice.offload.ecn = false;
    }
    return slice;
}

static struct re_slice finish_checksum(struct re_slice slice, uint8_t *scratch)
{
    size_t length = slice.header.length + slice.payload.length;
    uint8_t *start = scratch + slice.offload.checksum_start;
    uint16_t sum;

    memcpy(scratch, slice.header.data, slice.header.length);
    memcpy(scratch + slice.header.length, slice.payload.data, slice.payload.length);
    sum = re_checksum(start, length - slice.offload.checksum_start);
    /* To UDP, zero would mean no checksum. */
    re_put(start + slice.offload.checksum_offset, sum != 0 ? sum : UINT16_MAX, 2);
    slice.offload = (struct re_offload){0};
    slice.header.data = scratch;
    slice.payload.data = scratch + slice.header.length;
    return slice;
}

static bool write_packet(const struct re_device *device, struct re_slice slice, uint8_t *scratch)
{
    if (!device->checksum_offload && slice.offload.partial &&
        slice.offload.segmentation == RE_UNSEGMENTED)
        slice = finish_checksum(slice, scratch);
    return device->write(device->context, &slice);
}

bool re_device_write(const struct re_device *device, const struct re_frame *frame,
                     const struct re_layout *layout, uint8_t scratch[RE_FRAME_MAX])
{
    if (device->tso || !re_frame_can_cut(frame, layout))
        return write_packet(device, re_frame_whole(frame, layout), scratch);
    for (size_t offset = 0; offset < frame->length - layout->payload;
         offset += frame->offload.segment_size) {
        uint8_t header[RE_HEADER_MAX];

        if (!write_packet(device, re_frame_cut(frame, layout, offset, 1, header), scratch))
            return false;
    }
    return true;
}
