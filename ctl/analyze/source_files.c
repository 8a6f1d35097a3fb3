#include <dirent.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "ctl/analyze/connection.h"
#include "ctl/analyze/source.h"

struct transfer {
    struct source *source;
    uint64_t done;
    struct connection connection;
};

/* What to do with each file of a walk. Returns 0, or why the file could not be read. */
typedef int file_visitor(struct transfer *transfer, const char *path, uint64_t size);

static int send_stream(struct transfer *transfer, FILE *stream)
{
    struct connection *connection = &transfer->connection;
    int cause = 0;

    connection_open(connection);
    while (!feof(stream) && !cause && !progress_interrupted()) {
        size_t length = fread(connection_payload(connection), 1, CONNECTION_BURST, stream);

        cause = ferror(stream) ? errno : 0;
        if (length > 0)
            connection_send(connection, length);
        transfer->done += length;
        if (progress_due(transfer->source->progress))
            progress_draw(transfer->source->progress, transfer->done);
    }
    connection_close(connection);
    return cause;
}

static int send_file(struct transfer *transfer, const char *path, uint64_t size)
{
    (void)size;
    if (strcmp(path, "-") == 0)
        return send_stream(transfer, stdin);

    FILE *stream = fopen(path, "rbe");

    if (!stream)
        return errno;

    int cause = send_stream(transfer, stream);

    fclose(stream);
    return cause;
}

static int measure_file(struct transfer *transfer, const char *path, uint64_t size)
{
    (void)path;
    transfer->source->progress->total += size;
    return 0;
}

static int is_content(const struct dirent *entry)
{
    return strcmp(entry->d_name, ".") != 0 && strcmp(entry->d_name, "..") != 0;
}

/* In every locale alike, since the order of the files changes the result. */
static int by_name(const struct dirent **one, const struct dirent **other)
{
    return strcmp((*one)->d_name, (*other)->d_name);
}

static int walk_folder(struct transfer *transfer, const char *path, file_visitor *visit);

/* Inside a folder only regular files are read, and no link is followed. */
static int walk_entry(struct transfer *transfer, const char *path, file_visitor *visit)
{
    struct stat status;

    if (lstat(path, &status) != 0)
        return errno;
    if (S_ISDIR(status.st_mode))
        return walk_folder(transfer, path, visit);
    return S_ISREG(status.st_mode) ? visit(transfer, path, (uint64_t)status.st_size) : 0;
}

/* The kernel's limit on the length of a path bounds the depth. */
static int walk_folder(struct transfer *transfer, const char *path, file_visitor *visit)
{
    const char *separator = path[strlen(path) - 1] == '/' ? "" : "/";
    struct dirent **entries;
    int count = scandir(path, &entries, is_content, by_name);
    int failure = 0;

    if (count < 0)
        return errno;
    for (int i = 0; i < count && !progress_interrupted(); i++) {
        char *child;

        if (asprintf(&child, "%s%s%s", path, separator, entries[i]->d_name) < 0) {
            failure = ENOMEM;
            break;
        }

        int cause = walk_entry(transfer, child, visit);

        if (cause && visit == send_file)
            source_warn(transfer->source, "left out %s: %s", child, strerror(cause));
        free(child);
    }
    while (count > 0)
        free(entries[--count]);
    free(entries);
    return failure;
}

/*
 * What the user named is read whatever it is. Returns why it could not be, or 0: anything below it
 * only draws a warning.
 */
static int walk(struct transfer *transfer, const char *path, file_visitor *visit)
{
    struct stat status = {0};

    if (strcmp(path, "-") != 0 && stat(path, &status) != 0)
        return errno;
    if (S_ISDIR(status.st_mode))
        return walk_folder(transfer, path, visit);
    return visit(transfer, path, S_ISREG(status.st_mode) ? (uint64_t)status.st_size : 0);
}

static bool walk_all(struct transfer *transfer, char **paths, file_visitor *visit,
                     struct error *error)
{
    for (; *paths && !progress_interrupted(); paths++) {
        int cause = walk(transfer, *paths, visit);

        if (cause)
            return error_set(error, "cannot read %s: %s", *paths, strerror(cause));
    }
    return true;
}

bool source_files(struct source *source, char **paths, struct error *error)
{
    struct transfer transfer = {source, .connection.sink = source->sink};

    source->progress->total = 0;
    return walk_all(&transfer, paths, measure_file, error) &&
           walk_all(&transfer, paths, send_file, error);
}
