#include "libre/codec/compressor.h"

#include "libre/base/util.h"
#include "libre/sample/sampler.h"

enum {
    LITERALS_MIN = 48,
    BRIEF_LITERALS_MIN = 16,
    SAMPLE_SIZE = 512,
    SAMPLE_STEP = 4096,

    /* From RFC 8878, 3.1.1. */
    SINGLE_SEGMENT = 0x20,
    CONTENT_SIZE_SHIFT = 6,
    WINDOW_OF_128_KIB = 7 << 3,
    BLOCK_HEADER = 3,
    LAST_COMPRESSED_BLOCK = 2 << 1 | 1,
    BLOCK_SIZE_SHIFT = 3,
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

bool re_is_worth_compressing(const struct re_kernels *kernels, struct re_bytes literals, bool brief)
{
    size_t length = RE_MIN(literals.length, SAMPLE_SIZE);

    /* So few bytes do not show whether they are noise. */
    if (length < LITERALS_MIN)
        return brief && length >= BRIEF_LITERALS_MIN;
    for (size_t at = 0; at + length <= literals.length; at += SAMPLE_STEP)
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

static uint32_t block_header(size_t length)
{
    return __builtin_bswap32((uint32_t)length << BLOCK_SIZE_SHIFT | LAST_COMPRESSED_BLOCK) >> 8;
}

/* Our frames have neither a dictionary's name nor a checksum. */
struct re_bytes re_bare_block(struct re_bytes packed)
{
    struct re_reader reader = re_reader(packed.data, packed.length);
    uint64_t descriptor = re_read_fixed(&reader, 1);
    uint64_t size_field = descriptor >> CONTENT_SIZE_SHIFT;
    uint64_t header;

    if (reader.failed)
        return packed;
    re_read_bytes(&reader, size_field == 0 || !(descriptor & SINGLE_SEGMENT));
    re_read_bytes(&reader, size_field == 0 ? 0 : (size_t)1 << size_field);
    header = re_read_fixed(&reader, BLOCK_HEADER);
    return re_read_bytes(&reader, header == block_header(reader.left) ? reader.left : 0);
}

bool re_decompress(struct re_compressor *compressor, struct re_bytes context,
                   struct re_bytes packed, bool bare, struct re_writer *out)
{
    struct re_writer frame = re_writer(compressor->frame, sizeof compressor->frame);
    size_t size;

    re_write_fixed(&frame, __builtin_bswap32(ZSTD_MAGICNUMBER), RE_ZSTD_MAGIC_SIZE);
    if (bare) {
        re_write_fixed(&frame, WINDOW_OF_128_KIB, 2);
        re_write_fixed(&frame, block_header(packed.length), BLOCK_HEADER);
    }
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
