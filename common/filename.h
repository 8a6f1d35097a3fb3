/* The parts of a path. basename(3) differs between C libraries, and dirname(3) changes its text. */
#ifndef COMMON_FILENAME_H
#define COMMON_FILENAME_H

#include <limits.h>
#include <stdbool.h>

#define FILENAME_WILDCARDS "*?["

/* What follows the last '/', or all of `path`. */
const char *filename_base(const char *path);

/* What comes before it, or else "/" or ".". Returns `directory`. */
const char *filename_directory(const char *path, char directory[PATH_MAX]);

/* Where `name` leads from the directory of the file at `path`. False if that is too long. */
bool filename_beside(const char *path, const char *name, char joined[PATH_MAX]);

#endif
