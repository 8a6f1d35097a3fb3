#include "libre/codec/sketch.h"

#include "libre/base/util.h"
#include "libre/sample/wide.h"

size_t re_block_anchor(struct re_bytes bytes, size_t from)
{
    size_t end = bytes.length - RE_MIN(bytes.length, RE_WIDE_WIDTH - 1);
    struct re_anchor_search search = {bytes.data, from, end, re_anchor_threshold(RE_BLOCK_PERIOD)};
    uint32_t anchor;

    return re_wide_anchors(&search, &anchor, 1) == 1 ? anchor : bytes.length;
}

size_t re_block_end(struct re_bytes bytes, size_t begin)
{
    bytes.length = RE_MIN(bytes.length, begin + RE_BLOCK_MAX);
    return re_block_anchor(bytes, begin + RE_BLOCK_MIN);
}

uint32_t re_block_key(const struct re_kernels *kernels, const uint8_t *block, size_t length)
{
    return (uint32_t)(kernels->checksum(block, length) >> (64 - 8 * RE_BLOCK_KEY_SIZE));
}

/* A short block at the end would give its bytes away to whoever tries keys. */
static size_t next_bound(struct re_bytes page, size_t begin)
{
    size_t end = re_block_end(page, begin);

    return page.length - end < RE_BLOCK_MIN ? page.length : end;
}

void re_sketch_make(const struct re_kernels *kernels, struct re_bytes page,
                    struct re_sketch *sketch)
{
    *sketch = (struct re_sketch){0};
    for (size_t begin = 0, end; begin < page.length; begin = end) {
        end = next_bound(page, begin);
        sketch->keys[sketch->block_count++] = re_block_key(kernels, page.data + begin, end - begin);
        sketch->bounds[sketch->block_count] = (uint32_t)end;
    }
    sketch->hook_count = (uint32_t)re_hooks_find(kernels, page, sketch->hooks, RE_SKETCH_HOOKS);
    sketch->hook_count = (uint32_t)re_hooks_strong(sketch->hooks, sketch->hook_count);
}

bool re_sketch_is_whole(struct re_bytes page, size_t begin, size_t end)
{
    size_t bound = 0;

    if (end < begin + RE_BLOCK_MIN || end > page.length)
        return false;
    while (bound < begin)
        bound = next_bound(page, bound);
    if (bound != begin)
        return false;
    while (bound < end)
        bound = next_bound(page, bound);
    return bound == end;
}

void re_sketch_write(struct re_writer *writer, const struct re_sketch *sketch)
{
    re_write_varint(writer, (uint64_t)sketch->block_count << 1 | sketch->foreign);
    for (size_t i = 0; i < sketch->block_count; i++) {
        re_write_fixed(writer, sketch->bounds[i + 1] - sketch->bounds[i], 2);
        re_write_fixed(writer, sketch->keys[i], RE_BLOCK_KEY_SIZE);
    }
    for (size_t i = 0; i < sketch->hook_count; i++)
        re_write_fixed(writer, sketch->hooks[i], sizeof *sketch->hooks);
}

void re_sketch_read(struct re_reader *reader, struct re_sketch *sketch)
{
    uint32_t first = (uint32_t)re_read_varint(reader, 2 * RE_SKETCH_BLOCKS + 1);

    *sketch = (struct re_sketch){.foreign = first & 1, .block_count = first >> 1};
    for (size_t i = 0; i < sketch->block_count; i++) {
        uint32_t length = (uint32_t)re_read_fixed(reader, 2);

        sketch->bounds[i + 1] = sketch->bounds[i] + length;
        sketch->keys[i] = (uint32_t)re_read_fixed(reader, RE_BLOCK_KEY_SIZE);
        if (length < RE_BLOCK_MIN && sketch->block_count > 1)
            re_read_fail(reader);
    }
    while (!reader->failed && reader->left > 0 && sketch->hook_count < RE_SKETCH_HOOKS)
        sketch->hooks[sketch->hook_count++] = re_read_fixed(reader, sizeof *sketch->hooks);
    if (sketch->bounds[sketch->block_count] == 0 ||
        sketch->bounds[sketch->block_count] > RE_PAGE_SIZE)
        re_read_fail(reader);
}
