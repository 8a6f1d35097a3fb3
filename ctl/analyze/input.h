/* The unpacked bytes of a file or pipe, with integers in either byte order. */
#ifndef CTL_ANALYZE_INPUT_H
#define CTL_ANALYZE_INPUT_H

#include "ctl/analyze/unpacker.h"

enum {
    INPUT_BUFFER_SIZE = 128 * 1024,
};

struct input {
    int descriptor;
    struct unpacker *unpacker;
    uint64_t position; /* how much of the file has been read */
    bool big_endian;
    struct error problem; /* why reading stopped early; empty if it did not */

    bool ended;
    struct error cause; /* of the end; it becomes the problem once the bytes before it are used */
    struct re_bytes packed; /* what is left of each buffer */
    struct re_bytes unpacked;
    uint8_t packed_buffer[INPUT_BUFFER_SIZE];
    uint8_t unpacked_buffer[INPUT_BUFFER_SIZE];
};

/* For a zeroed input, which takes the descriptor. Close it also if this fails with a problem. */
bool input_open(struct input *input, int descriptor);
void input_close(struct input *input);

/* True if nothing is left. Compressed data that lacks its end leaves a problem. */
bool input_at_end(struct input *input);

/* These take exactly `size` bytes, or fail with a problem. */
bool input_read(struct input *input, void *buffer, size_t size);
bool input_skip(struct input *input, size_t size);

uint16_t input_u16(const struct input *input, const uint8_t *bytes);
uint32_t input_u32(const struct input *input, const uint8_t *bytes);

#endif
