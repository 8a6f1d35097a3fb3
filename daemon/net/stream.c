#include "daemon/net/stream.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

#include "libre/base/util.h"
#include "libre/way/framing.h"

enum {
    INPUT_SIZE = 128 * 1024,
    OUTPUT_SIZE = 256 * 1024,
};

/* libuv polls a descriptor with one handle at most, so each half has its own. */
struct half {
    uv_poll_t poll;
    struct stream *stream;
    uv_poll_cb ready;
    int descriptor;
    uint64_t bytes;    /* that have passed the socket, or were counted before it became a stream */
    uint64_t overhead; /* as last told */
};

struct stream {
    _Atomic bool broken;
    _Atomic unsigned holders; /* the owner, and the handles that are open */
    sa_family_t family;
    struct tcp_traffic traffic;

    struct half reader;
    struct re_reader unread;
    uint8_t input[INPUT_SIZE];

    struct half writer;
    struct re_writer unwritten;
    size_t own_backlog;
    uint8_t output[OUTPUT_SIZE];
};

static bool open_half(struct stream *stream, struct half *half, int descriptor,
                      struct stream_watcher watcher)
{
    half->descriptor = fcntl(descriptor, F_DUPFD_CLOEXEC, 0);
    if (half->descriptor < 0)
        return false;
    if (uv_poll_init(watcher.loop, &half->poll, half->descriptor) != 0) {
        close(half->descriptor);
        return false;
    }
    half->poll.data = watcher.context;
    half->ready = watcher.ready;
    half->stream = stream;
    stream->holders++;
    return true;
}

struct stream *stream_open(int descriptor, struct stream_watcher reader,
                           struct stream_watcher writer)
{
    struct stream *stream = calloc(1, sizeof *stream);
    bool ready = stream != NULL;

    if (ready) {
        stream->holders = 1;
        stream->family = tcp_remote_address(descriptor).ss_family;
        stream->unread = re_reader(stream->input, 0);
        stream->unwritten = re_writer(stream->output, sizeof stream->output);
        tcp_tune_for_data(descriptor);
        tcp_measure(descriptor, stream->family, false, &stream->traffic);
        stream->reader.bytes = stream->traffic.received_bytes;
        stream->writer.bytes = stream->traffic.sent_bytes;
        ready = open_half(stream, &stream->reader, descriptor, reader) &&
                open_half(stream, &stream->writer, descriptor, writer) &&
                uv_poll_start(&stream->reader.poll, UV_READABLE, reader.ready) == 0;
    }
    close(descriptor);
    if (ready)
        return stream;
    stream_close(stream);
    return NULL;
}

static void release(struct stream *stream)
{
    if (--stream->holders == 0)
        free(stream);
}

static void on_closed(uv_handle_t *handle)
{
    release(RE_CONTAINER(handle, struct half, poll)->stream);
}

static void close_half(struct half *half)
{
    if (half->stream == NULL)
        return;
    uv_close((uv_handle_t *)&half->poll, on_closed);
    close(half->descriptor);
}

void stream_close(struct stream *stream)
{
    if (stream == NULL)
        return;
    close_half(&stream->reader);
    close_half(&stream->writer);
    release(stream);
}

bool stream_is_broken(const struct stream *stream)
{
    return stream->broken;
}

void stream_break(struct stream *stream)
{
    stream->broken = true;
}

bool stream_is_stalled(const struct stream *stream)
{
    return tcp_is_stalled(stream->writer.descriptor);
}

/* Bytes that are still in the kernel's hands make the difference dip for a while. */
static uint64_t take_overhead(struct half *half, uint64_t on_wire)
{
    uint64_t before = half->overhead;

    half->overhead = RE_MAX(before, on_wire - RE_MIN(on_wire, half->bytes));
    return half->overhead - before;
}

struct tcp_traffic stream_take_overhead(struct stream *stream)
{
    tcp_measure(stream->writer.descriptor, stream->family, false, &stream->traffic);
    return (struct tcp_traffic){
        .sent_bytes = take_overhead(&stream->writer, stream->traffic.sent_bytes),
        .received_bytes = take_overhead(&stream->reader, stream->traffic.received_bytes),
    };
}

static void break_off(struct half *half)
{
    half->stream->broken = true;
    uv_poll_stop(&half->poll);
}

/* Returns how many bytes a read or a write has moved. */
static size_t settle(struct half *half, ssize_t result)
{
    if (result == 0 || (result < 0 && errno != EAGAIN && errno != EINTR))
        break_off(half);
    if (result <= 0)
        return 0;
    half->bytes += (size_t)result;
    return (size_t)result;
}

size_t stream_read(struct stream *stream)
{
    size_t kept = stream->unread.left;
    size_t length;

    memmove(stream->input, stream->unread.at, kept);
    length = settle(&stream->reader, recv(stream->reader.descriptor, stream->input + kept,
                                          sizeof stream->input - kept, 0));
    stream->unread = re_reader(stream->input, kept + length);
    return length;
}

struct re_bytes stream_next(struct stream *stream)
{
    struct re_bytes datagram = re_framing_read(&stream->unread);

    if (stream->unread.failed)
        break_off(&stream->reader);
    return datagram;
}

uint8_t *stream_claim(struct stream *stream, size_t size, bool own)
{
    uint8_t *place = stream->broken ? NULL : re_framing_claim(&stream->unwritten, size);

    stream->unwritten.failed = false;
    if (place != NULL && own)
        stream->own_backlog = stream->unwritten.length;
    return place;
}

/* Without MSG_EOR the kernel would add to its last segment, past the limit on unsent bytes. */
void stream_write(struct stream *stream)
{
    struct half *writer = &stream->writer;
    size_t *waiting = &stream->unwritten.length;
    size_t length;

    if (*waiting == 0)
        return;
    length =
        settle(writer, send(writer->descriptor, stream->output, *waiting, MSG_NOSIGNAL | MSG_EOR));
    if (stream->broken)
        length = *waiting;
    *waiting -= length;
    stream->own_backlog -= RE_MIN(stream->own_backlog, length);
    if (length > 0)
        memmove(stream->output, stream->output + length, *waiting);
    if (*waiting == 0)
        uv_poll_stop(&writer->poll);
    else if (!uv_is_active((uv_handle_t *)&writer->poll))
        uv_poll_start(&writer->poll, UV_WRITABLE, writer->ready);
}

size_t stream_own_backlog(const struct stream *stream)
{
    return stream->own_backlog;
}

double stream_fill(const struct stream *stream)
{
    return (double)stream->unwritten.length / OUTPUT_SIZE;
}
