/* The Internet checksum of RFC 1071. */
#ifndef LIBRE_BASE_CHECKSUM_H
#define LIBRE_BASE_CHECKSUM_H

#include <stddef.h>
#include <stdint.h>

/* To 16 bits, in one's complement. */
uint16_t re_checksum_fold(uint64_t sum);

/* The sum, and its complement, which is what a header holds. */
uint16_t re_checksum_sum(const uint8_t *data, size_t length);
uint16_t re_checksum(const uint8_t *data, size_t length);

#endif
