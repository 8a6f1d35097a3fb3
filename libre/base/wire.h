/*
 * The one reader and the one writer of wire data. Neither leaves its buffer: the first step that
 * would do so sets `failed`, and all later ones read zeros or write nothing. Check once, at the
 * end. What each datagram needs is inline, so that a field of a known size is one load or store.
 */
#ifndef LIBRE_BASE_WIRE_H
#define LIBRE_BASE_WIRE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct re_bytes {
    const uint8_t *data;
    size_t length;
};

struct re_reader {
    const uint8_t *at;
    size_t left;
    bool failed;
};

struct re_writer {
    uint8_t *data;
    size_t length;
    size_t size;
    bool failed;
};

/* These two are for fields at places that are known to lie inside a buffer. */
static inline uint64_t re_get(const uint8_t *field, size_t size)
{
    uint64_t value = 0;

    for (size_t i = 0; i < size; i++)
        value = value << 8 | field[i];
    return value;
}

static inline void re_put(uint8_t *field, uint64_t value, size_t size)
{
    for (size_t i = size; i > 0; i--, value >>= 8)
        field[i - 1] = (uint8_t)value;
}

static inline struct re_reader re_reader(const uint8_t *data, size_t length)
{
    return (struct re_reader){.at = data, .left = length};
}

/* For a value that is wrong in a way that only the caller can see. */
static inline void re_read_fail(struct re_reader *reader)
{
    reader->failed = true;
    reader->left = 0;
}

/* Points into the buffer; empty on failure. */
static inline struct re_bytes re_read_bytes(struct re_reader *reader, size_t length)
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

/* A big-endian number of `size` bytes, at most eight. */
static inline uint64_t re_read_fixed(struct re_reader *reader, size_t size)
{
    struct re_bytes field = re_read_bytes(reader, size);

    return field.length == size ? re_get(field.data, size) : 0;
}

/* Seven bits a byte, the lowest first. A value above `limit` fails. */
uint64_t re_read_varint(struct re_reader *reader, uint64_t limit);
size_t re_read_size(struct re_reader *reader, size_t limit); /* a varint too */

static inline struct re_writer re_writer(uint8_t *data, size_t size)
{
    return (struct re_writer){.data = data, .size = size};
}

static inline struct re_bytes re_written(const struct re_writer *writer)
{
    return (struct re_bytes){writer->data, writer->length};
}

/* The place of the next bytes, for the caller to fill; NULL on failure. */
static inline uint8_t *re_write_claim(struct re_writer *writer, size_t length)
{
    if (writer->failed || length > writer->size - writer->length) {
        writer->failed = true;
        return NULL;
    }
    writer->length += length;
    return writer->data + writer->length - length;
}

static inline void re_write_fixed(struct re_writer *writer, uint64_t value, size_t size)
{
    uint8_t *place = re_write_claim(writer, size);

    if (place != NULL)
        re_put(place, value, size);
}

void re_write_varint(struct re_writer *writer, uint64_t value);
void re_write_bytes(struct re_writer *writer, const uint8_t *data, size_t length);
void re_write_fill(struct re_writer *writer, uint8_t value, size_t length);

/* Differences modulo 2^32, folded so that small ones of either sign are small numbers. */
static inline uint32_t re_zigzag(uint32_t difference)
{
    return difference << 1 ^ (0 - (difference >> 31));
}

static inline uint32_t re_unzigzag(uint32_t folded)
{
    return folded >> 1 ^ (0 - (folded & 1));
}

#endif
