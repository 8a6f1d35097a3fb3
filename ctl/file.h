/* Writes whole files: a failure leaves what was there before, and its cause in errno. */
#ifndef CTL_FILE_H
#define CTL_FILE_H

#include <stdbool.h>
#include <sys/types.h>

/* Configurations hold no secret, and the unprivileged daemon reads them at each reload. */
enum {
    FILE_DIRECTORY_MODE = 0755,
    FILE_CONFIG_MODE = 0644,
    FILE_KEY_MODE = 0600,
};

/* Fails if `path` exists. The umask has no say in the mode. */
bool file_create(const char *path, mode_t mode, const void *bytes, size_t size);

/*
 * Puts a new file in the place of `old`, which is open at `path`, with the same owner, mode and
 * extended attributes. A reader sees the one or the other. A symbolic link stays one.
 */
bool file_replace(const char *path, int old, const void *bytes, size_t size);

#endif
