#include "libre/summary/pieces.h"

#include <openssl/sha.h>

#include "libre/base/util.h"

/* The first anchor in [begin, end), or `end`. */
static size_t next_anchor(const struct re_kernels *kernels, const uint8_t *data, size_t begin,
                          size_t end)
{
    struct re_anchor_search search = {data, begin, end, re_anchor_threshold(RE_PIECE_PERIOD)};
    uint32_t anchor;

    return begin < end && kernels->anchors(&search, &anchor, 1) == 1 ? anchor : end;
}

size_t re_pieces_cut(const struct re_kernels *kernels, const uint8_t *data, size_t begin,
                     size_t end, struct re_piece *pieces, size_t room)
{
    size_t last = end - RE_MIN(end, RE_ANCHOR_WIDTH - 1);
    size_t from = next_anchor(kernels, data, begin, last);
    size_t count = 0;

    while (count < room) {
        size_t to =
            next_anchor(kernels, data, from + RE_PIECE_MIN, RE_MIN(from + RE_PIECE_MAX, last));

        if (to == last)
            break;
        pieces[count++] = (struct re_piece){
            .locator = re_piece_locator(kernels, data + from, to - from),
            .offset = (uint16_t)from,
            .length = (uint16_t)(to - from),
        };
        from = to;
    }
    return count;
}

uint64_t re_piece_locator(const struct re_kernels *kernels, const uint8_t *data, size_t length)
{
    return kernels->checksum(data, length) >> (64 - 8 * RE_LOCATOR_SIZE);
}

uint32_t re_piece_key(uint64_t locator)
{
    return (uint32_t)(locator >> 8 * (RE_LOCATOR_SIZE - RE_FILTER_KEY_SIZE));
}

bool re_pieces_digest(struct re_bytes stretch, uint8_t digest[RE_DIGEST_SIZE])
{
    uint8_t whole[SHA256_DIGEST_LENGTH];

    if (SHA256(stretch.data, stretch.length, whole) == NULL)
        return false;
    memcpy(digest, whole, RE_DIGEST_SIZE);
    return true;
}
