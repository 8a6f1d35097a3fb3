/*
 * For LD_PRELOAD: a disk that hangs, or fails with EIO, while the folder FAULTY_DISK has a file
 * named "hang" or "fail". With "nostat" or "nosync", only that call fails. Each read first takes
 * FAULTY_DISK_READ_MS milliseconds. Both are optional. Only the store makes these calls.
 */
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <unistd.h>

enum {
    POLL_MICROSECONDS = 10000,
};

static bool is_set(const char *name)
{
    const char *folder = getenv("FAULTY_DISK");
    char path[PATH_MAX];

    return folder != NULL && snprintf(path, sizeof path, "%s/%s", folder, name) > 0 &&
           access(path, F_OK) == 0;
}

static bool fails_on(const char *name)
{
    if (!is_set(name))
        return false;
    errno = EIO;
    return true;
}

static bool fails(void)
{
    while (is_set("hang"))
        usleep(POLL_MICROSECONDS);
    return fails_on("fail");
}

ssize_t pread64(int fd, void *buf, size_t nbytes, off64_t offset)
{
    const char *delay = getenv("FAULTY_DISK_READ_MS");

    if (delay != NULL)
        usleep((useconds_t)(1000 * strtod(delay, NULL)));
    return fails() ? -1 : preadv64(fd, &(struct iovec){buf, nbytes}, 1, offset);
}

ssize_t pwrite64(int fd, const void *buf, size_t n, off64_t offset)
{
    return fails() ? -1 : pwritev64(fd, &(struct iovec){(void *)buf, n}, 1, offset);
}

/* The name that a program calls depends on how it was built. */
ssize_t pread(int fd, void *buf, size_t nbytes, off_t offset)
{
    return pread64(fd, buf, nbytes, offset);
}

ssize_t pwrite(int fd, const void *buf, size_t n, off_t offset)
{
    return pwrite64(fd, buf, n, offset);
}

int unlinkat(int fd, const char *name, int flag)
{
    return fails() ? -1 : (int)syscall(SYS_unlinkat, fd, name, flag);
}

int flock(int fd, int operation)
{
    return fails() ? -1 : (int)syscall(SYS_flock, fd, operation);
}

int fsync(int fd)
{
    return fails_on("nosync") ? -1 : (int)syscall(SYS_fsync, fd);
}

int fstatat64(int fd, const char *file, struct stat64 *buf, int flag)
{
    int flags = O_PATH | ((flag & AT_SYMLINK_NOFOLLOW) != 0 ? O_NOFOLLOW : 0);
    int descriptor = fails_on("nostat") ? -1 : openat(fd, file, flags);
    int result;

    if (descriptor < 0)
        return -1;
    result = fstat64(descriptor, buf);
    close(descriptor);
    return result;
}

int fstatat(int fd, const char *file, struct stat *buf, int flag)
{
    return fstatat64(fd, file, (struct stat64 *)buf, flag);
}
