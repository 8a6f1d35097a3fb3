/*
 * What a sender is told of a page that only the receiver has: blocks cut by content, a cheap key
 * for each, and the page's strong hooks. Like a locator, a key finds a block but proves nothing.
 */
#ifndef LIBRE_CODEC_SKETCH_H
#define LIBRE_CODEC_SKETCH_H

#include "libre/sample/hooks.h"

struct re_sketch {
    bool foreign; /* the page is another peer's, so only whole blocks may be used */
    uint32_t block_count;
    uint32_t hook_count;
    uint32_t bounds[RE_SKETCH_BLOCKS + 1]; /* where each block begins, and the last ends */
    uint32_t keys[RE_SKETCH_BLOCKS];
    uint64_t hooks[RE_SKETCH_HOOKS];
};

/* For 1 to RE_PAGE_SIZE bytes. */
void re_sketch_make(const struct re_kernels *kernels, struct re_bytes page,
                    struct re_sketch *sketch);

/* Whether [begin, end) consists of whole blocks of the page, and has RE_BLOCK_MIN bytes. */
bool re_sketch_is_whole(struct re_bytes page, size_t begin, size_t end);

/* The first place from `from` on at which a block may begin; without one, the end of the bytes. */
size_t re_block_anchor(struct re_bytes bytes, size_t from);
size_t re_block_end(struct re_bytes bytes, size_t begin);
uint32_t re_block_key(const struct re_kernels *kernels, const uint8_t *block, size_t length);

void re_sketch_write(struct re_writer *writer, const struct re_sketch *sketch);
void re_sketch_read(struct re_reader *reader, struct re_sketch *sketch);

#endif
