/* Which frames leave at once, which wait, and what goes next when the line has room. */
#include "libre/base/tcp.h"
#include "libre/link/sender_parts.h"

enum {
    TURN_BYTES = 256 << 10, /* of frames in one call, so that other peers get their turn */
    STANDING_SLICES = 3,
    REPEAT_FACTOR = 4,
    GATHERED_ENOUGH = RE_SLICE_MAX / 2,
};

#define STANDING_MIN (50 * RE_MILLISECOND)
#define GATHERING_MAX (8 * RE_MILLISECOND)

/* CUBIC keeps a line full with a queue of one round trip, and a repair takes another. */
static struct re_terms terms_of(const struct re_sender *sender)
{
    const struct re_pacer *pacer = &sender->courier.pacer;
    size_t slice = re_pacer_slice(pacer);

    return (struct re_terms){
        .quantum = slice,
        .target = STANDING_MIN + sender->batch.time + 2 * pacer->window.gauge.least +
                  STANDING_SLICES * re_pacer_time(pacer, slice),
        .spare_until = sender->spare_until,
    };
}

/*
 * TCP that has found the line's rate sends a millisecond of it at a time, and each frame draws an
 * ack. Where that makes short frames, and the line is busy, it pays to join them loosely.
 */
static enum re_join_rules rules_of(const struct re_pacer *pacer, re_time now)
{
    return re_pacer_time(pacer, GATHERED_ENOUGH) >= RE_MILLISECOND && re_pacer_is_busy(pacer, now)
               ? RE_JOIN_LOOSE
               : RE_JOIN_EXACT;
}

/* There a short frame also waits a moment for those that follow. */
static re_time gathering_time(const struct re_pacer *pacer, const struct re_frame *frame,
                              const struct re_layout *layout, re_time now)
{
    if (rules_of(pacer, now) != RE_JOIN_LOOSE || !re_join_may_grow(frame, layout, RE_JOIN_LOOSE))
        return 0;
    return RE_MIN(re_pacer_time(pacer, GATHERED_ENOUGH), GATHERING_MAX);
}

static size_t slice_payload(const struct re_sender *sender, const struct re_flow *flow,
                            const struct re_layout *layout)
{
    size_t length = re_pacer_slice(&sender->courier.pacer);

    return re_sender_fit(sender, flow, layout, length < RE_SLICE_MAX ? length : SIZE_MAX);
}

/* Repeats let TCP's window outgrow the line's, and it is needed again after a new stretch. */
static size_t encode(struct re_sender *sender, struct re_flow *flow, const struct re_frame *frame,
                     const struct re_layout *layout, re_time now)
{
    size_t length = re_sender_encode(sender, flow, frame, layout, now);

    if (length < frame->length / REPEAT_FACTOR &&
        re_queue_delay(&sender->queue, now) <= terms_of(sender).target)
        sender->spare_until = now + RE_REPEAT_GRACE;
    return length;
}

static bool has_work(const struct re_sender *sender)
{
    return re_queue_is_active(&sender->queue) || re_courier_has_lost(&sender->courier) ||
           re_packer_is_trickling(&sender->packer) || sender->flights.wanted > 0;
}

static bool may_pass(const struct re_sender *sender, const struct re_flow *flow,
                     const struct re_frame *frame, const struct re_layout *layout, re_time now)
{
    size_t payload = frame->length - layout->payload;
    size_t most = slice_payload(sender, flow, layout);

    return sender->queue.bytes == 0 && !has_work(sender) &&
           re_courier_due(&sender->courier, RE_ORDINARY) <= now &&
           (payload <= most || most >= RE_SLICE_PLAIN_MAX - RE_HEADER_MAX) &&
           (payload >= GATHERED_ENOUGH ||
            gathering_time(&sender->courier.pacer, frame, layout, now) == 0);
}

/* Returns the recall that the frame is to wait for, or 0. Only TCP is made to wait. */
static uint64_t scout(struct re_sender *sender, struct re_flow *flow, const struct re_frame *frame,
                      const struct re_layout *layout, re_time now)
{
    struct re_bytes payload = re_frame_whole(frame, layout).payload;
    uint64_t serial;

    if (re_sender_skips_codec(sender, flow, payload.length))
        return 0;
    serial = re_recaller_scout(&sender->recaller, flow, payload);
    if (serial < sender->recaller.floor || !re_is_tcp(layout))
        return 0;
    sender->spare_until = now + RE_REPEAT_GRACE;
    return serial;
}

/* The frames that were deferred are scouted as they near the front. */
static void catch_up(struct re_sender *sender, struct re_lane *lane, re_time now)
{
    struct re_waiting *waiting = re_lane_first(lane);
    size_t horizon = re_recaller_horizon(&sender->recaller);

    for (size_t ahead = 0; waiting != NULL && ahead < horizon;
         waiting = re_lane_next(lane, waiting)) {
        const struct re_frame *frame = &waiting->frame;
        const struct re_layout *layout = &waiting->layout;

        ahead += frame->length - waiting->taken;
        if (!waiting->deferred)
            continue;
        waiting->deferred = false;
        re_lane_await(
            lane, waiting,
            scout(sender, re_sender_track(sender, frame, layout, now), frame, layout, now));
    }
    lane->has_deferred = waiting != NULL;
}

/* A little of a light flow may overtake anything but that flow's own slice. */
static struct re_lane *find_urgent(struct re_sender *sender)
{
    struct re_lane *lane = re_queue_slight(&sender->queue, sender->path.size);

    if (lane == NULL || !re_packer_may_interleave(&sender->packer))
        return NULL;
    return re_packer_is_trickling(&sender->packer) &&
                   memcmp(&re_lane_first(lane)->layout.key, &sender->trickling,
                          sizeof sender->trickling) == 0
               ? NULL
               : lane;
}

/* Returns when it is worth taking the lane's frames, which may be now. */
static re_time gathered_at(const struct re_sender *sender, const struct re_lane *lane, size_t most,
                           re_time now)
{
    const struct re_waiting *last = re_lane_last(lane);

    if (lane->bytes < sender->queue.bytes || lane->bytes >= RE_MIN(most, GATHERED_ENOUGH))
        return now;
    return re_lane_first(lane)->arrived +
           gathering_time(&sender->courier.pacer, &last->frame, &last->layout, now);
}

/* Returns the time from which the lane may send, which is `now` if it has or is held. */
static re_time serve_lane(struct re_sender *sender, struct re_lane *lane, bool urgent, re_time now)
{
    const struct re_waiting *first = re_lane_first(lane);
    struct re_flow *flow = re_sender_track(sender, &first->frame, &first->layout, now);
    struct re_joint *joint = &sender->encoder.workspace->joint;
    size_t most = urgent ? sender->path.size : slice_payload(sender, flow, &first->layout);
    re_time due = urgent ? now : gathered_at(sender, lane, most, now);
    const struct re_bundle *bundle;

    if (due > now)
        return due;
    if (lane->has_deferred)
        catch_up(sender, lane, now);
    if (re_queue_holds(&sender->queue, lane))
        return now;
    bundle = re_sender_take_bundle(sender, lane);
    if (bundle != NULL) {
        lane->credit -= (int32_t)re_sender_encode_bundle(sender, flow, bundle, now);
        return now;
    }
    re_queue_take(&sender->queue, lane, most, rules_of(&sender->courier.pacer, now), joint, now);
    lane->credit -= (int32_t)encode(sender, flow, &joint->frame, &joint->layout, now);
    return now;
}

/* Light flows go first, then what was lost, and then the rest. Returns as serve_lane() does. */
static re_time serve_next(struct re_sender *sender, re_time now)
{
    struct re_courier *courier = &sender->courier;
    struct re_lane *lane = re_queue_next(&sender->queue, terms_of(sender), now);
    struct re_lane *urgent = find_urgent(sender);
    re_time urgent_due = urgent != NULL ? re_courier_due(courier, RE_URGENT) : RE_NEVER;
    bool resends = re_courier_has_lost(courier);
    re_time due = re_courier_due(courier, resends ? RE_OVERDUE : RE_ORDINARY);

    if (!has_work(sender))
        return RE_NEVER;
    if (urgent_due <= now)
        return serve_lane(sender, urgent, true, now);
    if (sender->paced && due > now) {
        courier->pacer.window.limited_at = now;
        return RE_MIN(due, urgent_due);
    }
    if (resends) {
        re_courier_resend(courier, sender->path.size);
    } else if (re_packer_is_trickling(&sender->packer)) {
        re_sender_board_riders(sender, now);
        re_packer_trickle(&sender->packer);
    } else if (sender->flights.wanted > 0) {
        re_sender_repair(sender, now);
    } else {
        return serve_lane(sender, lane, false, now);
    }
    return now;
}

static void serve(struct re_sender *sender, re_time now)
{
    const struct re_counters *counters = sender->encoder.counters;
    uint64_t end = counters->plain_bytes + TURN_BYTES;

    sender->serve_due = RE_NEVER;
    re_queue_release(&sender->queue, sender->recaller.floor - 1);
    if (!has_work(sender))
        return;
    if (re_sender_holds_batch(sender, now)) {
        sender->serve_due = sender->batch.due;
        return;
    }
    do
        sender->serve_due = serve_next(sender, now);
    while (sender->serve_due == now && counters->plain_bytes < end);
    sender->serve_due = RE_MAX(sender->serve_due, now + 1);
}

static size_t pass_or_queue(struct re_sender *sender, const struct re_frame *frame,
                            const struct re_layout *layout, re_time now)
{
    struct re_flow *flow = re_sender_track(sender, frame, layout, now);
    bool defers = !re_recaller_may_scout(&sender->recaller, sender->queue.bytes);
    uint64_t awaited = defers ? 0 : scout(sender, flow, frame, layout, now);
    bool batched = re_sender_admit_to_batch(sender, flow, frame, layout, now);

    if (!batched && (sender->paced ? awaited == 0 && may_pass(sender, flow, frame, layout, now)
                                   : sender->queue.bytes == 0)) {
        sender->encoder.counters->frames++;
        sender->encoder.counters->plain_bytes += frame->length;
        return encode(sender, flow, frame, layout, now);
    }
    re_queue_add(&sender->queue, frame, layout, now);
    if (defers)
        re_queue_defer(&sender->queue);
    else
        re_queue_await(&sender->queue, awaited);
    serve(sender, now);
    return 0;
}

/* The frames that have gone into another count as carried, with their headers. */
static size_t take_joined(void *context, const struct re_frame *frame,
                          const struct re_layout *layout, size_t count)
{
    struct re_sender *sender = context;
    struct re_counters *counters = sender->encoder.counters;

    counters->joined_frames += count - 1;
    counters->frames += count - 1;
    counters->plain_bytes += (count - 1) * layout->payload;
    return pass_or_queue(sender, frame, layout, sender->courier.now);
}

size_t re_sender_send(struct re_sender *sender, const struct re_frame *frame,
                      const struct re_layout *layout, re_time now)
{
    re_sender_set_time(sender, now);
    if (!sender->paced)
        return pass_or_queue(sender, frame, layout, now);
    return re_joiner_take(&sender->encoder.workspace->joiner,
                          (struct re_joiner_sink){take_joined, sender}, frame, layout);
}

void re_sender_serve(struct re_sender *sender, re_time now)
{
    re_joiner_flush(&sender->encoder.workspace->joiner,
                    (struct re_joiner_sink){take_joined, sender});
    serve(sender, now);
}
