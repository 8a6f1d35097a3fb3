#include "ctl/edit.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/text.h"
#include "ctl/discovery.h"

int edit_choose(struct edit_choice *choice, const char *command, const struct target *target,
                const char *config, const char *roster)
{
    const char *given = roster ? roster : config;
    struct error error;

    if (target->socket)
        return command_misuse(command, "this changes a file: give --interface or --config");
    if (config && roster)
        return command_misuse(command, "give --config or --roster, not both");
    choice->kind = roster ? CONFIG_ROSTER : CONFIG_MAIN;
    choice->is_instance = !given;
    if (!given)
        return discovery_config(target, choice->path, &error) ? COMMAND_DONE
                                                              : command_fail("%s", error.text);
    if (snprintf(choice->path, sizeof choice->path, "%s", given) >= (int)sizeof choice->path)
        return command_misuse(command, "the file's path is too long");
    return COMMAND_DONE;
}

void edit_review(const char *path)
{
    struct error error;
    struct config *config = config_load(path, NULL, &error);

    if (config)
        config_print_warnings(config, "retapctl");
    else
        command_warn("retapd would refuse this as it stands: %s", error.text);
    config_free(config);
}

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

bool edit_open(struct edit *edit, const struct edit_choice *choice, struct error *error)
{
    const char *path = choice->path;

    *edit = (struct edit){.path = path, .kind = choice->kind, .fd = open_locked(path)};
    if (edit->fd < 0)
        return error_set(error, "%s: cannot change: %s%s", path, strerror(errno),
                         errno == ENOENT && edit->kind == CONFIG_MAIN ? "; 'retapctl init' makes it"
                         : errno == EACCES                            ? "; run this as root"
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
