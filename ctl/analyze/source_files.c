#include <errno.h>
#include <fts.h>
#include <stdio.h>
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

static int by_name(const FTSENT **one, const FTSENT **other)
{
    return strcmp((*one)->fts_name, (*other)->fts_name);
}

/* What the user named is read whatever it is; inside a folder, only regular files are. */
static int visit_entry(struct transfer *transfer, const FTSENT *entry, file_visitor *visit)
{
    bool named = entry->fts_level == FTS_ROOTLEVEL;

    switch (entry->fts_info) {
    case FTS_F:
        return visit(transfer, entry->fts_path, (uint64_t)entry->fts_statp->st_size);
    case FTS_DEFAULT:
        return named ? visit(transfer, entry->fts_path, 0) : 0;
    case FTS_SLNONE:
        return named ? ENOENT : 0;
    case FTS_DNR:
    case FTS_ERR:
    case FTS_NS:
        return entry->fts_errno;
    default:
        return 0;
    }
}

/* Returns why `path` itself could not be read, or 0. Anything below it only draws a warning. */
static int walk(struct transfer *transfer, char *path, file_visitor *visit)
{
    if (strcmp(path, "-") == 0)
        return visit(transfer, path, 0);

    char *roots[] = {path, NULL};
    FTS *tree = fts_open(roots, FTS_PHYSICAL | FTS_COMFOLLOW | FTS_NOCHDIR, by_name);
    const FTSENT *entry;
    int failure = 0;

    if (!tree)
        return errno;
    while (!failure && !progress_interrupted() && (entry = fts_read(tree))) {
        int cause = visit_entry(transfer, entry, visit);

        if (entry->fts_level == FTS_ROOTLEVEL)
            failure = cause;
        else if (cause && visit == send_file)
            source_warn(transfer->source, "left out %s: %s", entry->fts_path, strerror(cause));
    }
    fts_close(tree);
    return failure;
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
