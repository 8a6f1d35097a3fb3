#include "libre/base/frame.h"

#include "libre/base/util.h"

enum {
    ETHERNET_ADDRESSES = 12,
    TYPE_IPV4 = 0x0800,
    TYPE_IPV6 = 0x86dd,
    TYPE_VLAN = 0x8100,
    TYPE_QINQ = 0x88a8,
    VLAN_MASK = 0x0fff,
    VLAN_TAGS_MAX = 4,

    IPV4_HEADER = 20,
    IPV4_LENGTH = 2,
    IPV4_ID = 4,
    IPV4_FRAGMENT = 6,
    IPV4_FRAGMENT_OFFSET = 0x1fff,
    IPV4_PROTOCOL = 9,
    IPV4_CHECKSUM = 10,
    IPV4_SOURCE = 12,

    IPV6_HEADER = 40,
    IPV6_LENGTH = 4,
    IPV6_NEXT = 6,
    IPV6_SOURCE = 8,
    IPV6_HOP_OPTIONS = 0,
    IPV6_ROUTING = 43,
    IPV6_FRAGMENT = 44,
    IPV6_AUTHENTICATION = 51,
    IPV6_DESTINATION_OPTIONS = 60,
    IPV6_EXTENSION = 8,

    UDP_HEADER = 8,
    TCP_HEADER = 20,
    TCP_SEQUENCE = 4,
    TCP_OFFSET = 12,
    TCP_FLAGS = 13,
    TCP_CHECKSUM = 16,
    TCP_FIN = 0x01,
    TCP_SYN = 0x02,
    TCP_PSH = 0x08,
    TCP_CWR = 0x80,
};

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

static bool offload_fits(const struct re_frame *frame, const struct re_layout *layout)
{
    const struct re_offload *offload = &frame->offload;

    if (offload->partial &&
        (size_t)offload->checksum_start + offload->checksum_offset + 2 > frame->length)
        return false;
    if (offload->segmentation == RE_UNSEGMENTED)
        return true;
    return offload->segment_size > 0 && layout->key.protocol == RE_TCP && !layout->ports_unknown &&
           layout->key.version == (offload->segmentation == RE_TSO_IPV4 ? 4 : 6);
}

bool re_frame_parse(const struct re_frame *frame, bool ethernet, struct re_layout *layout)
{
    *layout = (struct re_layout){0};
    if (frame->length < (ethernet ? RE_ETHERNET_HEADER : 1) || frame->length > RE_FRAME_MAX)
        return false;
    find_headers(frame, ethernet, layout);
    return offload_fits(frame, layout);
}

struct re_slice re_frame_whole(const struct re_frame *frame, const struct re_layout *layout)
{
    return (struct re_slice){
        .offload = frame->offload,
        .header = {frame->data, layout->payload},
        .payload = {frame->data + layout->payload, frame->length - layout->payload},
    };
}

bool re_frame_can_cut(const struct re_frame *frame, const struct re_layout *layout)
{
    const struct re_offload *offload = &frame->offload;

    return offload->segmentation != RE_UNSEGMENTED && offload->partial &&
           offload->checksum_start == layout->transport &&
           offload->checksum_offset == TCP_CHECKSUM && layout->payload <= RE_HEADER_MAX &&
           frame->length - layout->payload > offload->segment_size;
}

static uint16_t fold(uint64_t sum)
{
    while (sum > UINT16_MAX)
        sum = (sum & UINT16_MAX) + (sum >> 16);
    return (uint16_t)sum;
}

/* The Internet checksum of RFC 1071. */
static uint16_t checksum(const uint8_t *data, size_t length)
{
    uint64_t sum = length % 2 != 0 ? (uint64_t)data[length - 1] << 8 : 0;

    for (size_t i = 0; i + 1 < length; i += 2)
        sum += (uint64_t)data[i] << 8 | data[i + 1];
    return (uint16_t)~fold(sum);
}

static void add_to_field(uint8_t *field, size_t size, uint64_t amount)
{
    re_put(field, re_get(field, size) + amount, size);
}

static void fit_network_header(uint8_t *header, const struct re_layout *layout, size_t length,
                               size_t segments_before)
{
    uint8_t *ip = header + layout->network;

    if (layout->key.version == 6) {
        re_put(ip + IPV6_LENGTH, length - layout->network - IPV6_HEADER, 2);
        return;
    }
    re_put(ip + IPV4_LENGTH, length - layout->network, 2);
    add_to_field(ip + IPV4_ID, 2, segments_before);
    re_put(ip + IPV4_CHECKSUM, 0, 2);
    re_put(ip + IPV4_CHECKSUM, checksum(ip, layout->transport - layout->network), 2);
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

    fit_network_header(header, layout, layout->payload + length, offset / segment_size);
    add_to_field(tcp + TCP_SEQUENCE, 4, offset);
    /* The pseudo-header's sum counts the length; adding the complement takes away the rest. */
    re_put(tcp + TCP_CHECKSUM,
           fold(re_get(tcp + TCP_CHECKSUM, 2) + (uint16_t)~fold(total - length)), 2);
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

void re_frame_finish_checksum(uint8_t *data, size_t length, struct re_offload *offload)
{
    uint8_t *start = data + offload->checksum_start;
    uint16_t sum = checksum(start, length - offload->checksum_start);

    /* To UDP, zero would mean no checksum. */
    re_put(start + offload->checksum_offset, sum != 0 ? sum : UINT16_MAX, 2);
    *offload = (struct re_offload){0};
}
