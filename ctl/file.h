/* Writes whole files: a failure leaves what was there before, and its cause in errno. */
#ifndef CTL_FILE_H
#define CTL_FILE_H

#include <stdbool.h>
#include <sys/types.h>

/* Fails if `path` exists. */
bool file_create(const char *path, mode_t mode, const void *bytes, size_t size);

/*
 * Puts a new file in the place of `old`, which is open at `path`, with the same owner, mode and
 * extended attributes. A reader sees the one or the other. A symbolic link stays one.
 */
bool file_replace(const char *path, int old, const void *bytes, size_t size);

#endif
