#include "ctl/edit.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/text.h"

static bool is_replaced(int fd, const char *path)
{
    struct stat opened;
    struct stat named;

    return fstat(fd, &opened) == 0 && stat(path, &named) == 0 &&
           (opened.st_dev != named.st_dev || opened.st_ino != named.st_ino);
}

/* Whoever had the lock before may have put another file in this one's place. */
static int open_locked(const char *path)
{
    for (;;) {
        int fd = open(path, O_RDWR | O_CLOEXEC | O_NOCTTY);

        if (fd < 0 || flock(fd, LOCK_EX) != 0 || !is_replaced(fd, path))
            return fd;
        close(fd);
    }
}

static bool read_contents(struct edit *edit, struct error *error)
{
    struct stat status;

    if (fstat(edit->fd, &status) != 0 || !S_ISREG(status.st_mode))
        return error_set(error, "%s: cannot change: not a regular file", edit->path);
    edit->bytes = text_read_bytes(edit->fd, edit->path, CONFIG_FILE_MAX, &edit->size, error);
    if (edit->bytes)
        edit->text = text_decode(edit->bytes, edit->size, edit->path, error);
    return edit->text != NULL;
}

bool edit_open(struct edit *edit, const char *path, struct error *error)
{
    *edit = (struct edit){.path = path, .fd = open_locked(path)};
    if (edit->fd < 0)
        return error_set(error, "%s: cannot change: %s%s", path, strerror(errno),
                         errno == ENOENT   ? "; 'retapctl init' makes it"
                         : errno == EACCES ? "; run this as root"
                                           : "");
    if (read_contents(edit, error))
        return true;
    edit_close(edit);
    return false;
}

void edit_close(struct edit *edit)
{
    free(edit->text);
    free(edit->bytes);
    close(edit->fd);
}
