/* Content-defined pieces, which every peer cuts and names alike. */
#ifndef LIBRE_SUMMARY_PIECES_H
#define LIBRE_SUMMARY_PIECES_H

#include "libre/base/protocol.h"
#include "libre/base/wire.h"
#include "libre/sample/kernels.h"

struct re_piece {
    uint64_t locator; /* a cheap hash, that finds a piece but proves nothing */
    uint16_t offset;
    uint16_t length;
    uint8_t filter; /* for the sender: which filter claims it */
};

/* Cuts data[begin, end), leaving out the partial pieces at both ends. Returns how many. */
size_t re_pieces_cut(const struct re_kernels *kernels, const uint8_t *data, size_t begin,
                     size_t end, struct re_piece *pieces, size_t room);

uint64_t re_piece_locator(const struct re_kernels *kernels, const uint8_t *data, size_t length);

/* What a filter is told of a piece. */
uint32_t re_piece_key(uint64_t locator);

/* SHA-256, cut short. Fails only without memory. */
bool re_pieces_digest(struct re_bytes stretch, uint8_t digest[RE_DIGEST_SIZE]);

#endif
