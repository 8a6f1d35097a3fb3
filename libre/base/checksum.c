#include "libre/base/checksum.h"

uint16_t re_checksum_fold(uint64_t sum)
{
    while (sum > UINT16_MAX)
        sum = (sum & UINT16_MAX) + (sum >> 16);
    return (uint16_t)sum;
}

uint16_t re_checksum(const uint8_t *data, size_t length)
{
    uint64_t sum = length % 2 != 0 ? (uint64_t)data[length - 1] << 8 : 0;

    for (size_t i = 0; i + 1 < length; i += 2)
        sum += (uint64_t)data[i] << 8 | data[i + 1];
    return (uint16_t)~re_checksum_fold(sum);
}
