#include "tests/sim/stream.h"

#include <endian.h>

#include "libre/base/util.h"
#include "tests/sim/require.h"

enum {
    WORD = sizeof(uint64_t),
    OLD = STREAM_ROUND - STREAM_STRETCH,
};

static uint64_t word_at(const struct stream *stream, uint32_t offset)
{
    bool old = stream->repeats && offset % STREAM_ROUND < OLD;
    uint64_t value = old ? offset % STREAM_ROUND : stream->seed + offset;

    value *= UINT64_C(0x9e3779b97f4a7c15);
    value = (value ^ value >> 32) * UINT64_C(0xbf58476d1ce4e5b9);
    return htole64(value ^ value >> 32);
}

struct re_bytes stream_read(const struct stream *stream, uint32_t offset, size_t length)
{
    static uint64_t words[STREAM_READ_MAX / WORD + 1];
    uint32_t skipped = offset % WORD;

    require(length <= STREAM_READ_MAX, "a payload fits an IP packet");
    for (uint32_t at = 0; at < skipped + length; at += WORD)
        words[at / WORD] = word_at(stream, offset - skipped + at);
    if (stream->greets && offset < WORD)
        memcpy(words, "SSH-2.0-", WORD);
    return (struct re_bytes){(const uint8_t *)words + skipped, length};
}

uint64_t stream_new_bytes(const struct stream *stream, uint64_t length)
{
    if (!stream->repeats)
        return length;
    return length / STREAM_ROUND * STREAM_STRETCH + RE_MAX(length % STREAM_ROUND, OLD) - OLD;
}
