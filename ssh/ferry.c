#include "ssh/ferry.h"

#include <errno.h>
#include <string.h>

#include "ssh/conduit.h"

enum {
    INSPECTION_TIME = 1000,
};

bool ferry_open(struct ferry *ferry, enum side side, struct ferry_files files,
                struct waiter *waiter, struct error *error)
{
    *ferry = (struct ferry){
        .waiter = waiter,
        .files = files,
        .socket = -1,
        .hold_until = waiter->now + CONDUIT_HOLD_TIME,
    };
    return (stream_init(&ferry->stream, STREAM_WINDOW) && channel_init(&ferry->ssh, side) &&
            channel_init(&ferry->conduit, side)) ||
           error_set(error, "out of memory");
}

void ferry_close(struct ferry *ferry)
{
    conduit_close(&ferry->socket);
    file_close(&ferry->files.source);
    file_close(&ferry->files.sink);
    file_close(&ferry->files.from_ssh);
    file_close(&ferry->files.to_ssh);
    stream_clear(&ferry->stream);
    channel_clear(&ferry->ssh);
    channel_clear(&ferry->conduit);
}

void ferry_attach(struct ferry *ferry, int socket, uint32_t device)
{
    ferry->socket = socket;
    ferry->device = device;
    ferry->stalled = 0;
    stream_rewind(&ferry->stream);
}

void ferry_detach(struct ferry *ferry)
{
    if (ferry->socket < 0)
        return;
    conduit_close(&ferry->socket);
    stream_rewind(&ferry->stream);
    ferry->hold_until = ferry->waiter->now + CONDUIT_HOLD_TIME;
}

void ferry_release(struct ferry *ferry)
{
    ferry->hold_until = 0;
}

static void lose_conduit(struct ferry *ferry, bool forged)
{
    ferry_detach(ferry);
    ferry->provider.lost(ferry->provider.context, forged);
}

void ferry_watch(struct ferry *ferry)
{
    struct waiter *waiter = ferry->waiter;
    const struct ferry_files *files = &ferry->files;
    struct stream *stream = &ferry->stream;

    stream_tell(stream, &ferry->ssh, waiter->now);
    if (ferry->socket >= 0) {
        waiter_wake_at(waiter, stream_send(stream, &ferry->conduit, waiter->now));
        waiter_wake_at(waiter, ferry->inspect_at);
    } else if (waiter->now >= ferry->hold_until) {
        waiter_wake_at(waiter, stream_send(stream, &ferry->ssh, waiter->now));
    } else {
        waiter_wake_at(waiter, ferry->hold_until);
    }
    waiter_watch(waiter, files->from_ssh.fd, POLLIN);
    waiter_watch(waiter, ferry->socket, POLLIN);
    if (fifo_room(&stream->out.kept) > 0)
        waiter_watch(waiter, files->source.fd, POLLIN);
    if (stream->in.ready.length > 0)
        waiter_watch(waiter, files->sink.fd, POLLOUT);
    if (channel_is_busy(&ferry->ssh))
        waiter_watch(waiter, files->to_ssh.fd, POLLOUT);
    if (channel_is_busy(&ferry->conduit))
        waiter_watch(waiter, ferry->socket, POLLOUT);
}

static bool read_source(struct ferry *ferry, struct error *error)
{
    struct outflow *out = &ferry->stream.out;
    enum file_result result = file_read(&ferry->files.source, &out->kept);

    out->ended = result == FILE_ENDED;
    return result != FILE_FAILED || error_set(error, "cannot read the input: %s", strerror(errno));
}

static bool write_sink(struct ferry *ferry, struct error *error)
{
    enum file_result result = file_write(&ferry->files.sink, &ferry->stream.in.ready);

    if (result == FILE_ENDED)
        stream_stop(&ferry->stream);
    return result != FILE_FAILED ||
           error_set(error, "cannot write the output: %s", strerror(errno));
}

static bool read_ssh(struct ferry *ferry, struct error *error)
{
    const struct ferry_provider *provider = &ferry->provider;
    enum channel_result result;
    struct message message;

    if (file_read(&ferry->files.from_ssh, &ferry->ssh.in) != FILE_GOING)
        file_close(&ferry->files.from_ssh);
    do {
        result = channel_take(&ferry->ssh, &message);
    } while (result == CHANNEL_MESSAGE && stream_hear(&ferry->stream, &message) &&
             provider->hear(provider->context, &message));
    return result == CHANNEL_INCOMPLETE ||
           error_set(error, "the other end sent what retap-ssh does not understand");
}

static void write_ssh(struct ferry *ferry)
{
    if (file_write(&ferry->files.to_ssh, &ferry->ssh.out) != FILE_GOING)
        file_close(&ferry->files.to_ssh);
}

static void read_conduit(struct ferry *ferry)
{
    const struct file file = file_as_is(ferry->socket);
    enum channel_result result;
    struct message message;

    if (file_read(&file, &ferry->conduit.in) != FILE_GOING) {
        lose_conduit(ferry, false);
        return;
    }
    ferry->stalled = 0;
    do {
        result = channel_take(&ferry->conduit, &message);
    } while (result == CHANNEL_MESSAGE &&
             (message.type != MESSAGE_DATA || stream_hear(&ferry->stream, &message)));
    if (result != CHANNEL_INCOMPLETE)
        lose_conduit(ferry, true);
}

static void write_conduit(struct ferry *ferry)
{
    const struct file file = file_as_is(ferry->socket);

    if (file_write(&file, &ferry->conduit.out) != FILE_GOING)
        lose_conduit(ferry, false);
}

/* TCP is slow to notice a device that has gone, and blind to bytes that were swallowed on the way.
 */
static void inspect_conduit(struct ferry *ferry, uint64_t now)
{
    ferry->inspect_at = now + INSPECTION_TIME;
    if (ferry->conduit.in.length > 0 || stream_awaits(&ferry->stream))
        ferry->stalled += INSPECTION_TIME;
    if (ferry->stalled > CONDUIT_STALL_TIME || !route_device_exists(ferry->device))
        lose_conduit(ferry, false);
}

static void work_conduit(struct ferry *ferry, const struct waiter *waiter)
{
    if (waiter_found(waiter, ferry->socket, POLLOUT))
        write_conduit(ferry);
    if (waiter_found(waiter, ferry->socket, POLLIN))
        read_conduit(ferry);
    if (ferry->socket >= 0 && waiter->now >= ferry->inspect_at)
        inspect_conduit(ferry, waiter->now);
}

bool ferry_work(struct ferry *ferry, struct error *error)
{
    const struct waiter *waiter = ferry->waiter;
    struct ferry_files *files = &ferry->files;
    const struct stream *stream = &ferry->stream;

    work_conduit(ferry, waiter);
    if (waiter_found(waiter, files->to_ssh.fd, POLLOUT))
        write_ssh(ferry);
    if ((waiter_found(waiter, files->source.fd, POLLIN) && !read_source(ferry, error)) ||
        (waiter_found(waiter, files->sink.fd, POLLOUT) && !write_sink(ferry, error)) ||
        (waiter_found(waiter, files->from_ssh.fd, POLLIN) && !read_ssh(ferry, error)))
        return false;
    if (stream->out.ended || stream->out.unwanted)
        file_close(&files->source);
    if (stream_in_is_over(stream))
        file_close(&files->sink);
    return true;
}
