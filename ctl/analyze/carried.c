#include "ctl/analyze/carried.h"

#include <netinet/ip.h>
#include <netinet/ip6.h>
#include <netinet/tcp.h>
#include <netinet/udp.h>

#include "ctl/analyze/ethernet.h"
#include "libre/base/util.h"

/* Ethernet pads short frames, and some captures keep its checksum. A device carries neither. */
static void drop_trailer(struct carried *carried)
{
    const struct re_layout *layout = &carried->layout;
    const uint8_t *ip = carried->frame.data + layout->network;
    size_t end = layout->network;

    if (layout->key.version == 4)
        end += (size_t)re_get(ip + offsetof(struct iphdr, tot_len), 2);
    else if (layout->key.version == 6)
        end += sizeof(struct ip6_hdr) + (size_t)re_get(ip + offsetof(struct ip6_hdr, ip6_plen), 2);
    else
        return;

    /* A captured TSO frame may give its length as zero. */
    if (end > layout->transport && end >= layout->payload && end < carried->frame.length &&
        carried->frame.length <= CARRIED_MAX)
        carried->frame.length = end;
}

struct carried carried_from_packet(const struct packet *packet, uint8_t *buffer)
{
    struct carried carried = {
        .uncaptured = RE_MAX(packet->original_length, packet->length) - packet->length,
        .time_ns = packet->time_ns,
    };

    carried.frame.data = ethernet_frame(packet, buffer, &carried.frame.length);
    carried.plain_bytes = (uint64_t)carried.frame.length + carried.uncaptured;

    struct re_frame start = {carried.frame.data,
                             .length = RE_MIN(carried.frame.length, CARRIED_MAX)};

    re_frame_parse(&start, true, &carried.layout);
    drop_trailer(&carried);
    return carried;
}

struct re_bytes carried_payload(const struct carried *carried)
{
    return re_frame_whole(&carried->frame, &carried->layout).payload;
}

const uint8_t *carried_tcp(const struct carried *carried)
{
    const struct re_layout *layout = &carried->layout;

    if (layout->key.protocol != RE_TCP || layout->ports_unknown)
        return NULL;
    return carried->frame.data + layout->transport;
}

static struct re_offload offload_of(const struct carried *carried)
{
    const struct re_layout *layout = &carried->layout;
    size_t headers = layout->payload - layout->network;
    bool is_tcp = layout->key.protocol == RE_TCP;

    if ((!is_tcp && layout->key.protocol != RE_UDP) || layout->ports_unknown ||
        layout->payload > RE_HEADER_MAX)
        return (struct re_offload){0};

    struct re_offload offload = {
        .partial = true,
        .checksum_start = (uint16_t)layout->transport,
        .checksum_offset =
            is_tcp ? offsetof(struct tcphdr, th_sum) : offsetof(struct udphdr, uh_sum),
    };

    if (is_tcp && carried->frame.length - layout->network > RE_MTU_AUTO) {
        offload.segmentation = layout->key.version == 4 ? RE_TSO_IPV4 : RE_TSO_IPV6;
        offload.segment_size = (uint16_t)(RE_MTU_AUTO - headers);
    }
    return offload;
}

/* Headers are coded well only with the lengths and sums that a kernel would have given them. */
static void pass_whole(struct carried carried, struct carried_sink sink)
{
    struct re_frame *frame = &carried.frame;
    uint8_t bytes[CARRIED_MAX];

    frame->offload = offload_of(&carried);
    if (frame->offload.partial) {
        frame->data = memcpy(bytes, frame->data, frame->length);
        re_frame_set_length(bytes, &carried.layout, frame->length);
        re_put(bytes + frame->offload.checksum_start + frame->offload.checksum_offset,
               re_frame_pseudo_sum(&carried.layout, frame->length), 2);
    }
    sink.take(sink.context, &carried);
}

/* Each part repeats the headers. The last stands for whatever the others leave. */
static void pass_in_parts(struct carried rest, struct carried_sink sink)
{
    size_t headers = RE_MIN(rest.layout.payload, RE_HEADER_MAX);
    uint8_t bytes[CARRIED_MAX];

    memcpy(bytes, rest.frame.data, headers);
    for (size_t at = headers; at < rest.frame.length;) {
        size_t length = RE_MIN(rest.frame.length - at, sizeof bytes - headers);
        struct carried part = rest;

        memcpy(bytes + headers, rest.frame.data + at, length);
        part.frame = (struct re_frame){.data = bytes, .length = headers + length};
        re_frame_parse(&part.frame, true, &part.layout);
        at += length;
        if (at < rest.frame.length) {
            part.plain_bytes = length;
            part.uncaptured = 0;
            rest.plain_bytes -= length;
        }
        pass_whole(part, sink);
    }
}

void carried_pass(const struct carried *carried, struct carried_sink sink)
{
    if (carried->frame.length > CARRIED_MAX)
        pass_in_parts(*carried, sink);
    else
        pass_whole(*carried, sink);
}
