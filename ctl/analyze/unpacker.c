#include "ctl/analyze/unpacker.h"

#define ZLIB_CONST
#include <stdlib.h>
#include <zlib.h>
#include <zstd.h>
#include <zstd_errors.h>

#include "libre/base/util.h"

#define MAGIC(text) ((struct re_bytes){(const uint8_t *)(text), sizeof(text) - 1})
#define GZIP_MAGIC MAGIC("\x1f\x8b")

enum {
    GZIP_WINDOW_BITS = MAX_WBITS + 16, /* zlib's way to ask for the gzip format */
    WINDOW_LOG_MAX = 27,               /* of zstd: enough for every level, and for --long */
};

struct unpacker {
    size_t (*step)(struct unpacker *unpacker, struct re_bytes *packed, uint8_t *out, size_t room,
                   struct error *problem);
    bool in_frame; /* a file may have many zstd frames, or gzip members */
    z_stream gzip;
    ZSTD_DStream *zstd;
};

static bool begins_with(struct re_bytes head, struct re_bytes magic)
{
    return head.length >= magic.length && memcmp(head.data, magic.data, magic.length) == 0;
}

/* pzstd begins with a frame that holds no data. */
static bool is_zstd(struct re_bytes head)
{
    uint32_t magic = head.length >= sizeof magic ? re_load32_little(head.data) : 0;

    return magic == ZSTD_MAGICNUMBER ||
           (magic & ZSTD_MAGIC_SKIPPABLE_MASK) == ZSTD_MAGIC_SKIPPABLE_START;
}

static void advance(struct re_bytes *bytes, size_t count)
{
    bytes->data += count;
    bytes->length -= count;
}

static size_t step_plain(struct unpacker *unpacker, struct re_bytes *packed, uint8_t *out,
                         size_t room, struct error *problem)
{
    size_t count = RE_MIN(packed->length, room);

    (void)unpacker, (void)problem;
    memcpy(out, packed->data, count);
    advance(packed, count);
    return count;
}

/* Like gzip(1), this ignores padding after a member. */
static size_t step_gzip(struct unpacker *unpacker, struct re_bytes *packed, uint8_t *out,
                        size_t room, struct error *problem)
{
    z_stream *stream = &unpacker->gzip;

    if (!unpacker->in_frame && (packed->length == 0 || packed->data[0] != GZIP_MAGIC.data[0])) {
        advance(packed, packed->length);
        return 0;
    }
    stream->next_in = packed->data;
    stream->avail_in = (uInt)RE_MIN(packed->length, UINT_MAX);
    stream->next_out = out;
    stream->avail_out = (uInt)RE_MIN(room, UINT_MAX);

    int result = inflate(stream, Z_NO_FLUSH);
    size_t count = (size_t)(stream->next_out - out);

    advance(packed, (size_t)(stream->next_in - packed->data));
    unpacker->in_frame = result != Z_STREAM_END;
    if (result == Z_STREAM_END)
        inflateReset(stream);
    else if (result != Z_OK && result != Z_BUF_ERROR)
        error_set(problem, "has damaged gzip data");
    return count;
}

/* libzstd would also try the formats from before its version 1, which ignore our limit. */
static bool may_begin_zstd_frame(uint8_t byte)
{
    return byte == (uint8_t)ZSTD_MAGICNUMBER ||
           (byte & ZSTD_MAGIC_SKIPPABLE_MASK) == (uint8_t)ZSTD_MAGIC_SKIPPABLE_START;
}

static void explain_zstd(size_t result, struct error *problem)
{
    if (ZSTD_getErrorCode(result) == ZSTD_error_frameParameter_windowTooLarge)
        error_set(
            problem,
            "takes more than %d MiB to unpack; use 'zstd -dc --long=31 FILE | retapctl analyze'",
            1 << (WINDOW_LOG_MAX - 20));
    else
        error_set(problem, "has zstd data that cannot be unpacked (%s)", ZSTD_getErrorName(result));
}

static size_t step_zstd(struct unpacker *unpacker, struct re_bytes *packed, uint8_t *out,
                        size_t room, struct error *problem)
{
    ZSTD_inBuffer from = {packed->data, packed->length, 0};
    ZSTD_outBuffer to = {out, room, 0};

    if (!unpacker->in_frame && packed->length == 0)
        return 0;
    if (!unpacker->in_frame && !may_begin_zstd_frame(packed->data[0])) {
        error_set(problem, "has other data after its zstd data");
        return 0;
    }

    size_t result = ZSTD_decompressStream(unpacker->zstd, &to, &from);

    advance(packed, from.pos);
    unpacker->in_frame = result != 0;
    if (ZSTD_isError(result))
        explain_zstd(result, problem);
    return to.pos;
}

struct unpacker *unpacker_new(struct re_bytes head)
{
    struct unpacker *unpacker = calloc(1, sizeof *unpacker);
    bool ready = true;

    if (!unpacker)
        return NULL;
    unpacker->step = step_plain;
    if (begins_with(head, GZIP_MAGIC)) {
        unpacker->step = step_gzip;
        ready = inflateInit2(&unpacker->gzip, GZIP_WINDOW_BITS) == Z_OK;
    } else if (is_zstd(head)) {
        unpacker->step = step_zstd;
        unpacker->zstd = ZSTD_createDStream();
        ready = unpacker->zstd && !ZSTD_isError(ZSTD_DCtx_setParameter(
                                      unpacker->zstd, ZSTD_d_windowLogMax, WINDOW_LOG_MAX));
    }
    if (ready)
        return unpacker;
    unpacker_free(unpacker);
    return NULL;
}

void unpacker_free(struct unpacker *unpacker)
{
    if (!unpacker)
        return;
    if (unpacker->step == step_gzip)
        inflateEnd(&unpacker->gzip);
    ZSTD_freeDStream(unpacker->zstd);
    free(unpacker);
}

size_t unpacker_run(struct unpacker *unpacker, struct re_bytes *packed, uint8_t *out, size_t room,
                    struct error *problem)
{
    size_t count;

    problem->text[0] = '\0';
    do
        count = unpacker->step(unpacker, packed, out, room, problem);
    while (count == 0 && packed->length > 0 && !problem->text[0]);
    return count;
}

bool unpacker_may_end(const struct unpacker *unpacker)
{
    return !unpacker->in_frame;
}

const char *unpacker_command_for(struct re_bytes head)
{
    const struct {
        struct re_bytes magic;
        const char *command;
    } formats[] = {
        {MAGIC("\3757zXZ\0"), "xz -dc"},
        {MAGIC("\x5d\0\0"), "xz -dc"}, /* its forerunner, lzma */
        {MAGIC("BZh"), "bzip2 -dc"},
        {MAGIC("\x04\x22\x4d\x18"), "lz4 -dc"},
        {MAGIC("\x02\x21\x4c\x18"), "lz4 -dc"},
        {MAGIC("LZIP"), "lzip -dc"},
        {MAGIC("\x89LZO"), "lzop -dc"},
        {MAGIC("\x1f\x9d"), "gzip -dc"}, /* compress(1) */
        {MAGIC("PK\x03\x04"), "unzip -p"},
        {MAGIC("7z\xbc\xaf\x27\x1c"), "7z e -so"},
    };

    for (size_t i = 0; i < RE_COUNT(formats); i++) {
        if (begins_with(head, formats[i].magic))
            return formats[i].command;
    }
    return NULL;
}
