#include "libre/base/checksum.h"

#include <string.h>

enum {
    LANES = 4,
};

uint16_t re_checksum_fold(uint64_t sum)
{
    while (sum > UINT16_MAX)
        sum = (sum & UINT16_MAX) + (sum >> 16);
    return (uint16_t)sum;
}

static uint64_t sum_of_halves(const uint8_t *data)
{
    uint64_t word;

    memcpy(&word, data, sizeof word);
    return (word & UINT32_MAX) + (word >> 32);
}

/* Words of any size and byte order give the same sum, in that order (RFC 1071, section 2). */
static uint16_t sum_in_host_order(const uint8_t *data, size_t length)
{
    uint64_t lanes[LANES] = {0}; /* independent, so that a compiler can make a vector of them */
    uint8_t tail[sizeof(uint64_t)] = {0};
    uint64_t sum = 0;
    size_t at = 0;

    for (; length - at >= sizeof lanes; at += sizeof lanes)
        for (size_t i = 0; i < LANES; i++)
            lanes[i] += sum_of_halves(data + at + i * sizeof lanes[0]);
    for (size_t i = 0; i < LANES; i++)
        sum += lanes[i];
    for (; length - at >= sizeof tail; at += sizeof tail)
        sum += sum_of_halves(data + at);
    if (at < length)
        sum += sum_of_halves(memcpy(tail, data + at, length - at));
    return re_checksum_fold(sum);
}

uint16_t re_checksum_sum(const uint8_t *data, size_t length)
{
    uint16_t sum = sum_in_host_order(data, length);
    uint8_t bytes[sizeof sum];

    memcpy(bytes, &sum, sizeof sum);
    return (uint16_t)(bytes[0] << 8 | bytes[1]);
}

uint16_t re_checksum(const uint8_t *data, size_t length)
{
    return (uint16_t)~re_checksum_sum(data, length);
}

uint16_t re_checksum_pseudo(const uint8_t *source, const uint8_t *destination, size_t size,
                            uint8_t protocol, size_t length)
{
    return re_checksum_fold((uint64_t)re_checksum_sum(source, size) +
                            re_checksum_sum(destination, size) + protocol + length);
}
