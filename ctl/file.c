#include "ctl/file.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/xattr.h>
#include <unistd.h>

#include "common/filename.h"

#define ACCESS_LIST "system.posix_acl_access"

static bool fill(int fd, const void *bytes, size_t size)
{
    errno = ENOSPC; /* what a short write means */
    return write(fd, bytes, size) == (ssize_t)size && fsync(fd) == 0;
}

/* Closes a new file, and removes it unless it is `whole`. */
static bool finish(int fd, const char *path, bool whole)
{
    int cause = errno;

    if (!whole)
        unlink(path);
    close(fd);
    errno = cause;
    return whole;
}

bool file_create(const char *path, mode_t mode, const void *bytes, size_t size)
{
    int fd = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, mode);

    return fd >= 0 && finish(fd, path, fchmod(fd, mode) == 0 && fill(fd, bytes, size));
}

/* An access list or a label may be what lets the daemon read. Some are not ours to set. */
static void copy_attributes(int from, int to)
{
    char names[XATTR_LIST_MAX];
    char value[XATTR_SIZE_MAX];
    ssize_t listed = flistxattr(from, names, sizeof names);

    fremovexattr(to, ACCESS_LIST); /* the directory's default, which the old file may lack */
    for (const char *name = names; name - names < listed; name += strlen(name) + 1) {
        ssize_t size = fgetxattr(from, name, value, sizeof value);

        if (size >= 0)
            fsetxattr(to, name, value, (size_t)size, 0);
    }
}

static bool copy_permissions(int from, int to)
{
    struct stat status;

    if (fstat(from, &status) != 0 || fchown(to, status.st_uid, status.st_gid) != 0)
        return false;
    copy_attributes(from, to);
    return fchmod(to, status.st_mode & ~(mode_t)S_IFMT) == 0;
}

/* Without this a power cut could bring the old file back. */
static void sync_directory_of(const char *path)
{
    char directory[PATH_MAX];
    int fd = open(filename_directory(path, directory), O_RDONLY | O_DIRECTORY | O_CLOEXEC);

    if (fd >= 0) {
        fsync(fd);
        close(fd);
    }
}

bool file_replace(const char *path, int old, const void *bytes, size_t size)
{
    char real[PATH_MAX];
    char temporary[PATH_MAX + sizeof ".XXXXXX"];

    if (!realpath(path, real))
        return false;
    snprintf(temporary, sizeof temporary, "%s.XXXXXX", real);

    int fd = mkostemp(temporary, O_CLOEXEC);

    if (fd < 0)
        return false;

    bool replaced =
        copy_permissions(old, fd) && fill(fd, bytes, size) && rename(temporary, real) == 0;

    if (replaced)
        sync_directory_of(real);
    return finish(fd, temporary, replaced);
}
