/* zstd for literals, with as much effort as the processor can spare. */
#ifndef LIBRE_COMPRESSOR_H
#define LIBRE_COMPRESSOR_H

#include <zstd.h>

#include "libre/kernels.h"
#include "libre/protocol.h"
#include "libre/settings.h"
#include "libre/wire.h"

enum {
    RE_ZSTD_MAGIC_SIZE = 4, /* begins every zstd frame, so it is left off the wire */
};

struct re_compressor {
    ZSTD_CCtx *packer;
    ZSTD_DCtx *unpacker;
    size_t effort; /* a step on the ladder that `compress = auto` climbs */
    re_time window_began;
    re_time busy;
    uint8_t frame[RE_ZSTD_MAGIC_SIZE + RE_SLICE_MAX];
};

/* How to compress some literals. */
struct re_effort {
    int level;        /* 0: not at all */
    uint32_t context; /* bytes of history that are worth loading first */
};

/* Free it also if this fails. */
bool re_compressor_init(struct re_compressor *compressor);
void re_compressor_free(struct re_compressor *compressor);

/* Tell it of all the thread's work. A thread that hardly rests is the bottleneck, not the link. */
void re_compressor_note_work(struct re_compressor *compressor, re_time began, re_time ended);

struct re_effort re_compressor_effort(const struct re_compressor *compressor,
                                      const struct re_kernels *kernels, enum re_compress mode,
                                      struct re_bytes literals);

/* Whether zstd would take these bytes for a trained dictionary, which a context must not be. */
bool re_context_is_reserved(struct re_bytes context);

/* The result is valid until the next call. It is empty unless it is shorter than `limit`. */
struct re_bytes re_compress(struct re_compressor *compressor, int level, struct re_bytes context,
                            struct re_bytes literals, size_t limit);

/* Fails on anything but one frame that fits `out`. */
bool re_decompress(struct re_compressor *compressor, struct re_bytes context,
                   struct re_bytes packed, struct re_writer *out);

#endif
