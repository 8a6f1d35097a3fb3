/*
 * What the feature "brief" adds to slices: a short head, which counts from an earlier slice that
 * both ends keep, and the marks that may stand before any head.
 */
#ifndef LIBRE_CODEC_BRIEF_H
#define LIBRE_CODEC_BRIEF_H

#include "libre/base/stencil.h"
#include "libre/codec/slice.h"

/* What is kept of that earlier slice. */
struct re_model {
    uint64_t number;
    uint64_t generation;
    uint16_t page;
    struct re_stencil stencil;
};

struct re_marks {
    bool bundled; /* the payload is a row of frames */
    bool poses;   /* the slice becomes the model in this slot */
    uint8_t slot;
    struct re_waybill waybill; /* needs the feature "detours" */
};

/* For a coded slice whose layout fits a stencil. */
struct re_model re_model_of(const struct re_slice_head *head, const struct re_slice *slice,
                            const struct re_layout *layout);

void re_marks_write(struct re_writer *writer, struct re_marks marks);
struct re_marks re_marks_read(struct re_reader *reader);

/* For a head with a model. Of its checksum only re_brief_checksum() is sent. */
void re_brief_write_head(struct re_writer *writer, const struct re_slice_head *head);
uint64_t re_brief_checksum(const struct re_slice_head *head, uint64_t checksum);

/* Reads nothing. Returns false unless a brief head comes next. */
bool re_brief_peek_slot(struct re_reader reader, uint8_t *slot);
void re_brief_read_head(struct re_reader *reader, const struct re_model *model,
                        struct re_slice_head *head);

#endif
