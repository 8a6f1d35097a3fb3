/* Parsed frames that a test may alter. Each byte of a payload follows from its sequence number. */
#ifndef TESTS_UNIT_PARCEL_H
#define TESTS_UNIT_PARCEL_H

#include "libre/base/headers.h"
#include "libre/base/util.h"
#include "tests/unit/libre_support.h"

enum {
    SEGMENT = 1000,
};

struct parcel {
    struct re_frame frame; /* points to `bytes` */
    struct re_layout layout;
    uint8_t bytes[RE_FRAME_MAX];
};

static inline uint8_t stream_byte(uint32_t sequence)
{
    uint32_t mixed = sequence * 0x9e3779b1U;

    mixed = (mixed ^ mixed >> 15) * 0x85ebca6bU;
    return (uint8_t)((mixed ^ mixed >> 13) * 0xc2b2ae35U >> 24);
}

static inline struct packet tcp_at(uint16_t port, uint32_t sequence)
{
    return (struct packet){.version = 4,
                           .protocol = RE_TCP,
                           .flags = PACKET_ACK,
                           .port = port,
                           .segment_size = SEGMENT,
                           .sequence = sequence};
}

static inline struct packet udp_at(uint16_t port, uint32_t sequence)
{
    return (struct packet){.version = 4, .protocol = RE_UDP, .port = port, .sequence = sequence};
}

static inline void parcel_parse(struct parcel *parcel)
{
    assert_true(re_frame_parse(&parcel->frame, true, &parcel->layout));
}

static inline void parcel_make(struct parcel *parcel, struct packet packet, size_t length)
{
    static uint8_t payload[UINT16_MAX];

    for (uint32_t i = 0; i < length; i++)
        payload[i] = stream_byte(packet.sequence + i);
    parcel->frame = packet_build(&packet, (struct re_bytes){payload, length}, parcel->bytes);
    parcel_parse(parcel);
}

static inline uint8_t *parcel_ip(struct parcel *parcel)
{
    return parcel->bytes + parcel->layout.network;
}

static inline uint8_t *parcel_tcp(struct parcel *parcel)
{
    return parcel->bytes + parcel->layout.transport;
}

/* After a change to the IP header, or to the frame's length. */
static inline void parcel_mend(struct parcel *parcel)
{
    uint8_t *ip = parcel_ip(parcel);
    size_t length = parcel->frame.length - parcel->layout.network;

    if (parcel->layout.key.version == 6) {
        re_put(ip + IPV6_LENGTH, length - IPV6_HEADER, 2);
    } else {
        re_put(ip + IPV4_LENGTH, length, 2);
        re_put(ip + IPV4_CHECKSUM, 0, 2);
        re_put(ip + IPV4_CHECKSUM, (uint16_t)~packet_sum(0, ip, IPV4_HEADER), 2);
    }
    parcel_parse(parcel);
}

/* Finishes the checksum of a single packet, as a device without offloads would. */
static inline void parcel_finish(struct parcel *parcel)
{
    uint8_t *tcp = parcel_tcp(parcel);
    uint16_t sum = (uint16_t)~packet_sum(0, tcp, parcel->frame.length - parcel->layout.transport);

    re_put(tcp + TCP_CHECKSUM, sum != 0 ? sum : UINT16_MAX, 2);
    parcel->frame.offload = (struct re_offload){0};
}

static inline uint32_t sequence_of(const struct re_frame *frame, const struct re_layout *layout)
{
    return (uint32_t)re_get(frame->data + layout->transport + TCP_SEQUENCE, 4);
}

/* Returns the length of a TCP frame's payload. */
static inline uint32_t assert_stream(const struct re_frame *frame, const struct re_layout *layout)
{
    uint32_t sequence = sequence_of(frame, layout);
    uint32_t length = (uint32_t)(frame->length - layout->payload);
    size_t wrong = 0;

    for (uint32_t i = 0; i < length; i++)
        wrong += frame->data[layout->payload + i] != stream_byte(sequence + i);
    assert_int_equal(wrong, 0);
    return length;
}

#endif
