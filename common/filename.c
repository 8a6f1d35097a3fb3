#include "common/filename.h"

#include <stdio.h>
#include <string.h>

const char *filename_base(const char *path)
{
    const char *slash = strrchr(path, '/');

    return slash ? slash + 1 : path;
}

const char *filename_directory(const char *path, char directory[PATH_MAX])
{
    const char *slash = strrchr(path, '/');

    if (slash && slash != path)
        snprintf(directory, PATH_MAX, "%.*s", (int)(slash - path), path);
    else
        snprintf(directory, PATH_MAX, "%s", slash ? "/" : ".");
    return directory;
}
