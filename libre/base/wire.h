/*
 * The one reader and the one writer of wire data. Neither leaves its buffer: the first step that
 * would do so sets `failed`, and all later ones read zeros or write nothing. Check once, at the
 * end.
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

struct re_reader re_reader(const uint8_t *data, size_t length);

/* A big-endian number of `size` bytes, at most eight. */
uint64_t re_read_fixed(struct re_reader *reader, size_t size);

/* Seven bits a byte, the lowest first. A value above `limit` fails. */
uint64_t re_read_varint(struct re_reader *reader, uint64_t limit);
size_t re_read_size(struct re_reader *reader, size_t limit); /* a varint too */

/* Points into the buffer; empty on failure. */
struct re_bytes re_read_bytes(struct re_reader *reader, size_t length);

/* For a value that is wrong in a way that only the caller can see. */
void re_read_fail(struct re_reader *reader);

struct re_writer re_writer(uint8_t *data, size_t size);
void re_write_fixed(struct re_writer *writer, uint64_t value, size_t size);
void re_write_varint(struct re_writer *writer, uint64_t value);
void re_write_bytes(struct re_writer *writer, const uint8_t *data, size_t length);
void re_write_fill(struct re_writer *writer, uint8_t value, size_t length);
struct re_bytes re_written(const struct re_writer *writer);

/* For fields at places that are known to lie inside a buffer. */
uint64_t re_get(const uint8_t *field, size_t size);
void re_put(uint8_t *field, uint64_t value, size_t size);

#endif
