#include "daemon/system/buffer.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Leaves half as much again spare, so that each byte is moved a few times at most. */
static bool make_room(struct buffer *buffer, size_t extra)
{
    size_t needed = buffer->length + extra;

    if (buffer->memory && (size_t)(buffer->data - buffer->memory) + needed <= buffer->capacity)
        return true;

    size_t capacity = needed + needed / 2;
    char *memory = malloc(capacity);

    if (!memory)
        return false;
    if (buffer->length > 0)
        memcpy(memory, buffer->data, buffer->length);
    free(buffer->memory);
    buffer->memory = memory;
    buffer->data = memory;
    buffer->capacity = capacity;
    return true;
}

bool buffer_append(struct buffer *buffer, const void *data, size_t length)
{
    if (length == 0)
        return true;
    if (!make_room(buffer, length))
        return false;
    memcpy(buffer->data + buffer->length, data, length);
    buffer->length += length;
    return true;
}

static int append_piece(const char *piece, size_t length, void *buffer)
{
    return buffer_append(buffer, piece, length) ? 0 : -1;
}

bool buffer_append_json_line(struct buffer *buffer, const json_t *value)
{
    size_t before = buffer->length;

    if (json_dump_callback(value, append_piece, buffer, JSON_COMPACT) == 0 &&
        buffer_append(buffer, "\n", 1))
        return true;
    buffer->length = before;
    return false;
}

size_t buffer_line_length(struct buffer *buffer)
{
    if (buffer->searched == buffer->length)
        return 0;

    const char *newline =
        memchr(buffer->data + buffer->searched, '\n', buffer->length - buffer->searched);

    buffer->searched = newline ? (size_t)(newline - buffer->data) : buffer->length;
    return newline ? buffer->searched + 1 : 0;
}

json_t *buffer_peek_object(const struct buffer *buffer, size_t length, json_error_t *cause)
{
    json_t *value = json_loadb(buffer->data, length, JSON_REJECT_DUPLICATES, cause);

    if (value && !json_is_object(value)) {
        json_decref(value);
        snprintf(cause->text, sizeof cause->text, "an object is expected");
        return NULL;
    }
    return value;
}

json_t *buffer_take_object(struct buffer *buffer, size_t length, json_error_t *cause)
{
    json_t *object = buffer_peek_object(buffer, length, cause);

    buffer_consume(buffer, length);
    return object;
}

void buffer_consume(struct buffer *buffer, size_t length)
{
    if (length == buffer->length) {
        buffer_clear(buffer);
        return;
    }
    buffer->data += length;
    buffer->length -= length;
    buffer->searched = 0;
}

void buffer_clear(struct buffer *buffer)
{
    free(buffer->memory);
    *buffer = (struct buffer){0};
}
