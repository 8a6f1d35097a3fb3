/* Text files as people save them. */
#ifndef COMMON_TEXT_H
#define COMMON_TEXT_H

#include <stddef.h>
#include <stdint.h>

#include "common/error.h"

/* Opens a file for text_read(), without waiting for a pipe's writer. Returns -1 with errno. */
int text_open(const char *path);

/*
 * Reads at most `limit` bytes up to the end of the file, for the caller to free.
 * `name` stands for the file in errors. No other copy of the contents stays in memory.
 */
uint8_t *text_read_bytes(int fd, const char *name, size_t limit, size_t *size, struct error *error);

/* The same, decoded as text_decode() does. */
char *text_read(int fd, const char *name, size_t limit, struct error *error);

/*
 * Turns UTF-8, or UTF-16 with a byte-order mark, into a UTF-8 string for the caller to free.
 * The mark is dropped, every line ends in "\n", and no-break spaces become spaces.
 */
char *text_decode(const uint8_t *bytes, size_t size, const char *name, struct error *error);

/*
 * Adds ASCII `lines` to the end of a file, in its own encoding and with its own line ends.
 * The file stays as it was on failure, and if it would grow beyond `limit` bytes.
 */
bool text_append(int fd, const char *name, const char *lines, size_t limit, struct error *error);

/*
 * Removes the lines `first` to `last`, counted from 1, from bytes that text_decode() accepts.
 * Returns the new size.
 */
size_t text_remove_lines(uint8_t *bytes, size_t size, unsigned first, unsigned last);

/* Cuts white space from both ends, in place. */
char *text_trim(char *text);

#endif
