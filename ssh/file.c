#include "ssh/file.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <unistd.h>

#include "libre/base/util.h"

enum {
    STEP = 256 * 1024, /* little enough to stay in the processor's cache */
};

struct file file_as_is(int fd)
{
    return (struct file){.fd = fd};
}

struct file file_shared(int fd)
{
    return (struct file){.fd = fd, .blocks = true};
}

struct file file_for_writing(int fd)
{
    int flags = fcntl(fd, F_GETFL);
    struct file file = {.fd = fd};

    if (isatty(fd))
        return file_shared(fd);
    if (flags >= 0 && !(flags & O_NONBLOCK))
        file.was_blocking = fcntl(fd, F_SETFL, flags | O_NONBLOCK) == 0;
    return file;
}

void file_restore(struct file *file)
{
    if (file->was_blocking)
        fcntl(file->fd, F_SETFL, fcntl(file->fd, F_GETFL) & ~O_NONBLOCK);
    file->was_blocking = false;
}

void file_close(struct file *file)
{
    if (file->fd < 0)
        return;
    file_restore(file);
    if (file->fd <= STDERR_FILENO) {
        int nowhere = open("/dev/null", O_RDWR | O_CLOEXEC);

        dup2(nowhere, file->fd);
        file->fd = nowhere;
    }
    close(file->fd);
    *file = FILE_CLOSED;
}

static enum file_result result_of_error(void)
{
    return errno == EAGAIN || errno == EINTR ? FILE_GOING : FILE_FAILED;
}

enum file_result file_read(const struct file *file, struct fifo *fifo)
{
    ssize_t length = read(file->fd, fifo_space(fifo), RE_MIN(fifo_room(fifo), STEP));

    if (length < 0)
        return result_of_error();
    fifo_commit(fifo, (size_t)length);
    return length > 0 ? FILE_GOING : FILE_ENDED;
}

enum file_result file_write(const struct file *file, struct fifo *fifo)
{
    struct re_bytes bytes = fifo_bytes(fifo);
    ssize_t length =
        write(file->fd, bytes.data, RE_MIN(bytes.length, file->blocks ? PIPE_BUF : STEP));

    if (length < 0)
        return errno == EPIPE || errno == ECONNRESET ? FILE_ENDED : result_of_error();
    fifo_drop(fifo, (size_t)length);
    return FILE_GOING;
}
