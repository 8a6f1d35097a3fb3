/* A queue of bytes that holds no memory while it is empty. All zero is empty. */
#ifndef DAEMON_SYSTEM_BUFFER_H
#define DAEMON_SYSTEM_BUFFER_H

#include <jansson.h>
#include <stdbool.h>
#include <stddef.h>

struct buffer {
    char *data; /* the first byte; appending may move it */
    size_t length;
    char *memory;
    size_t capacity;
    size_t searched; /* this many bytes are known to hold no newline */
};

/* Both return false, and add nothing, if memory runs out. */
bool buffer_append(struct buffer *buffer, const void *data, size_t length);
bool buffer_append_json_line(struct buffer *buffer, const json_t *value);

/* The length of the first line with its newline, or 0 while that is incomplete. */
size_t buffer_line_length(struct buffer *buffer);

/* The one JSON object in the first `length` bytes, or NULL with the cause. Taking consumes them. */
json_t *buffer_peek_object(const struct buffer *buffer, size_t length, json_error_t *cause);
json_t *buffer_take_object(struct buffer *buffer, size_t length, json_error_t *cause);

void buffer_consume(struct buffer *buffer, size_t length);
void buffer_clear(struct buffer *buffer);

#endif
