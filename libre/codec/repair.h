/* A repair request: what the decoder lacked to rebuild a slice. */
#ifndef LIBRE_CODEC_REPAIR_H
#define LIBRE_CODEC_REPAIR_H

#include "libre/base/protocol.h"
#include "libre/base/wire.h"

struct re_repair {
    uint64_t number;
    size_t page_count;
    uint16_t pages[RE_REPAIR_PAGES];           /* that were missing or wrong */
    uint8_t pieces[(RE_SLICE_PIECES + 7) / 8]; /* a bit for each name that was missing or wrong */
};

void re_repair_add_page(struct re_repair *repair, uint32_t page);
void re_repair_add_piece(struct re_repair *repair, size_t index);
bool re_repair_has_piece(const struct re_repair *repair, size_t index);
void re_repair_write(struct re_writer *writer, const struct re_repair *repair);
bool re_repair_read(struct re_bytes value, struct re_repair *repair);

#endif
