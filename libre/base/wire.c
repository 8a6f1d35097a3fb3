#include "libre/base/wire.h"

#include <string.h>

enum {
    VARINT_BITS = 7,
    VARINT_MORE = 0x80,
    VARINT_MAX = 9, /* bytes, so 63 bits: the sum of two values cannot overflow */
};

uint64_t re_read_varint(struct re_reader *reader, uint64_t limit)
{
    uint64_t value = 0;

    for (size_t i = 0; i < VARINT_MAX && i < reader->left; i++) {
        value |= (uint64_t)(reader->at[i] & (VARINT_MORE - 1)) << (i * VARINT_BITS);
        if (reader->at[i] & VARINT_MORE)
            continue;
        if (value > limit)
            break;
        reader->at += i + 1;
        reader->left -= i + 1;
        return value;
    }
    re_read_fail(reader);
    return 0;
}

size_t re_read_size(struct re_reader *reader, size_t limit)
{
    return (size_t)re_read_varint(reader, limit);
}

void re_write_bytes(struct re_writer *writer, const uint8_t *data, size_t length)
{
    uint8_t *place = re_write_claim(writer, length);

    if (place != NULL && length > 0)
        memcpy(place, data, length);
}

void re_write_fill(struct re_writer *writer, uint8_t value, size_t length)
{
    uint8_t *place = re_write_claim(writer, length);

    if (place != NULL)
        memset(place, value, length);
}

void re_write_varint(struct re_writer *writer, uint64_t value)
{
    for (; value >= VARINT_MORE; value >>= VARINT_BITS)
        re_write_fixed(writer, value | VARINT_MORE, 1);
    re_write_fixed(writer, value, 1);
}
