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

bool filename_beside(const char *path, const char *name, char joined[PATH_MAX])
{
    int kept = name[0] == '/' ? 0 : (int)(filename_base(path) - path);

    return snprintf(joined, PATH_MAX, "%.*s%s", kept, path, name) < PATH_MAX;
}
