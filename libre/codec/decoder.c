#include "libre/codec/decoder.h"

/* The workspace's plan collects the runs, with their offsets in the payload. */
struct decoding {
    struct re_decoder *decoder;
    const struct re_slice_head *head;
    struct re_plan *plan;
    struct re_writer payload;
    struct re_repair *repair;
    bool missed;
};

/* Keeps later offsets right, so that one request can name all that is missing. */
static void leave_gap(struct decoding *decoding, size_t length)
{
    decoding->missed = true;
    re_write_fill(&decoding->payload, 0, length);
}

static bool digest_matches(struct re_bytes stretch, const uint8_t *wanted)
{
    uint8_t digest[RE_DIGEST_SIZE];

    return re_pieces_digest(stretch, digest) && memcmp(digest, wanted, sizeof digest) == 0;
}

static void copy_reference(struct decoding *decoding, struct re_instruction *instruction)
{
    struct re_mirror *mirror = &decoding->decoder->mirror;
    struct re_run *run = &instruction->run;
    bool proves = run->kind == RE_RUN_SKETCHED;
    const uint8_t *bytes = re_mirror_read(
        mirror, (struct re_holding){decoding->head->extent.generation, run->source, run->length},
        proves);

    if (bytes == NULL) {
        re_repair_add_page(decoding->repair, re_page_of(run->source));
        leave_gap(decoding, run->length);
    } else if (proves &&
               !digest_matches((struct re_bytes){bytes, run->length}, instruction->digest)) {
        leave_gap(decoding, run->length); /* the page is sound: the sender has guessed wrong */
    } else {
        re_write_bytes(&decoding->payload, bytes, run->length);
        run->recalled = re_mirror_was_recalled(mirror, run->source);
    }
}

/* Returns false if the names are malformed. */
static bool copy_pieces(struct decoding *decoding, struct re_instruction *instruction)
{
    struct re_writer *payload = &decoding->payload;
    size_t begin = payload->length;
    size_t first = decoding->plan->piece_count;
    size_t end = first + instruction->run.pieces;
    bool whole = true;

    for (size_t i = first; i < end; i++) {
        struct re_piece piece = re_slice_read_name(&instruction->names);
        const uint8_t *bytes;

        if (i >= RE_SLICE_PIECES || piece.length < RE_PIECE_MIN || piece.length > RE_PIECE_MAX)
            return false;
        bytes = re_catalog_find(decoding->decoder->mirror.catalog, &piece);
        if (bytes != NULL) {
            re_write_bytes(payload, bytes, piece.length);
            continue;
        }
        whole = false;
        re_repair_add_piece(decoding->repair, i);
        leave_gap(decoding, piece.length);
    }
    decoding->plan->piece_count = end;
    if (whole && !digest_matches((struct re_bytes){payload->data + begin, payload->length - begin},
                                 instruction->digest)) {
        decoding->missed = true;
        for (size_t i = first; i < end; i++)
            re_repair_add_piece(decoding->repair, i);
    }
    return true;
}

/* Every run is at least RE_RUN_MIN long, so the plan cannot fill up before the payload does. */
static bool execute(struct decoding *decoding, struct re_bytes program, struct re_bytes supply)
{
    struct re_reader instructions = re_reader(program.data, program.length);
    struct re_reader literals = re_reader(supply.data, supply.length);
    struct re_writer *payload = &decoding->payload;
    uint32_t expected = 0;

    while (instructions.left > 0) {
        struct re_instruction instruction;
        struct re_run *run = &instruction.run;
        struct re_bytes part;

        re_slice_read_instruction(&instructions, &expected, &instruction);
        part = re_read_bytes(&literals, instruction.literals);
        if (instructions.failed || literals.failed)
            return false;
        re_write_bytes(payload, part.data, part.length);
        run->offset = (uint32_t)payload->length;
        if (run->kind == RE_RUN_REFERENCE || run->kind == RE_RUN_SKETCHED)
            copy_reference(decoding, &instruction);
        else if (run->kind == RE_RUN_FILL)
            re_write_fill(payload, (uint8_t)run->source, run->length);
        else if (!copy_pieces(decoding, &instruction))
            return false;
        if (payload->failed)
            return false;
        run->length = (uint32_t)payload->length - run->offset;
        decoding->plan->runs[decoding->plan->run_count++] = *run;
    }
    re_write_bytes(payload, literals.at, literals.left);
    return !payload->failed;
}

/* Nothing tells which bytes were wrong, so the sender is asked to forget all that it used. */
static enum re_outcome suspect_all(const struct decoding *decoding)
{
    const struct re_plan *plan = decoding->plan;

    if (decoding->head->context_length > 0)
        re_repair_add_page(decoding->repair, re_page_of(decoding->head->context));
    for (size_t i = 0; i < plan->run_count; i++)
        if (plan->runs[i].kind == RE_RUN_REFERENCE)
            re_repair_add_page(decoding->repair, re_page_of(plan->runs[i].source));
    return RE_MISSED;
}

static enum re_outcome decompress(struct decoding *decoding, struct re_bytes *literals)
{
    struct re_workspace *workspace = decoding->decoder->workspace;
    const struct re_slice_head *head = decoding->head;
    struct re_writer unpacked = re_writer(workspace->literals, sizeof workspace->literals);
    struct re_bytes context = {NULL, head->context_length};

    if (context.length > 0) {
        context.data = re_mirror_read(
            &decoding->decoder->mirror,
            (struct re_holding){head->extent.generation, head->context, head->context_length},
            false);
        if (context.data == NULL)
            return suspect_all(decoding);
    }
    if (!re_decompress(&workspace->compressor, context, *literals, head->model != NULL, &unpacked))
        return context.length > 0 ? suspect_all(decoding) : RE_MALFORMED;
    *literals = re_written(&unpacked);
    return RE_DECODED;
}

static bool checksum_matches(const struct decoding *decoding)
{
    const struct re_slice_head *head = decoding->head;
    uint64_t checksum = decoding->decoder->workspace->kernels->checksum(decoding->payload.data,
                                                                        decoding->payload.length);

    return head->checksum == (head->model != NULL ? re_brief_checksum(head, checksum) : checksum);
}

static enum re_outcome rebuild(struct decoding *decoding, struct re_bytes instructions,
                               struct re_bytes literals)
{
    const struct re_slice_head *head = decoding->head;
    size_t packed = literals.length;
    enum re_outcome outcome = head->compressed ? decompress(decoding, &literals) : RE_DECODED;

    if (outcome != RE_DECODED)
        return outcome;
    if (!execute(decoding, instructions, literals))
        return RE_MALFORMED;
    if (decoding->missed)
        return RE_MISSED;
    if (re_slice_has_checksum(head) && !checksum_matches(decoding))
        return suspect_all(decoding);
    decoding->decoder->counters->compression_saved_bytes +=
        literals.length - RE_MIN(literals.length, packed);
    re_plan_count_savings(decoding->plan, decoding->decoder->counters);
    return RE_DECODED;
}

static bool store(const struct decoding *decoding, struct re_bytes payload)
{
    const struct re_plan *plan = decoding->plan;
    struct re_extent extent = decoding->head->extent;
    uint32_t stored = 0;
    size_t begin = 0;

    extent.length = (uint16_t)re_plan_stored_length(plan, (uint32_t)payload.length);
    if (decoding->head->spills != (re_extent_first(&extent) < extent.length))
        return false;
    for (size_t i = 0; i <= plan->run_count; i++) {
        const struct re_run *run = i < plan->run_count ? &plan->runs[i] : NULL;
        struct re_bytes stretch = {payload.data + begin,
                                   (run ? run->offset : payload.length) - begin};

        if (run != NULL && run->stored)
            continue;
        if (!re_mirror_write(&decoding->decoder->mirror, &extent, stored, stretch))
            return false;
        stored += (uint32_t)stretch.length;
        begin = run != NULL ? re_run_end(run) : payload.length;
    }
    return true;
}

/* The frame's headers, as they stand in the slice or as changes from its model. */
struct header {
    size_t length;
    struct re_bytes sent;
    struct re_changes changes;
};

static void read_header(struct re_reader *reader, const struct re_slice_head *head,
                        struct header *header)
{
    struct re_reader before = *reader;

    header->length = head->header_length;
    if (head->model != NULL)
        header->length = re_stencil_read_changes(&head->model->stencil, reader, &header->changes);
    else
        re_read_bytes(reader, header->length);
    header->sent = re_read_bytes(&before, before.left - reader->left);
}

/* Puts the headers before the payload that was rebuilt. */
static struct re_frame finish_frame(const struct decoding *decoding, const struct header *header)
{
    const struct re_slice_head *head = decoding->head;
    size_t payload = decoding->payload.length;
    uint8_t *bytes = decoding->decoder->workspace->frame;
    struct re_frame frame = {bytes, header->length + payload, .offload = head->offload};

    if (head->model != NULL)
        frame.offload = re_stencil_fill(&head->model->stencil, &header->changes, payload, bytes);
    else
        memcpy(bytes, header->sent.data, header->length);
    decoding->decoder->counters->header_saved_bytes +=
        header->length - RE_MIN(header->length, header->sent.length);
    return frame;
}

enum re_outcome re_decode(struct re_decoder *decoder, const struct re_slice_head *head,
                          struct re_reader *reader, struct re_decoded *decoded)
{
    struct re_workspace *workspace = decoder->workspace;
    struct re_bytes instructions = re_read_bytes(reader, head->instructions_length);
    struct decoding decoding = {decoder, head, &workspace->plan, .repair = &decoded->repair};
    struct re_bytes payload;
    struct header header;

    read_header(reader, head, &header);
    payload = re_read_bytes(reader, reader->left);
    if (reader->failed)
        return RE_MALFORMED;
    workspace->plan.run_count = workspace->plan.piece_count = 0;
    decoded->frame = (struct re_frame){header.sent.data, header.length + payload.length,
                                       .offload = head->offload};
    if (head->model != NULL || head->compressed || re_slice_has_checksum(head)) {
        enum re_outcome outcome;

        decoding.payload =
            re_writer(workspace->frame + header.length, RE_SLICE_MAX - header.length);
        decoded->repair = (struct re_repair){.number = head->number};
        outcome = rebuild(&decoding, instructions, payload);
        if (outcome != RE_DECODED)
            return outcome;
        decoded->frame = finish_frame(&decoding, &header);
        payload = re_written(&decoding.payload);
    }
    decoded->stored = !head->stores || store(&decoding, payload);
    return RE_DECODED;
}
