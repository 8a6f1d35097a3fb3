/* A fuzzer would seldom find the numbers that make one TCP frame go on from another. */
#ifndef TESTS_FUZZ_SUCCESSOR_H
#define TESTS_FUZZ_SUCCESSOR_H

#include "libre/base/headers.h"
#include "tests/sim/packet.h"

/* Adds to a field of two or four bytes, and keeps a checksum over it as right or wrong as it was.
 */
static inline void successor_add(uint8_t *field, size_t size, uint64_t amount, uint8_t *checksum)
{
    uint64_t before = packet_sum(0, field, size);

    re_put(field, re_get(field, size) + amount, size);
    if (checksum != NULL)
        re_put(checksum, packet_sum(before + (uint16_t)~packet_sum(0, field, size), checksum, 2),
               2);
}

/* `bytes` begin as a copy of the last frame. Only a TSO frame may have grown to another `length`.
 */
static inline void successor_make(uint8_t *bytes, size_t length, const struct re_frame *last,
                                  const struct re_layout *layout, uint64_t acknowledged)
{
    uint8_t *ip = bytes + layout->network;
    uint8_t *tcp = bytes + layout->transport;
    uint8_t *finished = last->offload.partial ? NULL : tcp + TCP_CHECKSUM;
    size_t growth = length - last->length;

    if (layout->key.version == 4) {
        successor_add(ip + IPV4_LENGTH, 2, growth, ip + IPV4_CHECKSUM);
        successor_add(ip + IPV4_ID, 2, re_frame_segments(last, layout), ip + IPV4_CHECKSUM);
    } else {
        successor_add(ip + IPV6_LENGTH, 2, growth, NULL);
    }
    successor_add(tcp + TCP_SEQUENCE, 4, last->length - layout->payload, finished);
    successor_add(tcp + TCP_ACKNOWLEDGED, 4, acknowledged, finished);
    if (last->offload.partial)
        re_put(tcp + TCP_CHECKSUM, packet_sum(growth, tcp + TCP_CHECKSUM, 2), 2);
}

#endif
