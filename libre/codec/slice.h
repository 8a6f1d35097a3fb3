/* The format of a slice: a head, instructions, the frame's headers, and literals. */
#ifndef LIBRE_CODEC_SLICE_H
#define LIBRE_CODEC_SLICE_H

#include "libre/base/offload.h"
#include "libre/cache/extent.h"
#include "libre/codec/plan.h"

/* A slice that is not coded has only the offload, and then the frame as it is. */
struct re_slice_head {
    const struct re_model *model; /* of a brief slice, which has changes in place of a header */
    uint8_t slot;                 /* the model's */
    struct re_offload offload;
    bool coded;
    bool stores;
    bool spills;
    bool compressed;
    uint64_t number;
    uint64_t floor; /* the sender needs no news of lower numbers */
    size_t header_length;
    struct re_extent extent; /* the generation always counts; the length is not sent */
    uint32_t context;        /* the position of the bytes that zstd was shown first */
    uint32_t context_length;
    size_t instructions_length;
    uint64_t checksum; /* of the payload, if there are instructions or a context */
};

/* So many literals, and then a run. */
struct re_instruction {
    uint32_t literals;
    struct re_run run;      /* without its offset; a named run's length is not sent */
    struct re_reader names; /* of a named run: read them with re_slice_read_name() */
    const uint8_t *digest;
};

bool re_slice_has_checksum(const struct re_slice_head *head);
void re_slice_write_head(struct re_writer *writer, const struct re_slice_head *head);
void re_slice_read_head(struct re_reader *reader, struct re_slice_head *head);

/* Fails only if a digest cannot be made. */
bool re_slice_write_instructions(struct re_writer *writer, const struct re_plan *plan,
                                 const uint8_t *payload);

/* `expected` starts at 0 in each slice, and carries what positions are relative to. */
void re_slice_read_instruction(struct re_reader *reader, uint32_t *expected,
                               struct re_instruction *instruction);
struct re_piece re_slice_read_name(struct re_reader *names);

#endif
