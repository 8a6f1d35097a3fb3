#include <dirent.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "common/filename.h"
#include "ctl/analyze/capture.h"
#include "ctl/analyze/connection.h"
#include "ctl/analyze/source.h"
#include "libre/base/util.h"

enum {
    /* Whole bursts, and enough to know a capture by. */
    READ_SIZE = (CAPTURE_HEAD_SIZE / CONNECTION_BURST + 1) * CONNECTION_BURST,
};

struct transfer {
    struct source *source;
    uint64_t done;
    bool met_capture; /* one warning serves for a folder full of them */
    struct connection connection;
    uint8_t buffer[READ_SIZE];
};

/* What to do with each file of a walk. Returns 0, or why the file could not be read. */
typedef int file_visitor(struct transfer *transfer, const char *path, uint64_t size);

static bool is_named_like_packed_capture(const char *name)
{
    const char *base = filename_base(name);

    return strcasestr(base, ".pcap.") || strcasestr(base, ".pcapng.") || strcasestr(base, ".cap.");
}

/* Where the compression hides the contents, the name has to do. */
static void warn_if_capture(struct transfer *transfer, const char *name, struct re_bytes head)
{
    enum capture_guess guess = capture_guess(head);

    if (guess == CAPTURE_NO || (guess == CAPTURE_HIDDEN && !is_named_like_packed_capture(name)))
        return;
    source_advise(transfer->source,
                  "%s %s a capture, and --files only tells what copying it would save; "
                  "for its traffic, leave out --files",
                  name, guess == CAPTURE_YES ? "is" : "seems to be");
    transfer->met_capture = true;
}

static void send_buffer(struct transfer *transfer, size_t length)
{
    for (size_t at = 0; at < length; at += CONNECTION_BURST) {
        size_t burst = RE_MIN(length - at, (size_t)CONNECTION_BURST);

        memcpy(connection_payload(&transfer->connection), transfer->buffer + at, burst);
        connection_send(&transfer->connection, burst);
    }
    transfer->done += length;
    if (progress_due(transfer->source->progress))
        progress_draw(transfer->source->progress, transfer->done);
}

static int send_stream(struct transfer *transfer, FILE *stream, const char *name)
{
    int cause = 0;

    connection_open(&transfer->connection);
    for (bool first = true; !feof(stream) && !cause && !progress_interrupted(); first = false) {
        size_t length = fread(transfer->buffer, 1, sizeof transfer->buffer, stream);

        cause = ferror(stream) ? errno : 0;
        if (first && !transfer->met_capture)
            warn_if_capture(transfer, name, (struct re_bytes){transfer->buffer, length});
        send_buffer(transfer, length);
    }
    connection_close(&transfer->connection);
    return cause;
}

static int send_file(struct transfer *transfer, const char *path, uint64_t size)
{
    (void)size;
    if (strcmp(path, "-") == 0)
        return send_stream(transfer, stdin, "standard input");

    FILE *stream = fopen(path, "rbe");

    if (!stream)
        return errno;

    int cause = send_stream(transfer, stream, path);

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
