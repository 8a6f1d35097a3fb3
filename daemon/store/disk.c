#include "daemon/store/disk.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <sys/wait.h>
#include <unistd.h>

#include "common/config.h"
#include "daemon/store/directory.h"
#include "daemon/system/clock.h"
#include "libre/base/util.h"

enum {
    STRIDE = 2 << 20,   /* the page cache is tended in such steps: no folio is larger */
    RESERVE_SHARE = 20, /* of the file system, left to its other users */
};

#define RESERVE_MAX (UINT64_C(4) << 30)
#define ROOM_UNKNOWN (INT64_MAX / 2)

struct handle {
    int descriptor; /* -1 for a free place */
    uint64_t file;
    bool writable;
    unsigned rests; /* since it was last used */
    re_time used;
};

struct disk {
    char path[CONFIG_PATH_SIZE];
    pid_t helper;
    int directory;
    bool unlinked; /* since the last commit */
    _Atomic re_time busy_since;
    struct handle handles[DISK_OPEN_FILES];
};

static struct disk *enter(struct disk *disk)
{
    disk->busy_since = clock_now();
    return disk;
}

static int leave(struct disk *disk, int result)
{
    disk->busy_since = 0;
    return result;
}

/* Drops what is clean, and starts to write the rest. A length of 0 reaches to the end. */
static void uncache(const struct handle *handle, uint64_t offset, uint64_t length)
{
    posix_fadvise(handle->descriptor, (off_t)offset, (off_t)length, POSIX_FADV_DONTNEED);
}

static void release(struct handle *handle)
{
    if (handle->descriptor >= 0)
        close(handle->descriptor);
    *handle = (struct handle){.descriptor = -1};
}

static void retire(struct handle *handle)
{
    if (handle->descriptor >= 0)
        uncache(handle, 0, 0);
    release(handle);
}

static struct handle *find(struct disk *disk, uint64_t file)
{
    for (size_t i = 0; i < DISK_OPEN_FILES; i++)
        if (disk->handles[i].descriptor >= 0 && disk->handles[i].file == file)
            return &disk->handles[i];
    return NULL;
}

static struct handle *vacate(struct disk *disk)
{
    struct handle *oldest = disk->handles;

    for (size_t i = 1; i < DISK_OPEN_FILES; i++)
        if (disk->handles[i].used < oldest->used)
            oldest = &disk->handles[i];
    retire(oldest);
    return oldest;
}

/* O_NONBLOCK does nothing to a regular file, and keeps a FIFO from holding us up. */
static int open_regular(const struct disk *disk, uint64_t file, int flags)
{
    char name[DIRECTORY_NAME_SIZE];
    int descriptor =
        openat(disk->directory, directory_name(file, name),
               flags | O_NOFOLLOW | O_NONBLOCK | O_NOCTTY | O_CLOEXEC, DIRECTORY_FILE_MODE);
    struct stat status;

    if (descriptor < 0 || (fstat(descriptor, &status) == 0 && S_ISREG(status.st_mode)))
        return descriptor;
    close(descriptor);
    errno = EINVAL;
    return -1;
}

/* Returns NULL, with errno set, on failure. */
static struct handle *acquire(struct disk *disk, uint64_t file, int flags)
{
    struct handle *handle = find(disk, file);
    bool writes = flags != O_RDONLY;

    if (handle == NULL || (writes && !handle->writable)) {
        int descriptor = open_regular(disk, file, flags);

        if (descriptor < 0)
            return NULL;
        handle = handle != NULL ? handle : vacate(disk);
        release(handle);
        *handle = (struct handle){.descriptor = descriptor, .file = file, .writable = writes};
        posix_fadvise(descriptor, 0, 0, POSIX_FADV_SEQUENTIAL);
    }
    handle->rests = 0;
    handle->used = disk->busy_since;
    return handle;
}

static int unlink_file(struct disk *disk, uint64_t file)
{
    struct handle *handle = find(disk, file);
    char name[DIRECTORY_NAME_SIZE];

    if (handle != NULL)
        release(handle);
    if (disk->directory < 0)
        return 0;
    if (unlinkat(disk->directory, directory_name(file, name), 0) != 0)
        return errno == ENOENT ? 0 : errno;
    disk->unlinked = true;
    return 0;
}

static int list_files(void *context, void (*found)(void *finder, uint64_t file, uint64_t size),
                      void *finder)
{
    struct disk *disk = enter(context);

    return leave(disk, directory_list(disk->directory, found, finder));
}

static int read_file(void *context, uint64_t file, uint64_t offset, uint8_t *bytes, size_t *length)
{
    struct disk *disk = enter(context);
    const struct handle *handle = acquire(disk, file, O_RDONLY);
    uint64_t stride = offset / STRIDE * STRIDE;
    size_t done = 0;

    if (handle == NULL)
        return leave(disk, errno);
    for (ssize_t step = 1; step > 0 && done < *length; done += (size_t)step) {
        step = pread(handle->descriptor, bytes + done, *length - done, (off_t)(offset + done));
        if (step < 0)
            return leave(disk, errno);
    }
    *length = done;
    if (offset + done >= stride + STRIDE)
        uncache(handle, stride, (offset + done) / STRIDE * STRIDE - stride);
    return leave(disk, 0);
}

static int write_file(void *context, uint64_t file, uint64_t offset, struct re_bytes bytes)
{
    struct disk *disk = enter(context);
    uint64_t whole = (offset + bytes.length) / STRIDE * STRIDE;
    const struct handle *handle;

    if (offset == 0)
        unlink_file(disk, file);
    handle = acquire(disk, file, offset == 0 ? O_RDWR | O_CREAT | O_EXCL : O_RDWR);
    if (handle == NULL)
        return leave(disk, errno);
    for (size_t done = 0; done < bytes.length;) {
        ssize_t step = pwrite(handle->descriptor, bytes.data + done, bytes.length - done,
                              (off_t)(offset + done));

        if (step <= 0)
            return leave(disk, step < 0 ? errno : ENOSPC);
        done += (size_t)step;
    }
    /* The stride that is now whole starts for the disk, and earlier ones have arrived there. */
    if (whole > offset)
        uncache(handle, 0, whole);
    return leave(disk, 0);
}

static int finish_file(void *context, uint64_t file)
{
    struct disk *disk = enter(context);
    const struct handle *handle = find(disk, file);
    bool started =
        handle == NULL || sync_file_range(handle->descriptor, 0, 0, SYNC_FILE_RANGE_WRITE) == 0;

    return leave(disk, started || (errno != EIO && errno != ENOSPC) ? 0 : errno);
}

static int remove_file(void *context, uint64_t file)
{
    return leave(context, unlink_file(enter(context), file));
}

/* Where the file system does not say, a write will. */
static int64_t measure_room(void *context)
{
    struct disk *disk = enter(context);
    struct statvfs status;
    uint64_t unit;

    if (leave(disk, fstatvfs(disk->directory, &status)) != 0 || status.f_blocks == 0)
        return ROOM_UNKNOWN;
    unit = status.f_frsize;
    return (int64_t)RE_MIN(status.f_bavail * unit, (uint64_t)ROOM_UNKNOWN) -
           (int64_t)RE_MIN(status.f_blocks * unit / RESERVE_SHARE, RESERVE_MAX);
}

struct re_disk disk_calls(struct disk *disk)
{
    return (struct re_disk){list_files,  read_file,    write_file, finish_file,
                            remove_file, measure_room, disk};
}

struct disk *disk_new(const char *path, pid_t helper)
{
    struct disk *disk = calloc(1, sizeof *disk);

    if (disk == NULL)
        return NULL;
    snprintf(disk->path, sizeof disk->path, "%s", path);
    disk->helper = helper;
    disk->directory = -1;
    for (size_t i = 0; i < DISK_OPEN_FILES; i++)
        disk->handles[i].descriptor = -1;
    return disk;
}

static void shut(struct disk *disk)
{
    for (size_t i = 0; i < DISK_OPEN_FILES; i++)
        retire(&disk->handles[i]);
    if (disk->directory >= 0)
        close(disk->directory);
    disk->directory = -1;
    disk->unlinked = false;
}

void disk_close(struct disk *disk)
{
    shut(enter(disk));
    leave(disk, 0);
}

void disk_free(struct disk *disk)
{
    if (disk != NULL)
        shut(disk);
    free(disk);
}

bool disk_open(struct disk *disk, struct error *error)
{
    enter(disk);
    if (disk->helper > 0)
        waitpid(disk->helper, NULL, 0);
    disk->helper = -1;
    disk->directory = directory_open(disk->path, error);
    return leave(disk, disk->directory) >= 0;
}

bool disk_verify(struct disk *disk)
{
    if (directory_is_gone(enter(disk)->directory, disk->path))
        shut(disk);
    return leave(disk, disk->directory) >= 0;
}

int disk_commit(struct disk *disk)
{
    int error = 0;

    /* EINVAL is from a file system that has no such thing. */
    if (disk->unlinked && fsync(enter(disk)->directory) != 0 && errno != EINVAL)
        error = errno;
    disk->unlinked = error != 0;
    return leave(disk, error);
}

void disk_rest(struct disk *disk)
{
    for (size_t i = 0; i < DISK_OPEN_FILES; i++) {
        struct handle *handle = &enter(disk)->handles[i];

        if (handle->descriptor >= 0 && handle->rests++ > 0)
            uncache(handle, 0, 0);
        if (handle->rests == DISK_IDLE_RESTS)
            release(handle);
    }
    leave(disk, 0);
}

re_time disk_busy_since(const struct disk *disk)
{
    return disk->busy_since;
}
