#include "ssh/stream.h"

#include "libre/base/util.h"

enum {
    OFFSET_SIZE_MAX = 10,
    CONFIRMS_PER_WINDOW = 8,
    GATHER_SHARE = 16,
};

#define OFFSET_MAX (UINT64_MAX / 2)

bool stream_init(struct stream *stream, size_t window)
{
    *stream = (struct stream){0};
    return fifo_init(&stream->out.kept, window) && fifo_init(&stream->in.ready, window);
}

void stream_clear(struct stream *stream)
{
    fifo_clear(&stream->out.kept);
    fifo_clear(&stream->in.ready);
}

/* After a change of channel, data may repeat what has arrived. It never skips. */
static bool hear_data(struct inflow *in, uint64_t offset, struct re_bytes data)
{
    uint64_t end = offset + data.length;

    if (in->stopped)
        return true;
    if (offset > in->received || (in->end_known && end > in->end))
        return false;
    if (end <= in->received)
        return true;

    size_t known = (size_t)(in->received - offset);

    if (!fifo_append(&in->ready, (struct re_bytes){data.data + known, data.length - known}))
        return false;
    in->received = end;
    return true;
}

static bool hear_end(struct inflow *in, uint64_t offset)
{
    if (in->end_known || offset < in->received)
        return false;
    in->end = offset;
    in->end_known = true;
    return true;
}

static bool hear_confirm(struct outflow *out, uint64_t offset)
{
    if (offset < out->confirmed || offset - out->confirmed > out->kept.length)
        return false;
    fifo_drop(&out->kept, (size_t)(offset - out->confirmed));
    out->confirmed = offset;
    out->sent = RE_MAX(out->sent, offset);
    return true;
}

bool stream_hear(struct stream *stream, const struct message *message)
{
    struct re_reader reader = re_reader(message->body.data, message->body.length);
    uint64_t offset = re_read_varint(&reader, OFFSET_MAX);

    switch (message->type) {
    case MESSAGE_DATA:
        stream->out.in_run = false;
        return !reader.failed &&
               hear_data(&stream->in, offset, re_read_bytes(&reader, reader.left));
    case MESSAGE_END:
        return !reader.failed && hear_end(&stream->in, offset);
    case MESSAGE_CONFIRM:
        return !reader.failed && hear_confirm(&stream->out, offset);
    case MESSAGE_STOP:
        stream->out.unwanted = true;
        return true;
    default:
        return true;
    }
}

static bool put(struct channel *channel, enum message_type type, uint64_t offset,
                struct re_bytes data)
{
    uint8_t head[OFFSET_SIZE_MAX];
    struct re_writer writer = re_writer(head, sizeof head);

    re_write_varint(&writer, offset);
    return channel_put(channel, type, re_written(&writer), data);
}

static bool confirm_is_due(const struct stream *stream, uint64_t passed_on, uint64_t now)
{
    const struct inflow *in = &stream->in;

    if (in->stopped || passed_on == in->confirmed)
        return false;
    return passed_on - in->confirmed >= in->ready.limit / CONFIRMS_PER_WINDOW ||
           now - in->confirmed_at >= STREAM_CONFIRM_TIME || stream_in_is_over(stream);
}

void stream_tell(struct stream *stream, struct channel *ssh, uint64_t now)
{
    const struct re_bytes none = {0};
    struct outflow *out = &stream->out;
    struct inflow *in = &stream->in;
    uint64_t passed_on = in->received - in->ready.length;

    if (out->ended && !out->end_told)
        out->end_told = put(ssh, MESSAGE_END, out->confirmed + out->kept.length, none);
    if (in->stopped && !in->stop_told)
        in->stop_told = channel_put(ssh, MESSAGE_STOP, none, none);
    if (confirm_is_due(stream, passed_on, now) && put(ssh, MESSAGE_CONFIRM, passed_on, none)) {
        in->confirmed = passed_on;
        in->confirmed_at = now;
    }
}

/*
 * Each tag breaks a match, so small writes are gathered. An answer may depend on them, so they wait
 * for only a small share of the time in which none has come.
 */
static void begin_gathering(struct outflow *out, uint64_t now)
{
    if (!out->in_run)
        out->run_began = now;
    out->in_run = true;
    out->gather_until = now + RE_MIN((now - out->run_began) / GATHER_SHARE, STREAM_GATHER_MAX);
}

static bool is_gathering(const struct outflow *out, size_t length, uint64_t now)
{
    return out->in_run && now < out->gather_until && length < MESSAGE_DATA_MAX && !out->ended;
}

uint64_t stream_send(struct stream *stream, struct channel *carrier, uint64_t now)
{
    struct outflow *out = &stream->out;
    size_t skipped = (size_t)(out->sent - out->confirmed);
    struct re_bytes data = {
        fifo_bytes(&out->kept).data + skipped,
        RE_MIN(out->kept.length - skipped, MESSAGE_DATA_MAX),
    };

    if (out->unwanted || data.length == 0 || channel_is_busy(carrier))
        return UINT64_MAX;
    if (is_gathering(out, data.length, now))
        return out->gather_until;
    if (put(carrier, MESSAGE_DATA, out->sent, data)) {
        out->sent += data.length;
        begin_gathering(out, now);
    }
    return UINT64_MAX;
}

void stream_rewind(struct stream *stream)
{
    stream->out.sent = stream->out.confirmed;
}

void stream_stop(struct stream *stream)
{
    stream->in.stopped = true;
    fifo_drop(&stream->in.ready, stream->in.ready.length);
}

bool stream_awaits(const struct stream *stream)
{
    const struct inflow *in = &stream->in;

    return !in->stopped && in->end_known && in->received < in->end;
}

bool stream_in_is_over(const struct stream *stream)
{
    const struct inflow *in = &stream->in;

    return in->stopped || (in->end_known && in->received == in->end && in->ready.length == 0);
}

bool stream_out_is_over(const struct stream *stream)
{
    const struct outflow *out = &stream->out;

    return out->unwanted || (out->end_told && out->kept.length == 0);
}
