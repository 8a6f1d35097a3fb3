/* A frame's way into the sender: it is joined, its pages are recalled, and it leaves or waits. */
#include "libre/base/tcp.h"
#include "libre/link/sender_parts.h"

enum {
    TRIAL_BYTES = 1 << 20,
};

/* Returns the carrier's recall that the frame is to wait for, or 0. Only TCP is made to wait. */
static uint64_t scout(struct re_sender *sender, struct re_sender *carrier, struct re_flow *flow,
                      const struct re_frame *frame, const struct re_layout *layout, re_time now)
{
    struct re_bytes payload = re_frame_whole(frame, layout).payload;
    uint64_t serial;

    if (frame->waybill.kind == RE_FROM || re_sender_skips_codec(carrier, flow, payload.length))
        return 0;
    re_rota_engage(carrier, now);
    serial = re_recaller_scout(&carrier->recaller, flow, payload);
    if (serial < carrier->recaller.floor || !re_is_tcp(layout))
        return 0;
    sender->spare_until = now + RE_REPEAT_GRACE;
    return serial;
}

/* While any deputy finds pages in its store alone, frames wait for the answers of each. */
static uint64_t track_and_scout(struct re_sender *sender, struct re_sender *carrier,
                                const struct re_frame *frame, const struct re_layout *layout,
                                re_time now)
{
    struct re_flow *flow = re_sender_track(carrier, frame, layout, now);

    if (carrier != sender)
        flow->scouted = RE_BULK_BYTES; /* its beginning has gone another way */
    if (sender->steering != NULL && now < sender->rota->traced_until)
        flow->hints.tracing = RE_MAX(flow->hints.tracing, TRIAL_BYTES);
    return scout(sender, carrier, flow, frame, layout, now);
}

void re_sender_scout_latest(struct re_sender *sender, struct re_sender *carrier,
                            const struct re_frame *frame, const struct re_layout *layout,
                            re_time now)
{
    if (re_recaller_may_scout(&carrier->recaller, sender->queue.bytes))
        re_queue_await(&sender->queue, track_and_scout(sender, carrier, frame, layout, now));
    else
        re_queue_defer(&sender->queue);
}

/* The frames that were deferred are scouted as they near the front. */
void re_sender_catch_up(struct re_sender *sender, struct re_lane *lane, re_time now)
{
    struct re_waiting *waiting = re_lane_first(lane);
    size_t horizon = re_recaller_horizon(&re_sender_carrier(sender, lane, waiting, now)->recaller);

    for (size_t ahead = 0; waiting != NULL && ahead < horizon;
         waiting = re_lane_next(lane, waiting)) {
        ahead += waiting->frame.length - waiting->taken;
        if (!waiting->deferred)
            continue;
        waiting->deferred = false;
        re_lane_await(lane, waiting,
                      track_and_scout(sender, re_sender_carrier(sender, lane, waiting, now),
                                      &waiting->frame, &waiting->layout, now));
    }
    lane->has_deferred = waiting != NULL;
}

static size_t pass_or_queue(struct re_sender *sender, struct re_flow *flow,
                            const struct re_frame *frame, const struct re_layout *layout,
                            re_time now)
{
    bool defers = !re_recaller_may_scout(&sender->recaller, sender->queue.bytes);
    uint64_t awaited = defers ? 0 : scout(sender, sender, flow, frame, layout, now);
    bool batched = re_sender_admit_to_batch(sender, flow, frame, layout, now);

    if (!batched &&
        (sender->paced ? awaited == 0 && re_sender_may_pass(sender, flow, frame, layout, now)
                       : sender->queue.bytes == 0))
        return re_sender_pass(sender, flow, frame, layout, now);
    re_queue_add(&sender->queue, frame, layout, now);
    if (defers)
        re_queue_defer(&sender->queue);
    else
        re_queue_await(&sender->queue, awaited);
    re_sender_serve(sender, now);
    return 0;
}

static size_t take(struct re_sender *sender, const struct re_frame *frame,
                   const struct re_layout *layout, re_time now)
{
    struct re_flow *flow = re_sender_track(sender, frame, layout, now);

    if (!re_sender_may_detour(sender, flow, frame, layout) ||
        !re_sender_queue_bulk(sender, flow, frame, layout, now))
        return pass_or_queue(sender, flow, frame, layout, now);
    sender->batch.due = 0;
    re_sender_serve(sender, now);
    return 0;
}

/* The frames that have gone into another count as carried, with their headers. */
static size_t take_joined(void *context, const struct re_frame *frame,
                          const struct re_layout *layout, size_t count)
{
    struct re_sender *sender = context;
    struct re_counters *counters = sender->encoder.counters;

    counters->joined_frames += count - 1;
    re_count_carried(counters, frame, count - 1, (count - 1) * layout->payload);
    return take(sender, frame, layout, sender->courier.now);
}

size_t re_sender_send(struct re_sender *sender, const struct re_frame *frame,
                      const struct re_layout *layout, re_time now)
{
    re_sender_set_time(sender, now);
    if (!sender->paced)
        return take(sender, frame, layout, now);
    return re_joiner_take(&sender->encoder.workspace->joiner,
                          (struct re_joiner_sink){take_joined, sender}, frame, layout);
}

void re_sender_end_reads(struct re_sender *sender)
{
    re_joiner_flush(&sender->encoder.workspace->joiner,
                    (struct re_joiner_sink){take_joined, sender});
}
