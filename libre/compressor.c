#include "libre/compressor.h"

#include "libre/sampler.h"
#include "libre/util.h"

enum {
    LITERALS_MIN = 48,
    SAMPLE_SIZE = 512,
    SAMPLE_STEP = 4096,
    CONTEXT_MIN = 4096,
    CONTEXT_FACTOR = 8, /* loading a context costs time by its size, however few the literals */
    BUSY_PERCENT = 75,
    SPARE_PERCENT = 40,
    STEADY_EFFORT = 3, /* of `compress = always`, and the first of `auto` */
};

#define LOAD_WINDOW (10 * RE_MILLISECOND)

static const struct re_effort ladder[] = {
    {0, 0}, {1, 0}, {3, CONTEXT_MIN}, {5, RE_CONTEXT_MAX}, {7, RE_CONTEXT_MAX},
};

bool re_compressor_init(struct re_compressor *compressor)
{
    compressor->packer = ZSTD_createCCtx();
    compressor->unpacker = ZSTD_createDCtx();
    compressor->effort = STEADY_EFFORT;
    compressor->window_began = compressor->busy = 0;
    return compressor->packer != NULL && compressor->unpacker != NULL;
}

void re_compressor_free(struct re_compressor *compressor)
{
    ZSTD_freeCCtx(compressor->packer);
    ZSTD_freeDCtx(compressor->unpacker);
}

void re_compressor_note_work(struct re_compressor *compressor, re_time began, re_time ended)
{
    re_time window = ended - compressor->window_began;
    uint64_t percent;

    compressor->busy += ended - began;
    if (window < LOAD_WINDOW)
        return;
    percent = 100 * compressor->busy / window;
    if (percent > BUSY_PERCENT && compressor->effort > 0)
        compressor->effort--;
    else if (percent < SPARE_PERCENT)
        compressor->effort =
            RE_MIN(compressor->effort + window / LOAD_WINDOW, RE_COUNT(ladder) - 1);
    compressor->window_began = ended;
    compressor->busy = 0;
}

static bool is_all_noise(const struct re_kernels *kernels, struct re_bytes literals)
{
    size_t length = RE_MIN(literals.length, SAMPLE_SIZE);

    for (size_t at = 0; at + length <= literals.length; at += SAMPLE_STEP)
        if (!re_is_noise(kernels->census(literals.data + at, length), length))
            return false;
    return true;
}

struct re_effort re_compressor_effort(const struct re_compressor *compressor,
                                      const struct re_kernels *kernels, enum re_compress mode,
                                      struct re_bytes literals)
{
    struct re_effort effort = ladder[mode == RE_COMPRESS_AUTO ? compressor->effort : STEADY_EFFORT];

    if (mode == RE_COMPRESS_NEVER || effort.level == 0 || literals.length < LITERALS_MIN ||
        is_all_noise(kernels, literals))
        return ladder[0];
    effort.context =
        (uint32_t)RE_MIN(effort.context, CONTEXT_MIN + CONTEXT_FACTOR * literals.length);
    return effort;
}

bool re_context_is_reserved(struct re_bytes context)
{
    return context.length >= RE_ZSTD_MAGIC_SIZE &&
           re_load32_little(context.data) == ZSTD_MAGIC_DICTIONARY;
}

struct re_bytes re_compress(struct re_compressor *compressor, int level, struct re_bytes context,
                            struct re_bytes literals, size_t limit)
{
    size_t size = ZSTD_compress_usingDict(compressor->packer, compressor->frame,
                                          sizeof compressor->frame, literals.data, literals.length,
                                          context.data, context.length, level);

    if (ZSTD_isError(size) || size - RE_ZSTD_MAGIC_SIZE >= limit)
        return (struct re_bytes){0};
    return (struct re_bytes){compressor->frame + RE_ZSTD_MAGIC_SIZE, size - RE_ZSTD_MAGIC_SIZE};
}

bool re_decompress(struct re_compressor *compressor, struct re_bytes context,
                   struct re_bytes packed, struct re_writer *out)
{
    struct re_writer frame = re_writer(compressor->frame, sizeof compressor->frame);
    size_t size;

    re_write_fixed(&frame, __builtin_bswap32(ZSTD_MAGICNUMBER), RE_ZSTD_MAGIC_SIZE);
    re_write_bytes(&frame, packed.data, packed.length);
    if (frame.failed || re_context_is_reserved(context) ||
        ZSTD_findFrameCompressedSize(frame.data, frame.length) != frame.length)
        return false;
    size = ZSTD_decompress_usingDict(compressor->unpacker, out->data, out->size, frame.data,
                                     frame.length, context.data, context.length);
    if (ZSTD_isError(size))
        return false;
    out->length = size;
    return true;
}
