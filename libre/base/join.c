#include "libre/base/join.h"

#include "libre/base/checksum.h"
#include "libre/base/headers.h"
#include "libre/base/tcp.h"
#include "libre/base/util.h"

enum {
    STAMPED_HEADER = TCP_HEADER + 12,
    STAMPS_BEGIN =
        TCP_OPTION_NOTHING << 24 | TCP_OPTION_NOTHING << 16 | TCP_OPTION_TIMESTAMP << 8 | 10,
};

static size_t segment_size_of(const struct re_frame *frame, const struct re_layout *layout)
{
    return frame->offload.segmentation != RE_UNSEGMENTED ? frame->offload.segment_size
                                                         : frame->length - layout->payload;
}

/* Data, with no flag and no option that belongs to one segment alone. */
static bool is_ordinary(const struct re_frame *frame, const struct re_layout *layout)
{
    const uint8_t *tcp = frame->data + layout->transport;
    size_t header = layout->payload - layout->transport;

    return re_is_tcp(layout) && frame->length > layout->payload &&
           layout->payload <= RE_HEADER_MAX && (tcp[TCP_FLAGS] & ~(TCP_PSH | TCP_ECE)) == TCP_ACK &&
           (header == TCP_HEADER ||
            (header == STAMPED_HEADER && re_get(tcp + TCP_HEADER, 4) == STAMPS_BEGIN));
}

bool re_join_may_grow(const struct re_frame *frame, const struct re_layout *layout)
{
    size_t size = segment_size_of(frame, layout);

    return size >= RE_SEGMENT_USUAL_MIN && is_ordinary(frame, layout) &&
           (frame->length - layout->payload) % size == 0;
}

void re_join_begin(struct re_joint *joint, const struct re_slice *slice,
                   const struct re_layout *layout)
{
    memcpy(joint->bytes, slice->header.data, slice->header.length);
    memcpy(joint->bytes + slice->header.length, slice->payload.data, slice->payload.length);
    joint->frame = (struct re_frame){joint->bytes, slice->header.length + slice->payload.length,
                                     slice->offload};
    joint->layout = *layout;
}

static uint16_t sum_of(const uint8_t *bytes, size_t length)
{
    return (uint16_t)~re_checksum(bytes, length);
}

static uint16_t pseudo_header_sum(const struct re_frame *frame, const struct re_layout *layout)
{
    const struct re_flow_key *key = &layout->key;

    return re_checksum_fold((uint64_t)sum_of(key->source, sizeof key->source) +
                            sum_of(key->destination, sizeof key->destination) + RE_TCP +
                            (frame->length - layout->transport));
}

/* The far end trusts a joined frame, so a packet that came with its checksums must be right. */
static bool is_sound(const struct re_frame *frame, const struct re_layout *layout)
{
    if (frame->offload.partial)
        return frame->offload.checksum_start == layout->transport;
    return frame->offload.segmentation == RE_UNSEGMENTED &&
           (layout->key.version == 6 ||
            re_checksum(frame->data + layout->network, IPV4_HEADER) == 0) &&
           re_checksum_fold((uint64_t)pseudo_header_sum(frame, layout) +
                            sum_of(frame->data + layout->transport,
                                   frame->length - layout->transport)) == UINT16_MAX;
}

/* Segmentation numbers them in a row, and that matters only where they may be fragmented. */
static bool identifier_follows(const struct re_joint *joint, const struct re_frame *frame)
{
    const uint8_t *ours = joint->bytes + joint->layout.network;
    const uint8_t *next = frame->data + joint->layout.network;

    return joint->layout.key.version == 6 || re_get(ours + IPV4_FRAGMENT, 2) & IPV4_DONT_FRAGMENT ||
           (uint16_t)(re_get(next + IPV4_ID, 2) - re_get(ours + IPV4_ID, 2)) ==
               re_frame_segments(&joint->frame, &joint->layout);
}

static bool goes_on(const struct re_joint *joint, const struct re_frame *frame,
                    const struct re_layout *layout)
{
    const uint8_t *ours = joint->bytes + joint->layout.transport;
    const uint8_t *next = frame->data + layout->transport;
    size_t size = segment_size_of(&joint->frame, &joint->layout);

    return re_join_may_grow(&joint->frame, &joint->layout) && is_ordinary(frame, layout) &&
           re_tcp_same_way(&joint->frame, &joint->layout, frame, layout) &&
           ((re_get(ours + TCP_OFFSET, 2) ^ re_get(next + TCP_OFFSET, 2)) & ~(uint64_t)TCP_PSH) ==
               0 &&
           re_tcp_stretch(&joint->frame, &joint->layout).end ==
               re_tcp_stretch(frame, layout).begin &&
           !re_tcp_precedes((uint32_t)re_get(next + TCP_ACKNOWLEDGED, 4),
                            (uint32_t)re_get(ours + TCP_ACKNOWLEDGED, 4)) &&
           (frame->offload.segmentation != RE_UNSEGMENTED
                ? frame->offload.segment_size == size
                : frame->length - layout->payload <= size) &&
           identifier_follows(joint, frame) && is_sound(&joint->frame, &joint->layout) &&
           is_sound(frame, layout);
}

static void append(struct re_joint *joint, const struct re_frame *frame, size_t length)
{
    const struct re_layout *layout = &joint->layout;
    uint8_t *tcp = joint->bytes + layout->transport;
    uint8_t push = tcp[TCP_FLAGS] & TCP_PSH;

    joint->frame.offload = (struct re_offload){
        .partial = true,
        .segmentation = layout->key.version == 4 ? RE_TSO_IPV4 : RE_TSO_IPV6,
        .segment_size = (uint16_t)segment_size_of(&joint->frame, layout),
        .checksum_start = (uint16_t)layout->transport,
        .checksum_offset = TCP_CHECKSUM,
    };
    memcpy(joint->bytes + joint->frame.length, frame->data + layout->payload, length);
    joint->frame.length += length;
    memcpy(tcp + TCP_ACKNOWLEDGED, frame->data + layout->transport + TCP_ACKNOWLEDGED,
           layout->payload - layout->transport - TCP_ACKNOWLEDGED);
    if (layout->payload + length < frame->length)
        tcp[TCP_FLAGS] &= (uint8_t)~TCP_PSH;
    tcp[TCP_FLAGS] |= push;
    re_put(tcp + TCP_CHECKSUM, pseudo_header_sum(&joint->frame, layout), 2);
    re_frame_set_length(joint->bytes, layout, joint->frame.length);
}

size_t re_join(struct re_joint *joint, const struct re_frame *frame, const struct re_layout *layout,
               size_t most)
{
    size_t held = joint->frame.length - joint->layout.payload;
    size_t size = segment_size_of(&joint->frame, &joint->layout);
    size_t length = frame->length - layout->payload;
    size_t room = RE_MIN(most, RE_SLICE_PLAIN_MAX - RE_MIN(layout->payload, RE_HEADER_MAX));

    if (held == 0 || held >= room)
        return 0;
    room -= held;
    if (length > room)
        length = re_frame_can_cut(frame, layout) ? room - room % size : 0;
    if (length == 0 || !goes_on(joint, frame, layout))
        return 0;
    append(joint, frame, length);
    return length;
}
