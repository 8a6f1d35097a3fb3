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

/* The sum of TCP's or UDP's pseudo-header, with addresses of `size` bytes each. */
uint16_t re_checksum_pseudo(const uint8_t *source, const uint8_t *destination, size_t size,
                            uint8_t protocol, size_t length);

#endif
