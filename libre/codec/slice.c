#include "libre/codec/slice.h"

enum {
    FLAG_CODED = 0x01,
    FLAG_PARTIAL = 0x02,
    SEGMENTATION_SHIFT = 2,
    SEGMENTATION_MASK = 3,
    FLAG_ECN = 0x10,
    FLAG_STORES = 0x20,
    FLAG_COMPRESSED = 0x40,
    FLAG_CONTEXT = 0x80,

    KIND_MASK = 3,
    RUN_STORED = 4,
    LITERALS_SHIFT = 3,
    NAME_SIZE = RE_LOCATOR_SIZE + 2,
};

static const uint64_t NUMBER_MAX = UINT64_C(1) << 62;

bool re_slice_has_checksum(const struct re_slice_head *head)
{
    return head->instructions_length > 0 || head->context_length > 0;
}

static unsigned flags_of(const struct re_slice_head *head)
{
    return (head->coded ? FLAG_CODED : 0U) | (head->offload.partial ? FLAG_PARTIAL : 0U) |
           (unsigned)head->offload.segmentation << SEGMENTATION_SHIFT |
           (head->offload.ecn ? FLAG_ECN : 0U) | (head->stores ? FLAG_STORES : 0U) |
           (head->compressed ? FLAG_COMPRESSED : 0U) |
           (head->context_length > 0 ? FLAG_CONTEXT : 0U);
}

static void write_coding(struct re_writer *writer, const struct re_slice_head *head)
{
    const struct re_extent *extent = &head->extent;

    re_write_varint(writer, head->number);
    re_write_varint(writer, head->number - head->floor);
    re_write_varint(writer, head->header_length);
    re_write_varint(writer, extent->generation);
    if (head->stores) {
        re_write_varint(writer, (uint64_t)re_page_of(extent->position) << 1 | head->spills);
        re_write_fixed(writer, re_offset_of(extent->position), 2);
    }
    if (head->spills)
        re_write_varint(writer, extent->next_page);
    if (head->context_length > 0) {
        re_write_fixed(writer, head->context, 4);
        re_write_varint(writer, head->context_length);
    }
    re_write_varint(writer, head->instructions_length);
    if (re_slice_has_checksum(head))
        re_write_fixed(writer, head->checksum, sizeof head->checksum);
}

void re_slice_write_head(struct re_writer *writer, const struct re_slice_head *head)
{
    re_write_fixed(writer, flags_of(head), 1);
    if (head->offload.partial) {
        re_write_varint(writer, head->offload.checksum_start);
        re_write_varint(writer, head->offload.checksum_offset);
    }
    if (head->offload.segmentation != RE_UNSEGMENTED)
        re_write_varint(writer, head->offload.segment_size);
    if (head->coded)
        write_coding(writer, head);
}

static uint16_t read_short(struct re_reader *reader)
{
    return (uint16_t)re_read_varint(reader, UINT16_MAX);
}

static void read_coding(struct re_reader *reader, uint64_t flags, struct re_slice_head *head)
{
    struct re_extent *extent = &head->extent;

    head->stores = flags & FLAG_STORES;
    head->compressed = flags & FLAG_COMPRESSED;
    head->number = re_read_varint(reader, NUMBER_MAX);
    head->floor = head->number - re_read_varint(reader, head->number);
    head->header_length = read_short(reader);
    extent->generation = re_read_varint(reader, NUMBER_MAX);
    if (head->stores) {
        uint32_t page = (uint32_t)re_read_varint(reader, 2 * RE_HISTORY_PAGES - 1);

        head->spills = page & 1;
        extent->position = re_position(page >> 1, (uint32_t)re_read_fixed(reader, 2));
    }
    if (head->spills)
        extent->next_page = read_short(reader);
    if (flags & FLAG_CONTEXT) {
        head->context = (uint32_t)re_read_fixed(reader, 4);
        head->context_length = (uint32_t)re_read_varint(reader, RE_CONTEXT_MAX);
    }
    head->instructions_length = read_short(reader);
    if (re_slice_has_checksum(head))
        head->checksum = re_read_fixed(reader, sizeof head->checksum);
}

void re_slice_read_head(struct re_reader *reader, struct re_slice_head *head)
{
    uint64_t flags = re_read_fixed(reader, 1);

    *head = (struct re_slice_head){
        .coded = flags & FLAG_CODED,
        .offload.partial = flags & FLAG_PARTIAL,
        .offload.ecn = flags & FLAG_ECN,
        .offload.segmentation = flags >> SEGMENTATION_SHIFT & SEGMENTATION_MASK,
    };
    if (head->offload.segmentation > RE_TSO_IPV6)
        re_read_fail(reader);
    if (head->offload.partial) {
        head->offload.checksum_start = read_short(reader);
        head->offload.checksum_offset = read_short(reader);
    }
    if (head->offload.segmentation != RE_UNSEGMENTED)
        head->offload.segment_size = read_short(reader);
    if (head->coded)
        read_coding(reader, flags, head);
}

static bool has_digest(const struct re_run *run)
{
    return run->kind == RE_RUN_NAMED || run->kind == RE_RUN_SKETCHED;
}

static bool write_digest(struct re_writer *writer, const struct re_run *run, const uint8_t *payload)
{
    uint8_t digest[RE_DIGEST_SIZE];

    if (!re_pieces_digest((struct re_bytes){payload + run->offset, run->length}, digest))
        return false;
    re_write_bytes(writer, digest, sizeof digest);
    return true;
}

static void write_names(struct re_writer *writer, const struct re_plan *plan,
                        const struct re_run *run)
{
    re_write_varint(writer, run->pieces);
    for (size_t i = run->source; i < run->source + run->pieces; i++) {
        re_write_fixed(writer, plan->pieces[i].locator, RE_LOCATOR_SIZE);
        re_write_fixed(writer, plan->pieces[i].length, 2);
    }
}

static void write_source(struct re_writer *writer, const struct re_run *run, uint32_t *expected)
{
    re_write_varint(writer, run->length);
    if (run->kind == RE_RUN_FILL) {
        re_write_fixed(writer, run->source, 1);
    } else {
        re_write_varint(writer, re_zigzag(run->source - *expected));
        *expected = run->source;
    }
    *expected += run->length;
}

bool re_slice_write_instructions(struct re_writer *writer, const struct re_plan *plan,
                                 const uint8_t *payload)
{
    uint32_t covered = 0;
    uint32_t expected = 0;

    for (const struct re_run *run = plan->runs; run < plan->runs + plan->run_count; run++) {
        uint32_t literals = run->offset - covered;

        covered = re_run_end(run);
        expected += literals;
        re_write_varint(writer,
                        literals << LITERALS_SHIFT | (run->stored ? RUN_STORED : 0U) | run->kind);
        if (run->kind == RE_RUN_NAMED)
            write_names(writer, plan, run);
        else
            write_source(writer, run, &expected);
        if (has_digest(run) && !write_digest(writer, run, payload))
            return false;
    }
    return true;
}

static void read_names(struct re_reader *reader, struct re_instruction *instruction)
{
    struct re_bytes names;

    instruction->run.pieces = (uint16_t)re_read_varint(reader, RE_SLICE_PIECES);
    names = re_read_bytes(reader, (size_t)instruction->run.pieces * NAME_SIZE);
    instruction->names = re_reader(names.data, names.length);
    if (instruction->run.pieces == 0)
        re_read_fail(reader);
}

static void read_source(struct re_reader *reader, uint32_t *expected, struct re_run *run)
{
    run->length = read_short(reader);
    if (run->kind == RE_RUN_FILL) {
        run->source = (uint32_t)re_read_fixed(reader, 1);
    } else {
        run->source = *expected + re_unzigzag((uint32_t)re_read_varint(reader, UINT32_MAX));
        *expected = run->source;
    }
    *expected += run->length;
    if (run->length < RE_RUN_MIN)
        re_read_fail(reader);
}

void re_slice_read_instruction(struct re_reader *reader, uint32_t *expected,
                               struct re_instruction *instruction)
{
    uint32_t first = (uint32_t)re_read_varint(reader, (uint64_t)RE_SLICE_MAX << LITERALS_SHIFT);
    struct re_run *run = &instruction->run;

    instruction->literals = first >> LITERALS_SHIFT;
    *run = (struct re_run){.kind = first & KIND_MASK, .stored = first & RUN_STORED};
    *expected += instruction->literals;
    if (run->kind == RE_RUN_NAMED)
        read_names(reader, instruction);
    else
        read_source(reader, expected, run);
    if (has_digest(run))
        instruction->digest = re_read_bytes(reader, RE_DIGEST_SIZE).data;
}

struct re_piece re_slice_read_name(struct re_reader *names)
{
    struct re_piece piece = {.locator = re_read_fixed(names, RE_LOCATOR_SIZE)};

    piece.length = (uint16_t)re_read_fixed(names, 2);
    return piece;
}
