/* A stream of bytes from a descriptor, plain or gzip, with integers in either byte order. */
#ifndef CTL_ANALYZE_INPUT_H
#define CTL_ANALYZE_INPUT_H

#include <stddef.h>
#include <stdint.h>
#include <zlib.h>

#include "common/error.h"

struct input {
    gzFile file;
    bool big_endian;
    struct error problem; /* why reading stopped early; empty if it did not */
};

/* Takes the descriptor, also on failure. */
bool input_open(struct input *input, int descriptor);
void input_close(struct input *input);

/* True if nothing is left. A gzip stream that lacks its end leaves a problem. */
bool input_at_end(struct input *input);

/* These take exactly `size` bytes, or fail with a problem. */
bool input_read(struct input *input, void *buffer, size_t size);
bool input_skip(struct input *input, size_t size);

/* How much of the file has been read, before decompression; 0 for a pipe. */
uint64_t input_position(const struct input *input);

uint16_t input_u16(const struct input *input, const uint8_t *bytes);
uint32_t input_u32(const struct input *input, const uint8_t *bytes);

#endif
