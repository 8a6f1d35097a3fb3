#include "common/config_include.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/config_notes.h"
#include "common/filename.h"
#include "common/text.h"

struct identity {
    dev_t device;
    ino_t inode;
};

struct inclusion {
    struct config *config;
    config_include_take *take;
    void *context;
    struct error *error;
    struct config_place place;                     /* of the pattern at hand */
    size_t used;                                   /* bytes, of all files */
    struct identity seen[1 + CONFIG_INCLUDED_MAX]; /* for each of the configuration's files */
};

struct matches {
    char *names[CONFIG_INCLUDED_MAX];
    size_t count;
};

bool config_include_note(struct config *config, const char *path)
{
    char **files =
        (char **)reallocarray((void *)config->files, config->file_count + 1, sizeof *files);

    if (!files)
        return false;
    config->files = files;
    files[config->file_count] = strdup(path);
    if (!files[config->file_count])
        return false;
    config->file_count++;
    return true;
}

static bool refuse(const struct inclusion *inclusion, const char *path, const char *cause)
{
    return config_refuse(inclusion->config, inclusion->place, inclusion->error,
                         "cannot include %s: %s", path, cause);
}

static bool refuse_by_errno(const struct inclusion *inclusion, const char *path)
{
    if (errno != EACCES)
        return refuse(inclusion, path, strerror(errno));
    return refuse(inclusion, path,
                  "Permission denied; the daemon has no privilege to read it, so let everyone "
                  "read it and its directories (chmod a+rX), and keep it out of home directories");
}

static bool refuse_many_files(const struct inclusion *inclusion)
{
    return config_refuse(inclusion->config, inclusion->place, inclusion->error,
                         "more than the limit of %d included files", CONFIG_INCLUDED_MAX);
}

static bool was_read(const struct inclusion *inclusion, const struct stat *status)
{
    for (size_t i = 0; i < inclusion->config->file_count; i++) {
        if (inclusion->seen[i].device == status->st_dev &&
            inclusion->seen[i].inode == status->st_ino)
            return true;
    }
    return false;
}

/* It never waits, even if a pipe has just taken the file's place. */
static char *read_text(struct inclusion *inclusion, const char *path)
{
    int fd = open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY | O_NONBLOCK);
    char *text = NULL;
    size_t size;

    if (fd < 0) {
        refuse_by_errno(inclusion, path);
        return NULL;
    }

    uint8_t *bytes = text_read_bytes(fd, path, CONFIG_FILE_MAX, &size, inclusion->error);

    close(fd);
    inclusion->used += size;
    if (bytes && inclusion->used > CONFIG_FILE_MAX)
        config_refuse(inclusion->config, inclusion->place, inclusion->error,
                      "with %s, the files together are larger than the limit of %d KiB", path,
                      CONFIG_FILE_MAX / 1024);
    else if (bytes)
        text = text_decode(bytes, size, path, inclusion->error);
    free(bytes);
    return text;
}

/* A pattern may match a directory by chance. Opening a device could set it off. */
static bool include_file(struct inclusion *inclusion, const char *path, bool matched)
{
    struct config *config = inclusion->config;
    struct stat status;

    if (stat(path, &status) != 0)
        return refuse_by_errno(inclusion, path);
    if (S_ISDIR(status.st_mode))
        return matched || refuse(inclusion, path, "it is a directory; add /*.conf for its files");
    if (!S_ISREG(status.st_mode))
        return refuse(inclusion, path, "it is not a regular file");
    if (was_read(inclusion, &status))
        return true;
    if (config->file_count > CONFIG_INCLUDED_MAX)
        return refuse_many_files(inclusion);
    inclusion->seen[config->file_count] = (struct identity){status.st_dev, status.st_ino};
    if (!config_include_note(config, path))
        return refuse_by_errno(inclusion, path);

    char *text = read_text(inclusion, path);
    bool taken = text && inclusion->take(inclusion->context, text, inclusion->error);

    free(text);
    return taken;
}

static bool collect(const struct inclusion *inclusion, DIR *directory, const char *pattern,
                    struct matches *matches)
{
    for (;;) {
        errno = 0;

        const struct dirent *entry = readdir(directory);

        if (!entry)
            return errno == 0 || refuse_by_errno(inclusion, pattern);
        if (fnmatch(filename_base(pattern), entry->d_name, FNM_PERIOD) != 0)
            continue;
        if (matches->count == CONFIG_INCLUDED_MAX)
            return refuse_many_files(inclusion);
        matches->names[matches->count] = strdup(entry->d_name);
        if (!matches->names[matches->count])
            return refuse_by_errno(inclusion, pattern);
        matches->count++;
    }
}

static bool find_matches(const struct inclusion *inclusion, const char *pattern,
                         struct matches *matches)
{
    char name[PATH_MAX];
    DIR *directory = opendir(filename_directory(pattern, name));

    if (!directory && errno == ENOENT) {
        config_warn(inclusion->config, inclusion->place,
                    "include finds no peers, since there is no directory %s; make it, or correct "
                    "the path",
                    name);
        return true;
    }
    if (!directory)
        return refuse_by_errno(inclusion, name);

    bool collected = collect(inclusion, directory, pattern, matches);

    closedir(directory);
    return collected;
}

static int compare_names(const void *one, const void *other)
{
    return strcmp(*(char *const *)one, *(char *const *)other);
}

/* Unlike glob(3), this passes over no failure, and takes the directory's name as it stands. */
static bool include_matches(struct inclusion *inclusion, const char *pattern)
{
    struct matches matches = {0};
    bool valid = find_matches(inclusion, pattern, &matches);
    char path[PATH_MAX];

    qsort((void *)matches.names, matches.count, sizeof *matches.names, compare_names);
    for (size_t i = 0; valid && i < matches.count; i++)
        valid = filename_beside(pattern, matches.names[i], path)
                    ? include_file(inclusion, path, true)
                    : refuse(inclusion, matches.names[i], strerror(ENAMETOOLONG));
    for (size_t i = 0; i < matches.count; i++)
        free(matches.names[i]);
    return valid;
}

static bool include_item(struct inclusion *inclusion, const char *item)
{
    char path[PATH_MAX];

    if (!filename_beside(inclusion->config->files[0], item, path))
        return refuse(inclusion, "this", strerror(ENAMETOOLONG));
    if (strpbrk(item, FILENAME_WILDCARDS))
        return include_matches(inclusion, path);
    return include_file(inclusion, path, false);
}

bool config_include_read(struct config *config, size_t used, config_include_take *take,
                         void *context, struct error *error)
{
    struct inclusion inclusion = {config, take, context, error, .used = used};
    struct stat status;

    if (config->includes.count > 0 && stat(config->files[0], &status) == 0)
        inclusion.seen[0] = (struct identity){status.st_dev, status.st_ino};
    for (size_t i = 0; i < config->includes.count; i++) {
        inclusion.place = config->includes.places[i];
        if (!include_item(&inclusion, config->includes.items[i]))
            return false;
    }
    return true;
}
