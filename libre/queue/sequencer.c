#include "libre/queue/sequencer.h"

#include "libre/base/tcp.h"
#include "libre/base/util.h"

enum {
    LONG_AGO = 1 << 30, /* in sequence numbers: more than any window */
};

struct held {
    struct re_link in_stream;
    struct re_link in_time;
    struct re_stream *stream;
    struct re_stretch stretch;
    uint64_t datagram;
    re_time due;
    struct re_frame frame;
    uint8_t bytes[];
};

static void forget_streams(struct re_sequencer *sequencer)
{
    for (size_t i = 0; i < (size_t)RE_STREAM_SETS * RE_STREAM_WAYS; i++) {
        struct re_stream *stream = &sequencer->streams[i / RE_STREAM_WAYS][i % RE_STREAM_WAYS];

        *stream = (struct re_stream){0};
        re_list_init(&stream->held);
    }
}

void re_sequencer_init(struct re_sequencer *sequencer, struct re_reserve *reserve,
                       void (*deliver)(void *context, const struct re_frame *frame), void *context)
{
    sequencer->deliver = deliver;
    sequencer->context = context;
    sequencer->purse = (struct re_purse){.reserve = reserve};
    re_list_init(&sequencer->held);
    forget_streams(sequencer);
}

static struct held *oldest(const struct re_sequencer *sequencer)
{
    return re_list_is_empty(&sequencer->held)
               ? NULL
               : RE_CONTAINER(sequencer->held.next, struct held, in_time);
}

static struct held *held_at(struct re_link *link)
{
    return RE_CONTAINER(link, struct held, in_stream);
}

static void discard(struct re_sequencer *sequencer, struct held *held)
{
    held->stream->count--;
    re_list_remove(&held->in_stream);
    re_list_remove(&held->in_time);
    re_purse_return(&sequencer->purse, held, sizeof *held + held->frame.length);
}

void re_sequencer_clear(struct re_sequencer *sequencer)
{
    for (struct held *held; (held = oldest(sequencer)) != NULL;)
        discard(sequencer, held);
    forget_streams(sequencer);
}

static void advance(struct re_stream *stream, uint32_t next)
{
    if (re_tcp_precedes(stream->next, next))
        stream->next = next;
}

static void deliver_first(struct re_sequencer *sequencer, struct re_stream *stream)
{
    struct held *first = held_at(stream->held.next);

    advance(stream, first->stretch.end);
    sequencer->deliver(sequencer->context, &first->frame);
    discard(sequencer, first);
}

static void deliver_due(struct re_sequencer *sequencer, struct re_stream *stream)
{
    while (stream->count > 0 &&
           !re_tcp_precedes(stream->next, held_at(stream->held.next)->stretch.begin))
        deliver_first(sequencer, stream);
}

/* Delivered later, the old connection's frames would move `next` to their own numbers. */
static void begin_anew(struct re_sequencer *sequencer, struct re_stream *stream, uint32_t next)
{
    while (stream->count > 0)
        deliver_first(sequencer, stream);
    stream->next = next;
}

/* A new flow takes the place of the stalest that has nothing waiting. NULL if all have. */
static struct re_stream *find_stream(struct re_sequencer *sequencer, uint64_t flow, uint32_t next)
{
    struct re_stream *set = sequencer->streams[flow % RE_STREAM_SETS];
    struct re_stream *stalest = NULL;

    for (struct re_stream *stream = set; stream < set + RE_STREAM_WAYS; stream++) {
        if (stream->flow == flow)
            return stream;
        if (stream->count == 0 && (stalest == NULL || stream->last_seen < stalest->last_seen))
            stalest = stream;
    }
    if (stalest != NULL) {
        stalest->flow = flow;
        stalest->next = next;
    }
    return stalest;
}

static bool hold(struct re_sequencer *sequencer, const struct held *model)
{
    struct re_stream *stream = model->stream;
    struct re_link *after = &stream->held;
    struct held *held = stream->count < RE_STREAM_FRAMES
                            ? re_purse_take(&sequencer->purse, sizeof *held + model->frame.length)
                            : NULL;

    if (held == NULL)
        return false;
    *held = *model;
    held->frame.data = memcpy(held->bytes, model->frame.data, model->frame.length);
    while (after->previous != &stream->held &&
           re_tcp_precedes(held->stretch.begin, held_at(after->previous)->stretch.begin))
        after = after->previous;
    re_list_append(after, &held->in_stream);
    re_list_append(&sequencer->held, &held->in_time);
    stream->count++;
    return true;
}

/* A retransmission must not overtake frames sent before it: TCP would resend those (RFC 8985). */
static struct re_stretch place_of(const struct re_stream *stream, struct re_stretch stretch,
                                  uint64_t datagram)
{
    if (re_tcp_precedes(stream->next, stretch.end) || stretch.begin == stretch.end)
        return stretch;
    for (struct re_link *link = stream->held.previous; link != &stream->held;
         link = link->previous) {
        const struct held *before = held_at(link);

        if (before->datagram <= datagram)
            return (struct re_stretch){before->stretch.begin, before->stretch.begin, true};
    }
    return (struct re_stretch){stream->next + 1, stream->next, true};
}

/* A peer pays for tiny segments as they are delivered, so it must not save them up. */
static bool may_wait(const struct re_frame *frame)
{
    return frame->offload.segmentation == RE_UNSEGMENTED ||
           frame->offload.segment_size >= RE_SEGMENT_USUAL_MIN;
}

/* For a flow that is not known. One on a detour has begun elsewhere, so any frame may be early. */
static uint32_t first_due(const struct re_frame *frame, uint32_t begin)
{
    return frame->waybill.kind == RE_OWN ? begin : begin - LONG_AGO;
}

/* NULL if the frame has no place in a stream, or there is no room for its flow. */
static struct re_stream *attend(struct re_sequencer *sequencer, const struct re_frame *frame,
                                const struct re_layout *layout, struct re_stretch *stretch,
                                re_time now)
{
    struct re_stream *stream;

    if (!re_is_tcp(layout))
        return NULL;
    *stretch = re_tcp_stretch(frame, layout);
    if (!stretch->ordered && !layout->opens_connection)
        return NULL;
    stream = find_stream(sequencer, re_flow_hash(layout, 0), first_due(frame, stretch->begin));
    if (stream == NULL)
        return NULL;
    stream->last_seen = now;
    if (layout->opens_connection)
        begin_anew(sequencer, stream, stretch->begin);
    return stream;
}

static void deliver_now(struct re_sequencer *sequencer, struct re_stream *stream,
                        const struct re_frame *frame, struct re_stretch stretch)
{
    if (stream == NULL) {
        sequencer->deliver(sequencer->context, frame);
        return;
    }
    advance(stream, stretch.begin);
    while (stream->count > 0 &&
           re_tcp_precedes(held_at(stream->held.next)->stretch.begin, stretch.begin))
        deliver_first(sequencer, stream);
    advance(stream, stretch.end);
    sequencer->deliver(sequencer->context, frame);
    deliver_due(sequencer, stream);
}

static bool is_early(const struct held *held)
{
    return re_tcp_precedes(held->stream->next, held->stretch.begin) && may_wait(&held->frame);
}

bool re_sequencer_take(struct re_sequencer *sequencer, const struct re_frame *frame,
                       const struct re_layout *layout, struct re_prospect prospect, re_time now)
{
    struct re_stretch stretch = {0};
    struct re_stream *stream = attend(sequencer, frame, layout, &stretch, now);

    if (stream != NULL && prospect.awaited < prospect.datagram) {
        struct held held = {.stream = stream,
                            .stretch = place_of(stream, stretch, prospect.datagram),
                            .datagram = prospect.datagram,
                            .due = now + prospect.patience,
                            .frame = *frame};

        if (is_early(&held) && hold(sequencer, &held))
            return true;
    }
    deliver_now(sequencer, stream, frame, stretch);
    return false;
}

/* A gap in one way is a loss that TCP has to see, so only a turn is a reason to wait. */
static uint32_t follows(const struct re_stream *stream, const struct re_frame *frame,
                        uint32_t begin)
{
    if (frame->waybill.turns && !re_tcp_precedes(begin, frame->waybill.after))
        return frame->waybill.after;
    for (struct re_link *link = stream->held.previous; link != &stream->held;
         link = link->previous) {
        const struct re_stretch *before = &held_at(link)->stretch;

        if (!re_tcp_precedes(begin, before->end))
            return before->end;
    }
    return stream->next;
}

bool re_sequencer_merge(struct re_sequencer *sequencer, const struct re_frame *frame,
                        const struct re_layout *layout, re_time patience, re_time now)
{
    struct re_stretch stretch = {0};
    struct re_stream *stream = attend(sequencer, frame, layout, &stretch, now);

    if (stream != NULL) {
        struct held held = {.stream = stream,
                            .stretch = {follows(stream, frame, stretch.begin), stretch.end, true},
                            .datagram = UINT64_MAX,
                            .due = now + patience,
                            .frame = *frame};

        if (is_early(&held) && hold(sequencer, &held))
            return true;
    }
    deliver_now(sequencer, stream, frame, stretch);
    return false;
}

void re_sequencer_release(struct re_sequencer *sequencer, uint64_t awaited, re_time now)
{
    const struct held *held;

    while ((held = oldest(sequencer)) != NULL && (held->datagram <= awaited || held->due <= now)) {
        struct re_stream *stream = held->stream;

        deliver_first(sequencer, stream);
        deliver_due(sequencer, stream);
    }
}

re_time re_sequencer_deadline(const struct re_sequencer *sequencer)
{
    const struct held *held = oldest(sequencer);

    return held != NULL ? held->due : RE_NEVER;
}
