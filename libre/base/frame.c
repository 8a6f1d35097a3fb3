#include "libre/base/frame.h"

#define XXH_INLINE_ALL
#include <xxhash.h>

#include "libre/base/headers.h"
#include "libre/base/util.h"

/* Each of these steps over one header, and leaves the reader failed if that is cut short. */

static unsigned read_ethernet(struct re_reader *reader, struct re_layout *layout)
{
    uint64_t type;

    re_read_bytes(reader, ETHERNET_ADDRESSES);
    type = re_read_fixed(reader, 2);
    for (size_t i = 0; i < VLAN_TAGS_MAX && (type == TYPE_VLAN || type == TYPE_QINQ); i++) {
        uint16_t vlan = re_read_fixed(reader, 2) & VLAN_MASK;

        if (i == 0)
            layout->vlan = vlan;
        type = re_read_fixed(reader, 2);
    }
    return type == TYPE_IPV4 ? 4 : type == TYPE_IPV6 ? 6 : 0;
}

static void read_ipv4(struct re_reader *reader, struct re_layout *layout)
{
    const uint8_t *header = re_read_bytes(reader, IPV4_HEADER).data;

    if (reader->failed)
        return;
    layout->dscp = header[IPV4_CLASS] >> 2;
    layout->key.version = 4;
    layout->key.protocol = header[IPV4_PROTOCOL];
    memcpy(layout->key.source, header + IPV4_SOURCE, 4);
    memcpy(layout->key.destination, header + IPV4_SOURCE + 4, 4);
    layout->ports_unknown = (re_get(header + IPV4_FRAGMENT, 2) & IPV4_FRAGMENT_OFFSET) != 0;
    re_read_bytes(reader, (size_t)(header[0] & 0x0f) * 4 - IPV4_HEADER);
}

static bool is_extension(uint8_t protocol)
{
    return protocol == IPV6_HOP_OPTIONS || protocol == IPV6_ROUTING || protocol == IPV6_FRAGMENT ||
           protocol == IPV6_AUTHENTICATION || protocol == IPV6_DESTINATION_OPTIONS;
}

static void read_ipv6(struct re_reader *reader, struct re_layout *layout)
{
    const uint8_t *header = re_read_bytes(reader, IPV6_HEADER).data;
    struct re_flow_key *key = &layout->key;

    if (reader->failed)
        return;
    layout->dscp = (uint8_t)(re_get(header, 2) >> 4) >> 2;
    key->version = 6;
    key->protocol = header[IPV6_NEXT];
    memcpy(key->source, header + IPV6_SOURCE, 16);
    memcpy(key->destination, header + IPV6_SOURCE + 16, 16);
    while (is_extension(key->protocol) && !layout->ports_unknown) {
        header = re_read_bytes(reader, IPV6_EXTENSION).data;
        if (reader->failed)
            return;
        if (key->protocol == IPV6_FRAGMENT)
            layout->ports_unknown = re_get(header + 2, 2) >> 3 != 0;
        else
            re_read_bytes(reader, (size_t)header[1] *
                                      (key->protocol == IPV6_AUTHENTICATION ? 4 : IPV6_EXTENSION));
        key->protocol = header[0];
    }
}

static void read_transport(struct re_reader *reader, struct re_layout *layout)
{
    bool tcp = layout->key.protocol == RE_TCP;
    const uint8_t *header = re_read_bytes(reader, tcp ? TCP_HEADER : UDP_HEADER).data;

    if (reader->failed)
        return;
    layout->key.source_port = (uint16_t)re_get(header, 2);
    layout->key.destination_port = (uint16_t)re_get(header + 2, 2);
    if (tcp) {
        layout->opens_connection = header[TCP_FLAGS] & TCP_SYN;
        layout->accepts_connection = layout->opens_connection && (header[TCP_FLAGS] & TCP_ACK);
        re_read_bytes(reader, (size_t)(header[TCP_OFFSET] >> 4) * 4 - TCP_HEADER);
    }
}

static void find_headers(const struct re_frame *frame, bool ethernet, struct re_layout *layout)
{
    struct re_reader reader = re_reader(frame->data, frame->length);
    unsigned version = ethernet ? read_ethernet(&reader, layout) : frame->data[0] >> 4U;

    layout->network = layout->transport = layout->payload = frame->length - reader.left;
    if (version == 4)
        read_ipv4(&reader, layout);
    else if (version == 6)
        read_ipv6(&reader, layout);
    else
        return;

    layout->transport = frame->length - reader.left;
    if (!layout->ports_unknown &&
        (layout->key.protocol == RE_TCP || layout->key.protocol == RE_UDP))
        read_transport(&reader, layout);
    if (reader.failed)
        layout->ports_unknown = true;
    layout->payload = frame->length - reader.left;
}

/*
 * Whoever finishes the checksum writes where this says, long after the headers were judged. So it
 * must be TCP's or UDP's own field, or lie past all headers, as that of a tunnel's inner packet.
 */
static bool checksum_fits(const struct re_frame *frame, const struct re_layout *layout)
{
    const struct re_offload *offload = &frame->offload;

    /* Where no header was understood, it could turn the first byte into IP's version. */
    if (layout->ports_unknown || layout->payload == 0 ||
        (size_t)offload->checksum_start + offload->checksum_offset + 2 > frame->length)
        return false;
    if (offload->checksum_start >= layout->payload)
        return offload->segmentation == RE_UNSEGMENTED;
    return offload->checksum_start == layout->transport &&
           offload->checksum_offset ==
               (layout->key.protocol == RE_TCP ? TCP_CHECKSUM : UDP_CHECKSUM);
}

static bool segmentation_fits(const struct re_frame *frame, const struct re_layout *layout)
{
    const struct re_offload *offload = &frame->offload;

    return layout->key.protocol == RE_TCP && !layout->ports_unknown &&
           layout->key.version == (offload->segmentation == RE_TSO_IPV4 ? 4 : 6) &&
           offload->segment_size > 0 && re_frame_segments(frame, layout) <= RE_SEGMENTS_MAX;
}

bool re_frame_parse(const struct re_frame *frame, bool ethernet, struct re_layout *layout)
{
    *layout = (struct re_layout){0};
    if (frame->length < (ethernet ? RE_ETHERNET_HEADER : 1) || frame->length > RE_FRAME_MAX)
        return false;
    find_headers(frame, ethernet, layout);
    return (!frame->offload.partial || checksum_fits(frame, layout)) &&
           (frame->offload.segmentation == RE_UNSEGMENTED || segmentation_fits(frame, layout));
}

size_t re_frame_segments(const struct re_frame *frame, const struct re_layout *layout)
{
    size_t payload = frame->length - layout->payload;

    if (frame->offload.segmentation == RE_UNSEGMENTED || payload == 0)
        return 1;
    return (payload - 1) / frame->offload.segment_size + 1;
}

uint64_t re_flow_hash(const struct re_layout *layout, uint64_t seed)
{
    return XXH3_64bits_withSeed(&layout->key, sizeof layout->key, seed + layout->vlan);
}
