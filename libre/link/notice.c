#include "libre/link/notice.h"

#include "libre/base/util.h"

enum {
    KIND_BITS = 2,
    KIND_MASK = (1 << KIND_BITS) - 1,
};

static const uint64_t NUMBER_MAX = UINT64_C(1) << 62;
static const uint64_t ADDRESS_MAX = (UINT64_C(1) << RE_ADDRESS_BITS) - 1;

static bool is_read_whole(const struct re_reader *reader)
{
    return !reader->failed && reader->left == 0;
}

static uint32_t read_page(struct re_reader *reader)
{
    return (uint32_t)re_read_varint(reader, RE_HISTORY_PAGES - 1);
}

/* Counted from the end of the page, so that a whole one takes a byte. */
static uint32_t read_end(struct re_reader *reader)
{
    return RE_PAGE_SIZE - (uint32_t)re_read_varint(reader, RE_PAGE_SIZE - 1);
}

void re_keep_write(struct re_writer *writer, const struct re_holding *stretch)
{
    uint32_t begin = re_offset_of(stretch->position);

    re_write_varint(writer, re_page_of(stretch->position));
    re_write_varint(writer, stretch->generation);
    re_write_varint(writer, RE_PAGE_SIZE - begin - stretch->length);
    re_write_varint(writer, begin);
}

bool re_keep_read(struct re_bytes value, struct re_holding *stretch)
{
    struct re_reader reader = re_reader(value.data, value.length);
    uint32_t page = read_page(&reader);
    uint64_t generation = re_read_varint(&reader, NUMBER_MAX);
    uint32_t end = read_end(&reader);
    uint32_t begin = (uint32_t)re_read_varint(&reader, end - 1);

    *stretch = (struct re_holding){generation, re_position(page, begin), end - begin};
    return is_read_whole(&reader);
}

void re_recall_write(struct re_writer *writer, const struct re_recall *recall)
{
    re_write_varint(writer, recall->serial << KIND_BITS | recall->naming);
    if (recall->naming == RE_BY_HOOK) {
        re_write_fixed(writer, recall->hook, sizeof recall->hook);
        return;
    }
    re_write_varint(writer, recall->page);
    re_write_varint(writer, recall->generation);
    if (recall->naming == RE_BY_DIGEST) {
        re_write_bytes(writer, recall->digest, sizeof recall->digest);
    } else if (recall->naming == RE_BY_ADDRESS) {
        re_write_varint(writer, recall->address);
    } else {
        re_write_varint(writer, recall->source_page);
        re_write_varint(writer, recall->source_generation);
        re_write_varint(writer, RE_PAGE_SIZE - recall->length);
    }
}

static void read_source(struct re_reader *reader, struct re_recall *recall)
{
    if (recall->naming == RE_BY_DIGEST) {
        for (size_t i = 0; i < sizeof recall->digest; i++)
            recall->digest[i] = (uint8_t)re_read_fixed(reader, 1);
    } else if (recall->naming == RE_BY_ADDRESS) {
        recall->address = re_read_varint(reader, ADDRESS_MAX);
    } else {
        recall->source_page = read_page(reader);
        recall->source_generation = re_read_varint(reader, NUMBER_MAX);
        recall->length = read_end(reader);
    }
}

bool re_recall_read(struct re_bytes value, struct re_recall *recall)
{
    struct re_reader reader = re_reader(value.data, value.length);
    uint64_t first = re_read_varint(&reader, NUMBER_MAX);

    *recall = (struct re_recall){.serial = first >> KIND_BITS, .naming = first & KIND_MASK};
    recall->quiet = recall->serial == 0;
    if (recall->naming == RE_BY_HOOK) {
        recall->hook = re_read_fixed(&reader, sizeof recall->hook);
        return is_read_whole(&reader);
    }
    recall->page = read_page(&reader);
    recall->generation = re_read_varint(&reader, NUMBER_MAX);
    read_source(&reader, recall);
    return is_read_whole(&reader) && !recall->quiet;
}

void re_answer_write(struct re_writer *writer, const struct re_answer *answer)
{
    re_write_varint(writer, answer->serial << KIND_BITS | answer->finding);
    if (answer->finding == RE_FOUND_SKETCH)
        re_sketch_write(writer, &answer->sketch);
    else if (answer->finding == RE_FOUND_ADDRESS)
        re_write_varint(writer, answer->address);
}

bool re_answer_read(struct re_bytes value, struct re_answer *answer)
{
    struct re_reader reader = re_reader(value.data, value.length);
    uint64_t first = re_read_varint(&reader, NUMBER_MAX);

    answer->serial = first >> KIND_BITS;
    answer->finding = first & KIND_MASK;
    if (answer->finding == RE_FOUND_SKETCH)
        re_sketch_read(&reader, &answer->sketch);
    else if (answer->finding == RE_FOUND_ADDRESS)
        answer->address = re_read_varint(&reader, ADDRESS_MAX);
    return is_read_whole(&reader);
}
