#include "libre/codec/brief.h"

#include "libre/base/util.h"

enum {
    FLAG_CODED = 0x01,
    FLAG_MOVED = 0x02,
    BRIEF = 0x0c, /* in a long head, a kind of segmentation that does not exist */
    FLAG_INSTRUCTIONS = 0x10,
    FLAG_STORES = 0x20,
    FLAG_COMPRESSED = 0x40,
    FLAG_CONTEXT = 0x80,

    /* No head begins so: these have flags that only a coded one may have. */
    MARK_POSES = BRIEF | FLAG_CONTEXT,
    MARK_BUNDLED = BRIEF | FLAG_COMPRESSED,
    MARK_FOR = BRIEF | FLAG_STORES,
    MARK_FROM = BRIEF | FLAG_INSTRUCTIONS,
    MARK_TURNS = BRIEF | FLAG_MOVED,
};

static const uint64_t NUMBER_MAX = UINT64_C(1) << 62;

struct re_model re_model_of(const struct re_slice_head *head, const struct re_slice *slice,
                            const struct re_layout *layout)
{
    return (struct re_model){
        .number = head->number,
        .generation = head->extent.generation,
        .page = head->stores ? (uint16_t)re_page_of(head->extent.position) : 0,
        .stencil = re_stencil_cut(slice, layout),
    };
}

static void write_waybill(struct re_writer *writer, const struct re_waybill *waybill)
{
    if (waybill->kind == RE_FOR || waybill->kind == RE_FROM) {
        re_write_fixed(writer, waybill->kind == RE_FOR ? MARK_FOR : MARK_FROM, 1);
        re_write_fixed(writer, waybill->host, sizeof waybill->host);
    }
    if (waybill->turns) {
        re_write_fixed(writer, MARK_TURNS, 1);
        re_write_fixed(writer, waybill->after, sizeof waybill->after);
    }
}

void re_marks_write(struct re_writer *writer, struct re_marks marks)
{
    write_waybill(writer, &marks.waybill);
    if (marks.bundled)
        re_write_fixed(writer, MARK_BUNDLED, 1);
    if (marks.poses) {
        re_write_fixed(writer, MARK_POSES, 1);
        re_write_fixed(writer, marks.slot, 1);
    }
}

static bool take_mark(struct re_reader *reader, unsigned mark)
{
    struct re_reader ahead = *reader;

    if (re_read_fixed(&ahead, 1) != mark)
        return false;
    *reader = ahead;
    return true;
}

static struct re_waybill read_waybill(struct re_reader *reader)
{
    struct re_waybill waybill = {0};

    if (take_mark(reader, MARK_FOR))
        waybill.kind = RE_FOR;
    else if (take_mark(reader, MARK_FROM))
        waybill.kind = RE_FROM;
    if (waybill.kind != RE_OWN)
        waybill.host = re_read_fixed(reader, sizeof waybill.host);
    waybill.turns = take_mark(reader, MARK_TURNS);
    if (waybill.turns)
        waybill.after = (uint32_t)re_read_fixed(reader, sizeof waybill.after);
    return waybill;
}

struct re_marks re_marks_read(struct re_reader *reader)
{
    struct re_marks marks = {.waybill = read_waybill(reader)};

    marks.bundled = take_mark(reader, MARK_BUNDLED);
    if (marks.bundled && (marks.waybill.kind != RE_OWN || marks.waybill.turns))
        re_read_fail(reader);
    marks.poses = take_mark(reader, MARK_POSES);
    if (marks.poses)
        marks.slot = (uint8_t)re_read_fixed(reader, 1);
    return marks;
}

static size_t checksum_size(const struct re_slice_head *head)
{
    return head->instructions_length > 0 ? sizeof(uint64_t) : sizeof(uint32_t);
}

uint64_t re_brief_checksum(const struct re_slice_head *head, uint64_t checksum)
{
    return checksum_size(head) == sizeof checksum ? checksum : (uint32_t)checksum;
}

static bool has_moved(const struct re_slice_head *head)
{
    return head->extent.generation != head->model->generation ||
           (head->stores &&
            (head->spills || re_page_of(head->extent.position) != head->model->page));
}

static unsigned flags_of(const struct re_slice_head *head)
{
    if (!head->coded)
        return BRIEF;
    return BRIEF | FLAG_CODED | (has_moved(head) ? FLAG_MOVED : 0U) |
           (head->instructions_length > 0 ? FLAG_INSTRUCTIONS : 0U) |
           (head->stores ? FLAG_STORES : 0U) | (head->compressed ? FLAG_COMPRESSED : 0U) |
           (head->context_length > 0 ? FLAG_CONTEXT : 0U);
}

/* A context mostly ends a little before the slice's own place. */
static uint32_t context_origin(const struct re_slice_head *head)
{
    return head->stores ? head->extent.position : re_position(head->model->page, 0);
}

static uint32_t usual_context_length(uint32_t end)
{
    return RE_MIN(re_offset_of(end - 1) + 1, RE_CONTEXT_USUAL);
}

static void write_place(struct re_writer *writer, const struct re_slice_head *head)
{
    const struct re_extent *extent = &head->extent;
    bool moved = has_moved(head);

    if (moved)
        re_write_varint(writer, extent->generation - head->model->generation);
    if (moved && head->stores)
        re_write_varint(writer, (uint64_t)re_page_of(extent->position) << 1 | head->spills);
    if (head->stores)
        re_write_fixed(writer, re_offset_of(extent->position), 2);
    if (head->spills)
        re_write_varint(writer, extent->next_page);
}

static void write_context(struct re_writer *writer, const struct re_slice_head *head)
{
    uint32_t end = head->context + head->context_length;
    bool unusual = head->context_length != usual_context_length(end);

    re_write_varint(writer, (uint64_t)re_zigzag(context_origin(head) - end) << 1 | unusual);
    if (unusual)
        re_write_varint(writer, head->context_length);
}

void re_brief_write_head(struct re_writer *writer, const struct re_slice_head *head)
{
    re_write_fixed(writer, flags_of(head), 1);
    re_write_fixed(writer, head->slot, 1);
    if (!head->coded)
        return;
    re_write_varint(writer, head->number - head->model->number);
    re_write_varint(writer, head->number - head->floor);
    write_place(writer, head);
    if (head->context_length > 0)
        write_context(writer, head);
    if (head->instructions_length > 0)
        re_write_varint(writer, head->instructions_length);
    if (re_slice_has_checksum(head))
        re_write_fixed(writer, head->checksum, checksum_size(head));
}

bool re_brief_peek_slot(struct re_reader reader, uint8_t *slot)
{
    bool brief = (re_read_fixed(&reader, 1) & BRIEF) == BRIEF;

    *slot = (uint8_t)re_read_fixed(&reader, 1);
    return brief && !reader.failed;
}

static uint64_t read_later(struct re_reader *reader, uint64_t earlier)
{
    return earlier + re_read_varint(reader, NUMBER_MAX - earlier);
}

static void read_place(struct re_reader *reader, bool moved, struct re_slice_head *head)
{
    struct re_extent *extent = &head->extent;
    uint32_t page = head->model->page;

    extent->generation = head->model->generation;
    if (moved)
        extent->generation = read_later(reader, extent->generation);
    if (moved && head->stores) {
        page = (uint32_t)re_read_varint(reader, 2 * RE_HISTORY_PAGES - 1);
        head->spills = page & 1;
        page >>= 1;
    }
    if (head->stores)
        extent->position = re_position(page, (uint32_t)re_read_fixed(reader, 2));
    if (head->spills)
        extent->next_page = (uint16_t)re_read_varint(reader, RE_HISTORY_PAGES - 1);
}

static void read_context(struct re_reader *reader, struct re_slice_head *head)
{
    uint64_t distance = re_read_varint(reader, (uint64_t)UINT32_MAX << 1 | 1);
    uint32_t end = context_origin(head) - re_unzigzag((uint32_t)(distance >> 1));

    head->context_length =
        distance & 1 ? (uint32_t)re_read_varint(reader, RE_CONTEXT_MAX) : usual_context_length(end);
    head->context = end - head->context_length;
}

void re_brief_read_head(struct re_reader *reader, const struct re_model *model,
                        struct re_slice_head *head)
{
    uint64_t flags = re_read_fixed(reader, 1);

    *head = (struct re_slice_head){
        .model = model,
        .slot = (uint8_t)re_read_fixed(reader, 1),
        .coded = flags & FLAG_CODED,
        .stores = flags & FLAG_STORES,
        .compressed = flags & FLAG_COMPRESSED,
    };
    if (!head->coded) {
        if (flags != BRIEF)
            re_read_fail(reader);
        return;
    }
    head->number = read_later(reader, model->number);
    head->floor = head->number - re_read_varint(reader, head->number);
    read_place(reader, flags & FLAG_MOVED, head);
    if (flags & FLAG_CONTEXT)
        read_context(reader, head);
    if (flags & FLAG_INSTRUCTIONS)
        head->instructions_length = re_read_size(reader, UINT16_MAX);
    if (re_slice_has_checksum(head))
        head->checksum = re_read_fixed(reader, checksum_size(head));
}
