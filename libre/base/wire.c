#include "libre/base/wire.h"

#include <string.h>

enum {
    VARINT_BITS = 7,
    VARINT_MORE = 0x80,
    VARINT_MAX = 9, /* bytes, so 63 bits: the sum of two values cannot overflow */
};

uint64_t re_get(const uint8_t *field, size_t size)
{
    uint64_t value = 0;

    for (size_t i = 0; i < size; i++)
        value = value << 8 | field[i];
    return value;
}

void re_put(uint8_t *field, uint64_t value, size_t size)
{
    for (size_t i = size; i > 0; i--, value >>= 8)
        field[i - 1] = (uint8_t)value;
}

struct re_reader re_reader(const uint8_t *data, size_t length)
{
    return (struct re_reader){.at = data, .left = length};
}

void re_read_fail(struct re_reader *reader)
{
    reader->failed = true;
    reader->left = 0;
}

struct re_bytes re_read_bytes(struct re_reader *reader, size_t length)
{
    struct re_bytes bytes = {reader->at, 0};

    if (length > reader->left) {
        re_read_fail(reader);
        return bytes;
    }
    bytes.length = length;
    reader->at += length;
    reader->left -= length;
    return bytes;
}

uint64_t re_read_fixed(struct re_reader *reader, size_t size)
{
    struct re_bytes field = re_read_bytes(reader, size);

    return re_get(field.data, field.length);
}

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

struct re_writer re_writer(uint8_t *data, size_t size)
{
    return (struct re_writer){.data = data, .size = size};
}

static uint8_t *claim(struct re_writer *writer, size_t length)
{
    if (writer->failed || length > writer->size - writer->length) {
        writer->failed = true;
        return NULL;
    }
    writer->length += length;
    return writer->data + writer->length - length;
}

void re_write_bytes(struct re_writer *writer, const uint8_t *data, size_t length)
{
    uint8_t *place = claim(writer, length);

    if (place != NULL && length > 0)
        memcpy(place, data, length);
}

void re_write_fill(struct re_writer *writer, uint8_t value, size_t length)
{
    uint8_t *place = claim(writer, length);

    if (place != NULL)
        memset(place, value, length);
}

void re_write_fixed(struct re_writer *writer, uint64_t value, size_t size)
{
    uint8_t *place = claim(writer, size);

    if (place != NULL)
        re_put(place, value, size);
}

void re_write_varint(struct re_writer *writer, uint64_t value)
{
    for (; value >= VARINT_MORE; value >>= VARINT_BITS)
        re_write_fixed(writer, value | VARINT_MORE, 1);
    re_write_fixed(writer, value, 1);
}

struct re_bytes re_written(const struct re_writer *writer)
{
    return (struct re_bytes){writer->data, writer->length};
}
