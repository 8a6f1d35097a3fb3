#include "libre/codec/repair.h"

#include "libre/base/util.h"

static const uint64_t NUMBER_MAX = UINT64_C(1) << 62;

void re_repair_add_page(struct re_repair *repair, uint32_t page)
{
    for (size_t i = 0; i < repair->page_count; i++)
        if (repair->pages[i] == page)
            return;
    if (repair->page_count < RE_REPAIR_PAGES)
        repair->pages[repair->page_count++] = (uint16_t)page;
}

void re_repair_add_piece(struct re_repair *repair, size_t index)
{
    repair->pieces[index / 8] |= (uint8_t)(1U << index % 8);
}

bool re_repair_has_piece(const struct re_repair *repair, size_t index)
{
    return repair->pieces[index / 8] >> index % 8 & 1;
}

void re_repair_write(struct re_writer *writer, const struct re_repair *repair)
{
    size_t length = sizeof repair->pieces;

    re_write_varint(writer, repair->number);
    re_write_varint(writer, repair->page_count);
    for (size_t i = 0; i < repair->page_count; i++)
        re_write_fixed(writer, repair->pages[i], 2);
    while (length > 0 && repair->pieces[length - 1] == 0)
        length--;
    re_write_bytes(writer, repair->pieces, length);
}

bool re_repair_read(struct re_bytes value, struct re_repair *repair)
{
    struct re_reader reader = re_reader(value.data, value.length);

    *repair = (struct re_repair){.number = re_read_varint(&reader, NUMBER_MAX)};
    repair->page_count = re_read_size(&reader, RE_REPAIR_PAGES);
    for (size_t i = 0; i < repair->page_count; i++)
        repair->pages[i] = (uint16_t)re_read_fixed(&reader, 2);
    if (reader.failed || reader.left > sizeof repair->pieces)
        return false;
    memcpy(repair->pieces, reader.at, reader.left);
    return true;
}
