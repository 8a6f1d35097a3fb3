/* Small things that C leaves out. */
#ifndef LIBRE_BASE_UTIL_H
#define LIBRE_BASE_UTIL_H

#include <stddef.h>
#include <stdint.h>
#include <string.h>

#define RE_MIN(a, b) ((a) < (b) ? (a) : (b))
#define RE_MAX(a, b) ((a) > (b) ? (a) : (b))
#define RE_COUNT(array) (sizeof(array) / sizeof(array)[0])
#define RE_CONTAINER(pointer, type, member) ((type *)((char *)(pointer)-offsetof(type, member)))

/* In the host's byte order: for comparing. */
static inline uint64_t re_load64(const uint8_t *bytes)
{
    uint64_t word;

    memcpy(&word, bytes, sizeof word);
    return word;
}

static inline uint32_t re_load32_little(const uint8_t *bytes)
{
    return bytes[0] | (uint32_t)bytes[1] << 8 | (uint32_t)bytes[2] << 16 | (uint32_t)bytes[3] << 24;
}

static inline uint64_t re_load64_little(const uint8_t *bytes)
{
    return re_load32_little(bytes) | (uint64_t)re_load32_little(bytes + sizeof(uint32_t)) << 32;
}

#endif
