/* Whether a frame leaves at once, and what goes next when the line has room. */
#include "libre/link/sender_parts.h"

enum {
    TURN_BYTES = 256 << 10, /* of frames in one call, so that other peers get their turn */
    STANDING_SLICES = 3,
    REPEAT_FACTOR = 4,
    CROWD_PATIENCE_SHARE = 4, /* of a round trip */
    GATHERED_ENOUGH = RE_SLICE_MAX / 2,
};

#define STANDING_MIN (50 * RE_MILLISECOND)
#define GATHERING_MAX (8 * RE_MILLISECOND)

static const struct re_pacer *pacer_of(const struct re_sender *sender)
{
    return re_courier_pacer(&sender->courier);
}

/* CUBIC keeps a line full with a queue of one round trip, and a repair takes another. */
static struct re_terms terms_of(const struct re_sender *sender)
{
    const struct re_pacer *pacer = pacer_of(sender);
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
    size_t length = re_pacer_slice(pacer_of(sender));

    return re_sender_fit(sender, flow, layout, length < RE_SLICE_MAX ? length : SIZE_MAX);
}

/* Repeats let TCP's window outgrow the line's, and it is needed again after a new stretch. */
static void note_repeat(struct re_sender *sender, size_t plain, size_t coded, re_time now)
{
    if (coded < plain / REPEAT_FACTOR &&
        re_queue_delay(&sender->queue, now) <= terms_of(sender).target)
        sender->spare_until = now + RE_REPEAT_GRACE;
}

bool re_sender_has_backlog(const struct re_sender *sender)
{
    return re_courier_has_lost(&sender->courier) || re_packer_is_trickling(&sender->packer) ||
           sender->flights.wanted > 0;
}

bool re_sender_may_pass(const struct re_sender *sender, const struct re_flow *flow,
                        const struct re_frame *frame, const struct re_layout *layout, re_time now)
{
    size_t payload = frame->length - layout->payload;
    size_t most = slice_payload(sender, flow, layout);

    return sender->queue.bytes == 0 && !re_sender_has_backlog(sender) &&
           re_courier_due(&sender->courier, RE_ORDINARY) <= now &&
           (payload <= most || most >= RE_SLICE_PLAIN_MAX - RE_HEADER_MAX) &&
           (payload >= GATHERED_ENOUGH ||
            gathering_time(pacer_of(sender), frame, layout, now) == 0);
}

size_t re_sender_pass(struct re_sender *sender, struct re_flow *flow, const struct re_frame *frame,
                      const struct re_layout *layout, re_time now)
{
    struct re_frame billed = *frame;
    size_t coded;

    if (sender->steering != NULL && frame->waybill.kind == RE_OWN)
        re_sender_write_waybill(sender, RE_DIRECT, &billed, layout, now);
    re_count_carried(sender->encoder.counters, frame, 1, frame->length);
    coded = re_sender_encode(sender, flow, &billed, layout, now);
    note_repeat(sender, frame->length, coded, now);
    return coded;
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

/* One step of serving. */
struct step {
    struct re_sender *sender;
    struct re_sender *carrier; /* whose link the lane's first frame takes */
    struct re_lane *lane;
    size_t *budget;
    re_time now;
};

/* Of many flows to a site, most are repeats, which cost a head and an ack for each slice. */
static re_time crowd_patience(const struct step *step)
{
    re_time patience = pacer_of(step->carrier)->window.gauge.least / CROWD_PATIENCE_SHARE;

    if (re_lane_first(step->lane)->gate.stage == RE_UNGATED || patience < RE_MILLISECOND ||
        !re_forerunners_are_crowded(&step->sender->rota->forerunners, step->now))
        return 0;
    return RE_MIN(patience, GATHERING_MAX);
}

/* Returns when it is worth taking the lane's frames, which may be now. */
static re_time gathered_at(const struct step *step, size_t most)
{
    const struct re_lane *lane = step->lane;
    const struct re_waiting *last = re_lane_last(lane);
    re_time arrived = re_lane_first(lane)->arrived;
    re_time patience = crowd_patience(step);

    if (lane->bytes >= RE_MIN(most, GATHERED_ENOUGH))
        return step->now;
    if (patience > 0 && re_join_may_grow(&last->frame, &last->layout, RE_JOIN_LOOSE))
        return arrived + patience;
    if (lane->bytes < step->sender->queue.bytes)
        return step->now;
    return arrived +
           gathering_time(pacer_of(step->carrier), &last->frame, &last->layout, step->now);
}

/* Returns the length of the slices. */
static size_t send_joint(const struct step *step, struct re_flow *flow, size_t most)
{
    struct re_sender *sender = step->sender;
    struct re_joint *joint = &sender->encoder.workspace->joint;
    const struct re_waiting *first = re_lane_first(step->lane);
    uint8_t deputy = first->deputy;
    bool is_bulk = first->gate.stage != RE_UNGATED;
    re_time now = step->now;
    size_t coded;

    re_queue_take(&sender->queue, step->lane, most,
                  crowd_patience(step) > 0 ? RE_JOIN_LOOSE : rules_of(pacer_of(step->carrier), now),
                  joint, now);
    if (sender->steering != NULL && joint->frame.waybill.kind == RE_OWN)
        re_sender_write_waybill(sender, deputy, &joint->frame, &joint->layout, now);
    coded = is_bulk ? re_sender_encode_bulk(sender, step->carrier, deputy, flow, joint, now)
                    : re_sender_encode(sender, flow, &joint->frame, &joint->layout, now);
    note_repeat(sender, joint->frame.length, coded, now);
    return coded;
}

/* Other lanes may go by other links, or need not wait for the same thing. */
static re_time park(const struct step *step, re_time due)
{
    re_queue_park(&step->sender->queue, step->lane);
    step->sender->parked_due = RE_MIN(step->sender->parked_due, due);
    return step->now;
}

/* Returns the time from which the lane may send, which is `now` if it has or is held. */
static re_time serve_lane(const struct step *step, bool urgent)
{
    struct re_sender *sender = step->sender;
    struct re_lane *lane = step->lane;
    const struct re_waiting *first = re_lane_first(lane);
    re_time now = step->now;
    struct re_flow *flow = re_sender_track(step->carrier, &first->frame, &first->layout, now);
    size_t most = urgent ? sender->path.size : slice_payload(step->carrier, flow, &first->layout);
    re_time due = urgent ? now : gathered_at(step, most);
    size_t waiting = lane->bytes;
    const struct re_bundle *bundle;
    size_t coded;

    if (due > now)
        return sender->steering != NULL ? park(step, due) : due;
    if (lane->has_deferred)
        re_sender_catch_up(sender, lane, now);
    if (re_queue_holds(&sender->queue, lane))
        return now;
    if (sender->steering != NULL &&
        (due = re_sender_open_gates(sender, step->carrier, lane, now)) > now)
        return park(step, due);
    re_rota_engage(step->carrier, now);
    bundle = re_sender_take_bundle(sender, lane);
    coded = bundle != NULL ? re_sender_encode_bundle(sender, flow, bundle, now)
                           : send_joint(step, flow, most);
    lane->credit -= (int32_t)coded;
    sender->credit -= sender->rota != NULL ? (int32_t)coded : 0;
    *step->budget -= RE_MIN(*step->budget, waiting - lane->bytes);
    return now;
}

static void work_off_backlog(struct re_sender *sender, re_time now)
{
    re_rota_engage(sender, now);
    if (re_courier_has_lost(&sender->courier)) {
        re_courier_resend(&sender->courier, sender->path.size);
    } else if (re_packer_is_trickling(&sender->packer)) {
        re_sender_board_riders(sender, now);
        re_packer_trickle(&sender->packer);
    } else {
        re_sender_repair(sender, now);
    }
}

static re_time wait_for_line(const struct step *step, re_time due)
{
    struct re_steering *steering = step->sender->steering;
    const struct re_waiting *first;

    re_courier_note_wait(&step->carrier->courier, step->now);
    if (steering == NULL || step->lane == NULL)
        return due;
    first = re_lane_first(step->lane);
    re_steering_note_wait(steering, first->deputy, first->arrived, step->now);
    return park(step, due);
}

/* Light flows go first, then what was lost, and then the rest. Returns as serve_lane() does. */
static re_time serve_next(struct re_sender *sender, size_t *budget, re_time now)
{
    struct step step = {sender, sender, re_queue_next(&sender->queue, terms_of(sender), now),
                        budget, now};
    struct re_lane *urgent = find_urgent(sender);
    re_time urgent_due = urgent != NULL ? re_courier_due(&sender->courier, RE_URGENT) : RE_NEVER;
    const struct re_courier *courier;
    re_time due;

    if (step.lane == NULL && !re_sender_has_backlog(sender))
        return RE_NEVER;
    if (urgent != NULL && urgent_due <= now)
        return serve_lane(&(struct step){sender, sender, urgent, budget, now}, true);
    if (step.lane != NULL)
        step.carrier = re_sender_carrier(sender, step.lane, re_lane_first(step.lane), now);
    courier = &step.carrier->courier;
    due = re_courier_due(courier, re_courier_has_lost(courier) ? RE_OVERDUE : RE_ORDINARY);
    if (sender->paced && due > now)
        return wait_for_line(&step, RE_MIN(due, urgent_due));
    if (step.lane == NULL || re_sender_has_backlog(step.carrier))
        work_off_backlog(step.carrier, now);
    else if (re_sender_has_backlog(sender) && re_courier_due(&sender->courier, RE_ORDINARY) <= now)
        work_off_backlog(sender, now);
    else
        return serve_lane(&step, false);
    return now;
}

void re_sender_take_turn(struct re_sender *sender, size_t *budget, re_time now)
{
    re_time due = now;

    re_queue_release(&sender->queue, sender->recaller.floor - 1);
    if (!re_queue_is_active(&sender->queue) && !re_sender_has_backlog(sender))
        due = RE_NEVER;
    else if (re_sender_holds_batch(sender, now))
        due = sender->batch.due;
    while (due == now && *budget > 0 && sender->credit > 0)
        due = serve_next(sender, budget, now);
    sender->serve_due = RE_MAX(RE_MIN(due, sender->parked_due), now + 1);
}

void re_sender_serve(struct re_sender *sender, re_time now)
{
    size_t budget = TURN_BYTES;

    if (sender->rota != NULL)
        re_rota_serve(sender, budget, now);
    else
        re_sender_take_turn(sender, &budget, now);
}
