#include "ctl/analyze/spool.h"

#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static bool refuse(const struct spool *spool, int cause, struct error *error)
{
    return error_set(error, "cannot keep a copy of the input in %s: %s; set TMPDIR, or name a file",
                     spool->folder, strerror(cause));
}

bool spool_open(struct spool *spool, struct progress *progress, struct error *error)
{
    const char *folder = getenv("TMPDIR");
    char path[PATH_MAX];

    *spool =
        (struct spool){.folder = folder && folder[0] ? folder : P_tmpdir, .progress = progress};
    snprintf(path, sizeof path, "%s/retapctl-XXXXXX", spool->folder);

    int descriptor = mkstemp(path);

    if (descriptor < 0)
        return refuse(spool, errno, error);
    unlink(path);
    spool->file = fdopen(descriptor, "w+");
    if (!spool->file) {
        close(descriptor);
        return refuse(spool, ENOMEM, error);
    }
    return true;
}

void spool_close(struct spool *spool)
{
    if (spool->file)
        fclose(spool->file);
}

static void store(void *context, const struct packet *packet)
{
    struct spool *spool = context;

    spool->progress->bytes += packet->length;
    if (!spool->failure &&
        (fwrite(packet, sizeof *packet, 1, spool->file) != 1 ||
         fwrite(packet->bytes, 1, packet->length, spool->file) != packet->length))
        spool->failure = errno;
}

struct packet_sink spool_sink(struct spool *spool)
{
    return (struct packet_sink){store, spool};
}

static void replay(FILE *file, struct source *source, uint8_t *buffer)
{
    struct packet packet;

    while (!progress_interrupted() && fread(&packet, sizeof packet, 1, file) == 1 &&
           packet.length <= PACKET_MAX && fread(buffer, 1, packet.length, file) == packet.length) {
        packet.bytes = buffer;
        source->sink.take(source->sink.context, &packet);
        if (progress_due(source->progress))
            progress_draw(source->progress, (uint64_t)ftello(file));
    }
}

bool spool_replay(struct spool *spool, struct source *source, struct error *error)
{
    if (spool->failure || fseeko(spool->file, 0, SEEK_END) != 0)
        return refuse(spool, spool->failure ? spool->failure : errno, error);
    source->progress->total = (uint64_t)ftello(spool->file);
    if (fseeko(spool->file, 0, SEEK_SET) != 0)
        return refuse(spool, errno, error);

    uint8_t *buffer = malloc(PACKET_MAX);

    if (!buffer)
        return refuse(spool, ENOMEM, error);
    replay(spool->file, source, buffer);
    free(buffer);
    return !ferror(spool->file) || refuse(spool, EIO, error);
}
