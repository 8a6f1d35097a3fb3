#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "ctl/analyze/capture.h"
#include "ctl/analyze/ethernet.h"
#include "ctl/analyze/source.h"

struct file {
    const char *name;
    struct stat status;
};

/* Fills `file`, and refuses what cannot be a capture. */
static bool examine(const char *path, struct file *file, struct error *error)
{
    bool is_input = strcmp(path, "-") == 0;

    file->name = is_input ? "standard input" : path;
    if ((is_input ? fstat(STDIN_FILENO, &file->status) : stat(path, &file->status)) != 0)
        return error_set(error, "cannot open %s: %s", file->name, strerror(errno));
    if (S_ISDIR(file->status.st_mode))
        return error_set(error, "%s is a folder, not a capture; for plain files, use --files",
                         file->name);
    return true;
}

/* Ctrl-C reaches the writer of a pipe too, and what it has written by then should count. */
static bool must_stop(const struct file *file)
{
    return progress_interrupted() && !S_ISFIFO(file->status.st_mode);
}

static void read_packets(struct source *source, struct capture *capture, const struct file *file,
                         uint64_t done)
{
    struct packet packet;
    uint64_t count = 0;
    bool warned_of_link = false;

    for (; !must_stop(file) && capture_next(capture, &packet); count++) {
        if (!warned_of_link && !ethernet_knows(packet.link_type)) {
            source_warn(source, "%s has the unknown link type %u; its packets count as plain data",
                        file->name, packet.link_type);
            warned_of_link = true;
        }
        source->sink.take(source->sink.context, &packet);
        if (progress_due(source->progress))
            progress_draw(source->progress, done + capture_position(capture));
    }
    if (capture_problem(capture))
        source_warn(source, "%s %s; the result covers its first %" PRIu64 " packets", file->name,
                    capture_problem(capture), count);
}

static bool read_file(struct source *source, const char *path, uint64_t *done, struct error *error)
{
    struct file file;
    struct error cause;

    if (!examine(path, &file, error))
        return false;

    int descriptor = strcmp(path, "-") == 0 ? dup(STDIN_FILENO) : open(path, O_RDONLY | O_CLOEXEC);

    if (descriptor < 0)
        return error_set(error, "cannot open %s: %s", file.name, strerror(errno));

    struct capture *capture = capture_open(descriptor, &cause);

    if (!capture)
        return error_set(error, "%s %s", file.name, cause.text);
    read_packets(source, capture, &file, *done);
    capture_close(capture);
    *done += (uint64_t)file.status.st_size;
    return true;
}

/* Looks at every file first, so that a misspelt last name costs no waiting. */
static bool measure(char **paths, uint64_t *total, struct error *error)
{
    bool known = true;

    *total = 0;
    for (; *paths; paths++) {
        struct file file;

        if (!examine(*paths, &file, error))
            return false;
        known = known && S_ISREG(file.status.st_mode);
        *total = known ? *total + (uint64_t)file.status.st_size : 0;
    }
    return true;
}

bool source_captures(struct source *source, char **paths, struct error *error)
{
    uint64_t done = 0;

    if (!measure(paths, &source->progress->total, error))
        return false;
    for (; *paths && !progress_interrupted(); paths++) {
        if (!read_file(source, *paths, &done, error))
            return false;
    }
    return true;
}
