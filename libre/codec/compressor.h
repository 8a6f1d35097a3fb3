/* zstd for literals. */
#ifndef LIBRE_CODEC_COMPRESSOR_H
#define LIBRE_CODEC_COMPRESSOR_H

#include <zstd.h>

#include "libre/base/protocol.h"
#include "libre/base/wire.h"
#include "libre/sample/kernels.h"

enum {
    RE_ZSTD_MAGIC_SIZE = 4, /* begins every zstd frame, so it is left off the wire */
    RE_ZSTD_WRAPPING = 5,   /* the least that lies between that and a block's content */
};

struct re_compressor {
    ZSTD_CCtx *packer;
    ZSTD_DCtx *unpacker;
    uint8_t frame[RE_ZSTD_MAGIC_SIZE + RE_ZSTD_WRAPPING + RE_SLICE_MAX];
};

/* Free it also if this fails. */
bool re_compressor_init(struct re_compressor *compressor);
void re_compressor_free(struct re_compressor *compressor);

/* False for noise, and for a few bytes; fewer are worth it in a brief slice. */
bool re_is_worth_compressing(const struct re_kernels *kernels, struct re_bytes literals,
                             bool brief);

/* Whether zstd would take these bytes for a trained dictionary, which a context must not be. */
bool re_context_is_reserved(struct re_bytes context);

/* The result is valid until the next call. It is empty unless it is shorter than `limit`. */
struct re_bytes re_compress(struct re_compressor *compressor, int level, struct re_bytes context,
                            struct re_bytes literals, size_t limit);

/* The content of such a result's only block. Empty unless that is a compressed one. */
struct re_bytes re_bare_block(struct re_bytes packed);

/* Fails on anything but one frame, or one `bare` block, that fits `out`. */
bool re_decompress(struct re_compressor *compressor, struct re_bytes context,
                   struct re_bytes packed, bool bare, struct re_writer *out);

#endif
