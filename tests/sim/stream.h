/* What a flow carries: seeded noise that is cheap to make at any offset. */
#ifndef TESTS_SIM_STREAM_H
#define TESTS_SIM_STREAM_H

#include "libre/base/wire.h"

enum {
    STREAM_READ_MAX = 1 << 16,
    STREAM_STRETCH = 1 << 20,
    STREAM_ROUND = 8 * STREAM_STRETCH,
};

struct stream {
    uint64_t seed; /* one that is larger by a multiple of 8 leaves out so many bytes */
    bool greets;   /* it begins as SSH does, and so counts as encrypted */
    bool repeats;  /* all rounds of all such streams are alike, but for a new last stretch */
};

/* The bytes stay valid until the next call. */
struct re_bytes stream_read(const struct stream *stream, uint32_t offset, size_t length);

/* How many of the first `length` bytes are in no other stream or round. */
uint64_t stream_new_bytes(const struct stream *stream, uint64_t length);

#endif
