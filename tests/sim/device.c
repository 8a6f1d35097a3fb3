#include "tests/sim/device.h"

#include "libre/base/mss.h"
#include "libre/base/util.h"
#include "tests/sim/require.h"

enum {
    MTU = 1380,
    USUAL_SEGMENT_MIN = 512,
    TINY_SEGMENTS_A_PACKET = 8, /* cutting in the kernel costs less than a write */
    /* The promise of retapd(8), apart from the meter's own figures. */
    WIRE_BYTES_A_PACKET = 32,
    MICROSECONDS_A_PACKET = 4,
    PACKETS_AT_ONCE = 23000,
};

struct delivery {
    struct device *device;
    const struct re_frame *frame;
    const struct re_layout *checked;
};

static bool judge(const void *context, const struct re_slice *slice)
{
    static uint8_t bytes[RE_FRAME_MAX];
    const struct delivery *delivery = context;
    const struct re_offload *offload = &slice->offload;
    struct re_frame packet = {bytes, slice->header.length + slice->payload.length, .offload = {0}};
    size_t field = (size_t)offload->checksum_start + offload->checksum_offset;
    bool segmented = offload->segmentation != RE_UNSEGMENTED;
    struct re_layout seen;

    memcpy(bytes, slice->header.data, slice->header.length);
    memcpy(bytes + slice->header.length, slice->payload.data, slice->payload.length);
    if (offload->partial) {
        require(field + 2 <= packet.length, "a checksum lies within its packet");
        re_put(bytes + field, ~re_get(bytes + field, 2), 2);
    }
    require(re_frame_parse(&packet, delivery->device->ethernet, &seen) &&
                memcmp(&seen.key, &delivery->checked->key, sizeof seen.key) == 0 &&
                memcmp(bytes, delivery->frame->data, delivery->checked->network) == 0,
            "a packet arrives from the source that was checked");
    delivery->device->packets +=
        segmented && offload->segment_size < USUAL_SEGMENT_MIN
            ? 1 + slice->payload.length / offload->segment_size / TINY_SEGMENTS_A_PACKET
            : 1;
    return true;
}

void device_take(struct device *device, const struct re_frame *frame, struct re_meter *meter)
{
    static uint8_t copy[RE_FRAME_MAX];
    static uint8_t scratch[RE_FRAME_MAX];
    struct re_frame clamped = {copy, frame->length, frame->offload, frame->waybill};
    struct re_layout layout;
    struct delivery delivery = {device, &clamped, &layout};

    if (!re_frame_parse(frame, device->ethernet, &layout)) {
        device->refused++;
        return;
    }
    re_mss_clamp(memcpy(copy, frame->data, frame->length), frame, &layout, MTU);
    re_meter_charge_segments(meter, frame, &layout, device->tso);
    re_device_write(&(struct re_device){device->checksum_offload, device->tso, judge, &delivery},
                    &clamped, &layout, scratch);
}

void device_check_work(const struct device *device, uint64_t wire_bytes, re_time duration)
{
    require(device->packets <= PACKETS_AT_ONCE + wire_bytes / WIRE_BYTES_A_PACKET +
                                   duration / MICROSECONDS_A_PACKET,
            "the work for each byte on the wire is bounded");
}
