#include "tests/sim/pipe.h"

#include "libre/base/util.h"
#include "libre/way/framing.h"
#include "tests/sim/require.h"

enum {
    UNSENT_MAX = 8 << 10,
    WRITE_MAX = 64 << 10,
};

void pipe_put(struct pipe *pipe, struct re_bytes datagram)
{
    struct re_writer writer = re_writer(pipe->output + pipe->waiting, PIPE_ROOM - pipe->waiting);
    uint8_t *place = re_framing_claim(&writer, datagram.length);

    if (place == NULL)
        return;
    memcpy(place, datagram.data, datagram.length);
    pipe->waiting += writer.length;
}

static bool may_send(const struct pipe *pipe, re_time now)
{
    const struct bottleneck *bottleneck = pipe->line.bottleneck;

    return !pipe->cut &&
           (bottleneck == NULL || bottleneck_delay(bottleneck, now) * bottleneck->rate / RE_SECOND <
                                      bottleneck->size / 2);
}

void pipe_write(struct pipe *pipe, re_time now)
{
    size_t sent = 0;

    for (;;) {
        size_t length;

        if (pipe->accepted - sent < UNSENT_MAX)
            pipe->accepted = RE_MIN(pipe->waiting, pipe->accepted + WRITE_MAX);
        length = RE_MIN(pipe->accepted - sent, PIPE_SEGMENT);
        if (length == 0 || !may_send(pipe, now))
            break;
        line_put(&pipe->line, (struct re_bytes){pipe->output + sent, length}, LINE_OPAQUE, false,
                 now);
        sent += length;
    }
    pipe->waiting -= sent;
    pipe->accepted -= sent;
    if (sent > 0)
        memmove(pipe->output, pipe->output + sent, pipe->waiting);
}

size_t pipe_backlog(const struct pipe *pipe)
{
    return pipe->waiting - pipe->accepted;
}

static bool read_segment(struct pipe *pipe, re_time now)
{
    struct line_datagram *segment = pipe->cut ? NULL : line_take(&pipe->line, now);

    if (segment == NULL)
        return false;
    memcpy(pipe->input + pipe->arrived, segment->bytes, segment->length);
    pipe->arrived += segment->length;
    free(segment);
    return true;
}

struct line_datagram *pipe_take(struct pipe *pipe, re_time now)
{
    do {
        struct re_reader reader = re_reader(pipe->input, pipe->arrived);
        struct re_bytes bytes = re_framing_read(&reader);

        require(!reader.failed, "a stream has only lengths that are possible");
        if (bytes.length > 0) {
            struct line_datagram *datagram = line_datagram_new(bytes);

            pipe->arrived = reader.left;
            memmove(pipe->input, reader.at, reader.left);
            return datagram;
        }
    } while (read_segment(pipe, now));
    return NULL;
}

void pipe_clear(struct pipe *pipe)
{
    line_clear(&pipe->line);
    pipe->waiting = pipe->accepted = pipe->arrived = 0;
}
