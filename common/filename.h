/* The parts of a path. basename(3) differs between C libraries, and dirname(3) changes its text. */
#ifndef COMMON_FILENAME_H
#define COMMON_FILENAME_H

#include <limits.h>

/* What follows the last '/', or all of `path`. */
const char *filename_base(const char *path);

/* What comes before it, or else "/" or ".". Returns `directory`. */
const char *filename_directory(const char *path, char directory[PATH_MAX]);

#endif
