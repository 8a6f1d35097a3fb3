#include "libre/codec/compressor.h"

#include "libre/base/util.h"
#include "libre/sample/sampler.h"

enum {
    LITERALS_MIN = 48,
    SAMPLE_SIZE = 512,
    SAMPLE_STEP = 4096,
};

bool re_compressor_init(struct re_compressor *compressor)
{
    compressor->packer = ZSTD_createCCtx();
    compressor->unpacker = ZSTD_createDCtx();
    return compressor->packer != NULL && compressor->unpacker != NULL;
}

void re_compressor_free(struct re_compressor *compressor)
{
    ZSTD_freeCCtx(compressor->packer);
    ZSTD_freeDCtx(compressor->unpacker);
}

bool re_is_worth_compressing(const struct re_kernels *kernels, struct re_bytes literals)
{
    size_t length = RE_MIN(literals.length, SAMPLE_SIZE);

    for (size_t at = 0; length >= LITERALS_MIN && at + length <= literals.length; at += SAMPLE_STEP)
        if (!re_is_noise(kernels->census(literals.data + at, length), length))
            return true;
    return false;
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
