#include "tests/sim/segment.h"

#include "libre/base/util.h"
#include "tests/sim/require.h"

enum {
    IP_SIZE = 20,
    TRANSPORT_AT = RE_ETHERNET_HEADER + IP_SIZE,
    UDP_SIZE = 8,
    TCP_SIZE = 32, /* with timestamps */
    SACK_HEAD = 4,
    SACK_SIZE = 8,
    HEADERS_MAX = TRANSPORT_AT + TCP_SIZE + SACK_HEAD + SEGMENT_SACKS * SACK_SIZE,
    UDP_OFFSET_SIZE = 4,
    FIRST_PORT = 0x9c00, /* the host is in bit 8, and the flow below it */
    WINDOW_SCALE = 7,
};

/* Sequence numbers wrap early in every connection. */
#define FIRST_SEQUENCE UINT32_C(0xfffc0000)

size_t segment_headers(const struct segment *segment)
{
    if (segment->protocol == RE_UDP)
        return TRANSPORT_AT + UDP_SIZE;
    return TRANSPORT_AT + TCP_SIZE +
           (segment->sack_count > 0 ? SACK_HEAD + segment->sack_count * SACK_SIZE : 0);
}

uint32_t segment_packets(const struct segment *segment)
{
    return segment->size == 0 || segment->length == 0 ? 1
                                                      : (segment->length - 1) / segment->size + 1;
}

static void write_ethernet(struct re_writer *writer, uint8_t host)
{
    re_write_fixed(writer, UINT64_C(0x020000000002) - host, 6);
    re_write_fixed(writer, UINT64_C(0x020000000001) + host, 6);
    re_write_fixed(writer, 0x0800, 2);
}

/* Returns the sum of the pseudo-header. */
static uint16_t write_network(struct re_writer *writer, const struct segment *segment)
{
    uint8_t *header = writer->data + RE_ETHERNET_HEADER;
    size_t carried = segment_headers(segment) - TRANSPORT_AT + segment->length;

    write_ethernet(writer, segment->host);
    re_write_fixed(writer, 0x4500U | segment->ecn, 2);
    re_write_fixed(writer, IP_SIZE + carried, 2);
    re_write_fixed(writer, (uint64_t)segment->identifier << 16 | 0x4000, 4);
    re_write_fixed(writer, (uint64_t)(0x4000 | segment->protocol) << 16, 4);
    re_write_fixed(writer, 0x0a000001U + segment->host, 4);
    re_write_fixed(writer, 0x0a000002U - segment->host, 4);
    re_put(header + 10, (uint16_t)~packet_sum(0, header, IP_SIZE), 2);
    return packet_sum(segment->protocol + carried, header + 12, 8);
}

static void write_position(struct re_writer *writer, uint32_t position)
{
    re_write_fixed(writer, (uint32_t)(FIRST_SEQUENCE + position), 4);
}

static void write_tcp(struct re_writer *writer, const struct segment *segment, uint16_t sum)
{
    write_position(writer, segment->offset);
    write_position(writer, segment->ack);
    re_write_fixed(writer, (segment_headers(segment) - TRANSPORT_AT) / 4 << 12 | segment->flags, 2);
    re_write_fixed(writer, SEGMENT_WINDOW >> WINDOW_SCALE, 2);
    re_write_fixed(writer, (uint64_t)sum << 16, 4);
    re_write_fixed(writer, 0x0101080a, 4);
    re_write_fixed(writer, (uint64_t)segment->stamp << 32 | segment->echo, 8);
    if (segment->sack_count > 0)
        re_write_fixed(writer, 0x01010502 + segment->sack_count * SACK_SIZE, SACK_HEAD);
    for (size_t i = 0; i < segment->sack_count; i++) {
        write_position(writer, segment->sacks[i].start);
        write_position(writer, segment->sacks[i].end);
    }
}

static struct re_offload offload_of(const struct segment *segment)
{
    struct re_offload offload = {.partial = true,
                                 .checksum_start = TRANSPORT_AT,
                                 .checksum_offset = segment->protocol == RE_TCP ? 16 : 6};

    if (segment_packets(segment) > 1) {
        offload.segmentation = RE_TSO_IPV4;
        offload.segment_size = segment->size;
        offload.ecn = segment->flags & PACKET_CWR;
    }
    return offload;
}

struct re_frame segment_build(const struct segment *segment, const struct stream *stream)
{
    static uint8_t bytes[HEADERS_MAX + STREAM_READ_MAX];
    struct re_writer writer = re_writer(bytes, sizeof bytes);
    struct re_bytes payload = stream_read(stream, segment->offset, segment->length);
    uint16_t sum = write_network(&writer, segment);

    re_write_fixed(&writer, FIRST_PORT + segment->host * 0x100U + segment->flow, 2);
    re_write_fixed(&writer, FIRST_PORT + (1U - segment->host) * 0x100U + segment->flow, 2);
    if (segment->protocol == RE_TCP)
        write_tcp(&writer, segment, sum);
    else
        re_write_fixed(&writer, (uint64_t)(UDP_SIZE + segment->length) << 16 | sum, 4);
    re_write_bytes(&writer, payload.data, payload.length);
    if (segment->protocol == RE_UDP)
        re_put(bytes + TRANSPORT_AT + UDP_SIZE, segment->offset, UDP_OFFSET_SIZE);
    return (struct re_frame){bytes, writer.length, .offload = offload_of(segment)};
}

struct re_frame segment_strip(const struct re_frame *frame)
{
    struct re_frame bare = *frame;

    bare.data += RE_ETHERNET_HEADER;
    bare.length -= RE_ETHERNET_HEADER;
    bare.offload.checksum_start -= RE_ETHERNET_HEADER;
    return bare;
}

struct re_frame segment_clothe(const struct re_frame *frame)
{
    static uint8_t bytes[RE_ETHERNET_HEADER + RE_FRAME_MAX];
    struct re_writer writer = re_writer(bytes, sizeof bytes);
    struct re_frame clothed = *frame;

    require(frame->length > IP_SIZE, "a frame has its headers");
    write_ethernet(&writer, frame->data[IP_SIZE] & 1);
    re_write_bytes(&writer, frame->data, frame->length);
    clothed.data = bytes;
    clothed.length = writer.length;
    clothed.offload.checksum_start += RE_ETHERNET_HEADER;
    return clothed;
}

uint16_t segment_port(uint8_t flow)
{
    return FIRST_PORT + flow;
}

size_t segment_flow(const struct re_frame *frame)
{
    require(frame->length >= TRANSPORT_AT + UDP_SIZE + UDP_OFFSET_SIZE, "a frame has its headers");
    return frame->data[TRANSPORT_AT + 1];
}

static uint32_t read_position(struct re_reader *reader)
{
    return (uint32_t)re_read_fixed(reader, 4) - FIRST_SEQUENCE;
}

static void read_tcp(struct re_reader *reader, struct segment *segment)
{
    size_t size;

    segment->offset = read_position(reader);
    segment->ack = read_position(reader);
    size = (size_t)(re_read_fixed(reader, 1) >> 4) * 4;
    segment->flags = (uint8_t)re_read_fixed(reader, 1);
    re_read_bytes(reader, 10); /* from the window to the head of the timestamps */
    segment->stamp = (uint32_t)re_read_fixed(reader, 4);
    segment->echo = (uint32_t)re_read_fixed(reader, 4);
    if (size <= TCP_SIZE)
        return;
    re_read_bytes(reader, SACK_HEAD);
    segment->sack_count = (size - TCP_SIZE) / SACK_SIZE;
    for (size_t i = 0; i < segment->sack_count; i++) {
        segment->sacks[i].start = read_position(reader);
        segment->sacks[i].end = read_position(reader);
    }
}

/* Building it again checks the lengths, both sums, the constant fields and the payload at once. */
static void verify(const struct re_frame *frame, const struct segment *segment,
                   const struct stream *stream)
{
    struct re_frame expected = segment_build(segment, stream);

    require(memcmp(frame->data, expected.data, segment_headers(segment)) == 0,
            "a frame's headers have the right lengths, sums and constants");
    require(memcmp(frame->data, expected.data, frame->length) == 0,
            "a frame carries the bytes that were sent");
    /* A single packet may keep the offload of the frame that it was cut from. */
    if (segment_packets(segment) == 1) {
        expected.offload.segmentation = frame->offload.segmentation;
        expected.offload.segment_size = frame->offload.segment_size;
    }
    expected.offload.ecn |= frame->offload.ecn;
    require(packet_equal(frame, &expected), "a frame has the offload that it needs");
}

struct segment segment_read(const struct re_frame *frame, const struct stream *stream)
{
    struct segment segment = {.flow = (uint8_t)segment_flow(frame)};
    const uint8_t *network = frame->data + RE_ETHERNET_HEADER;
    struct re_reader reader = re_reader(frame->data, frame->length);

    segment.host = frame->data[TRANSPORT_AT] & 1;
    segment.ecn = network[1] & SEGMENT_CE;
    segment.identifier = (uint16_t)re_get(network + 4, 2);
    segment.protocol = network[9];
    segment.size = frame->offload.segmentation != RE_UNSEGMENTED ? frame->offload.segment_size : 0;
    re_read_bytes(&reader, TRANSPORT_AT + 4);
    if (segment.protocol == RE_TCP)
        read_tcp(&reader, &segment);
    else
        segment.offset = (uint32_t)re_get(frame->data + TRANSPORT_AT + UDP_SIZE, UDP_OFFSET_SIZE);
    require(!reader.failed, "a frame has its options");
    segment.length = (uint32_t)(frame->length - segment_headers(&segment));
    verify(frame, &segment, stream);
    return segment;
}
