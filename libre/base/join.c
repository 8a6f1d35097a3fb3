#include "libre/base/join.h"

#include "libre/base/checksum.h"
#include "libre/base/headers.h"
#include "libre/base/tcp.h"
#include "libre/base/util.h"

enum {
    ENDS_BURST = TCP_PSH | TCP_FIN, /* segmentation leaves these to the last packet */
};

static size_t segment_size_of(const struct re_frame *frame, const struct re_layout *layout)
{
    return frame->offload.segmentation != RE_UNSEGMENTED ? frame->offload.segment_size
                                                         : frame->length - layout->payload;
}

static const uint8_t *tcp_of(const struct re_frame *frame, const struct re_layout *layout)
{
    return frame->data + layout->transport;
}

/* Data, with no flags but those that all segments of a frame have, and the `allowed`. */
static bool is_ordinary(const struct re_frame *frame, const struct re_layout *layout,
                        unsigned allowed)
{
    return re_is_tcp(layout) && frame->length > layout->payload &&
           layout->payload <= RE_HEADER_MAX &&
           (tcp_of(frame, layout)[TCP_FLAGS] & ~(allowed | TCP_ECE)) == TCP_ACK;
}

/* Any other option may mean something that a later one does not replace. */
static bool has_only_stamps(const struct re_frame *frame, const struct re_layout *layout)
{
    size_t header = layout->payload - layout->transport;

    return header == TCP_HEADER ||
           (header == TCP_STAMPED_HEADER &&
            re_get(tcp_of(frame, layout) + TCP_HEADER, 4) == TCP_STAMPS_BEGIN);
}

static bool has_whole_segments(const struct re_frame *frame, const struct re_layout *layout)
{
    size_t size = segment_size_of(frame, layout);

    return size >= RE_SEGMENT_USUAL_MIN && (frame->length - layout->payload) % size == 0;
}

bool re_join_may_grow(const struct re_frame *frame, const struct re_layout *layout,
                      enum re_join_rules rules)
{
    return (rules == RE_JOIN_EXACT
                ? is_ordinary(frame, layout, 0)
                : is_ordinary(frame, layout, TCP_PSH) && has_only_stamps(frame, layout)) &&
           has_whole_segments(frame, layout);
}

void re_join_begin(struct re_joint *joint, const struct re_slice *slice,
                   const struct re_layout *layout)
{
    memcpy(joint->bytes, slice->header.data, slice->header.length);
    memcpy(joint->bytes + slice->header.length, slice->payload.data, slice->payload.length);
    joint->frame = (struct re_frame){joint->bytes, slice->header.length + slice->payload.length,
                                     slice->offload, slice->waybill};
    joint->layout = *layout;
    joint->checked = false;
}

/* Its checksums are right, or would be once finished. Only a finished one needs the payload. */
static bool is_sound(const struct re_frame *frame, const struct re_layout *layout)
{
    const struct re_offload *offload = &frame->offload;
    const uint8_t *tcp = tcp_of(frame, layout);
    uint64_t sum = re_frame_pseudo_sum(layout, frame->length);

    if (layout->key.version == 4 && re_checksum(frame->data + layout->network, IPV4_HEADER) != 0)
        return false;
    if (offload->partial && offload->checksum_start == layout->transport)
        sum += re_checksum(tcp + TCP_CHECKSUM, 2);
    else if (!offload->partial && offload->segmentation == RE_UNSEGMENTED)
        sum += re_checksum_sum(tcp, frame->length - layout->transport);
    else
        return false;
    return re_checksum_fold(sum) == UINT16_MAX;
}

/* It has the next bytes of the same stream, in segments of the same size but for the last. */
static bool comes_next(const struct re_frame *first, const struct re_layout *first_layout,
                       const struct re_frame *next, const struct re_layout *next_layout)
{
    size_t size = segment_size_of(first, first_layout);

    return re_tcp_stretch(first, first_layout).end == re_tcp_stretch(next, next_layout).begin &&
           (next->offload.segmentation != RE_UNSEGMENTED
                ? next->offload.segment_size == size
                : next->length - next_layout->payload <= size);
}

/* Segmentation numbers them in a row. GRO also takes a fixed one, but a device cannot be told so.
 */
static bool identifier_follows(const struct re_frame *first, const struct re_layout *layout,
                               const struct re_frame *next)
{
    size_t field = layout->network + IPV4_ID;

    return layout->key.version == 6 ||
           (uint16_t)(re_get(next->data + field, 2) - re_get(first->data + field, 2)) ==
               re_frame_segments(first, layout);
}

bool re_join_lines_up(const struct re_frame *first, const struct re_layout *first_layout,
                      const struct re_frame *next, const struct re_layout *next_layout)
{
    return has_whole_segments(first, first_layout) &&
           comes_next(first, first_layout, next, next_layout) &&
           identifier_follows(first, first_layout, next);
}

static bool fits_exactly(const struct re_joint *joint, const struct re_frame *frame,
                         const struct re_layout *layout)
{
    return is_ordinary(&joint->frame, &joint->layout, 0) &&
           re_tcp_alike(&joint->frame, &joint->layout, frame, layout) &&
           re_join_lines_up(&joint->frame, &joint->layout, frame, layout);
}

/* An identifier means nothing in a packet that cannot be fragmented (RFC 6864). */
static bool fits_loosely(const struct re_joint *joint, const struct re_frame *frame,
                         const struct re_layout *layout)
{
    const uint8_t *ours = tcp_of(&joint->frame, &joint->layout);
    const uint8_t *next = tcp_of(frame, layout);

    return re_join_may_grow(&joint->frame, &joint->layout, RE_JOIN_LOOSE) &&
           re_tcp_same_way(&joint->frame, &joint->layout, frame, layout) &&
           has_only_stamps(frame, layout) &&
           ((re_get(ours + TCP_OFFSET, 2) ^ re_get(next + TCP_OFFSET, 2)) &
            ~(uint64_t)ENDS_BURST) == 0 &&
           !re_tcp_precedes((uint32_t)re_get(next + TCP_ACKNOWLEDGED, 4),
                            (uint32_t)re_get(ours + TCP_ACKNOWLEDGED, 4)) &&
           comes_next(&joint->frame, &joint->layout, frame, layout) &&
           (identifier_follows(&joint->frame, &joint->layout, frame) ||
            re_get(frame->data + layout->network + IPV4_FRAGMENT, 2) & IPV4_DONT_FRAGMENT);
}

static bool may_share_waybill(const struct re_waybill *first, const struct re_waybill *next)
{
    return first->kind == next->kind && first->host == next->host && !next->turns;
}

static bool goes_on(const struct re_joint *joint, const struct re_frame *frame,
                    const struct re_layout *layout, enum re_join_rules rules)
{
    return is_ordinary(frame, layout, ENDS_BURST) &&
           may_share_waybill(&joint->frame.waybill, &frame->waybill) &&
           (fits_exactly(joint, frame, layout) ||
            (rules == RE_JOIN_LOOSE && fits_loosely(joint, frame, layout))) &&
           (joint->checked || is_sound(&joint->frame, &joint->layout)) && is_sound(frame, layout);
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
        tcp[TCP_FLAGS] &= (uint8_t)~ENDS_BURST;
    tcp[TCP_FLAGS] |= push;
    re_put(tcp + TCP_CHECKSUM, re_frame_pseudo_sum(layout, joint->frame.length), 2);
    re_frame_set_length(joint->bytes, layout, joint->frame.length);
    joint->checked = true;
}

size_t re_join(struct re_joint *joint, const struct re_frame *frame, const struct re_layout *layout,
               size_t most, enum re_join_rules rules)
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
    if (length == 0 || !goes_on(joint, frame, layout, rules))
        return 0;
    append(joint, frame, length);
    return length;
}
