#include "tests/sim/packet.h"

#include "libre/base/util.h"

enum {
    MAC_SIZE = 6,
    SOURCE_PORT = 40000,
    TCP_HEADER = 32, /* with timestamps */
    UDP_HEADER = 8,
    HOPS_MAX = 64,
    STEADY_BITS = 16, /* of the serial: in TCP's timestamps, or where UDP leaves IP room for them */
};

static const uint64_t STEADY = UINT64_C(1) << 47;

uint16_t packet_sum(uint64_t sum, const uint8_t *bytes, size_t length)
{
    for (size_t i = 0; i < length; i++)
        sum += (uint64_t)bytes[i] << (i % 2 == 0 ? 8 : 0);
    return sum == 0 ? 0 : (uint16_t)((sum - 1) % UINT16_MAX + 1);
}

static void write_ethernet(struct re_writer *writer, const struct packet *packet)
{
    re_write_fill(writer, 2, MAC_SIZE);
    re_write_fixed(writer, packet->steady ? STEADY | packet->serial >> STEADY_BITS : packet->serial,
                   MAC_SIZE);
    if (packet->vlan != 0)
        re_write_fixed(writer, UINT64_C(0x81000000) | packet->vlan, 4);
    re_write_fixed(writer, packet->version == 4 ? 0x0800 : packet->version ? 0x86dd : 0x88b5, 2);
}

static uint16_t label_of(const struct packet *packet, uint16_t usual)
{
    return packet->steady && packet->protocol == RE_UDP ? (uint16_t)packet->serial : usual;
}

static uint8_t hop_limit(const struct packet *packet)
{
    return (uint8_t)(HOPS_MAX - packet->hops);
}

/* These two return the sum of the addresses. */

static uint16_t write_ipv4(struct re_writer *writer, const struct packet *packet, size_t length)
{
    uint8_t *header = writer->data + writer->length;

    re_write_fixed(writer, 0x45000000 | (20 + length), 4);
    re_write_fixed(writer, (uint64_t)label_of(packet, packet->identifier) << 16 | 0x4000, 4);
    re_write_fixed(writer, (uint64_t)(hop_limit(packet) << 8 | packet->protocol) << 16, 4);
    re_write_fixed(writer, UINT64_C(0x0a0000010a000002), 8);
    re_put(header + 10, (uint16_t)~packet_sum(0, header, 20), 2);
    return packet_sum(0, header + 12, 8);
}

static uint16_t write_ipv6(struct re_writer *writer, const struct packet *packet, size_t length)
{
    const uint8_t *header = writer->data + writer->length;

    re_write_fixed(writer, 0x60000000U | label_of(packet, 0), 4);
    re_write_fixed(writer, length << 16 | (size_t)packet->protocol << 8 | hop_limit(packet), 4);
    for (uint64_t host = 1; host <= 2; host++) {
        re_write_fixed(writer, UINT64_C(0xfd) << 56, 8);
        re_write_fixed(writer, host, 8);
    }
    return packet_sum(0, header + 8, 32);
}

static struct re_offload write_ip(struct re_writer *writer, const struct packet *packet,
                                  size_t payload)
{
    bool tcp = packet->protocol == RE_TCP;
    size_t length = payload + (tcp ? TCP_HEADER : UDP_HEADER);
    uint16_t addresses = (packet->version == 4 ? write_ipv4 : write_ipv6)(writer, packet, length);
    uint64_t sum = packet_sum(addresses + packet->protocol + length, NULL, 0);
    struct re_offload offload = {.partial = true,
                                 .checksum_start = (uint16_t)writer->length,
                                 .checksum_offset = tcp ? 16 : 6};

    re_write_fixed(writer, (uint64_t)SOURCE_PORT << 16 | packet->port, 4);
    if (!tcp) {
        re_write_fixed(writer, length << 16 | sum, 4);
        return offload;
    }
    re_write_fixed(writer, (uint64_t)packet->sequence << 32 | 1, 8);
    re_write_fixed(writer, UINT64_C(0x8000ffff) | (uint64_t)packet->flags << 16, 4);
    re_write_fixed(writer, sum << 16, 4);
    re_write_fixed(writer, 0x0101080a, 4);
    re_write_fixed(writer, packet->serial, 8);
    if (packet->segment_size != 0 && payload > packet->segment_size) {
        offload.segmentation = packet->version == 4 ? RE_TSO_IPV4 : RE_TSO_IPV6;
        offload.segment_size = packet->segment_size;
        offload.ecn = packet->flags & PACKET_CWR;
    }
    return offload;
}

struct re_frame packet_build(const struct packet *packet, struct re_bytes payload, uint8_t *bytes)
{
    struct re_writer writer = re_writer(bytes, PACKET_HEADER_MAX + payload.length);
    struct re_offload offload = {0};

    write_ethernet(&writer, packet);
    if (packet->version != 0)
        offload = write_ip(&writer, packet, payload.length);
    re_write_bytes(&writer, payload.data, payload.length);
    return (struct re_frame){bytes, writer.length, .offload = offload};
}

struct packet packet_part(const struct packet *packet, size_t offset, size_t length, size_t total)
{
    struct packet part = *packet;

    if (offset > 0) {
        part.sequence += (uint32_t)offset;
        part.identifier = (uint16_t)(part.identifier + offset / part.segment_size);
        part.flags &= (uint8_t)~PACKET_CWR;
    }
    if (offset + length < total)
        part.flags &= (uint8_t) ~(PACKET_FIN | PACKET_PSH);
    return part;
}

uint64_t packet_serial(const struct re_frame *frame)
{
    uint64_t address = re_get(frame->data + MAC_SIZE, MAC_SIZE);
    const uint8_t *type = frame->data + MAC_SIZE + MAC_SIZE;
    const uint8_t *ip = type + (re_get(type, 2) == 0x8100 ? 6 : 2);
    const uint8_t *low = frame->data + frame->offload.checksum_start + TCP_HEADER - 2;

    if (!(address & STEADY))
        return address;
    if (frame->offload.checksum_offset != 16)
        low = ip + (ip[0] >> 4 == 4 ? 4 : 2);
    return (address - STEADY) << STEADY_BITS | re_get(low, 2);
}

bool packet_equal(const struct re_frame *left, const struct re_frame *right)
{
    const struct re_offload *one = &left->offload;
    const struct re_offload *other = &right->offload;

    return left->length == right->length && memcmp(left->data, right->data, left->length) == 0 &&
           one->partial == other->partial && one->ecn == other->ecn &&
           one->segmentation == other->segmentation && one->segment_size == other->segment_size &&
           one->checksum_start == other->checksum_start &&
           one->checksum_offset == other->checksum_offset;
}
