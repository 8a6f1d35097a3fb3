/*
 * Frames that another link may carry. They wait in their destination's queue, so they leave in
 * order. The deputy is chosen as they arrive, and a gate holds them until its link is ready.
 */
#include "libre/link/sender_parts.h"
#include "libre/link/steering.h"

enum {
    WORTH_A_WAIT = 256, /* new bytes in a slice, for other flows that have them too */
    WAITS_MAX = 3,      /* for forerunners; after these a frame overtakes a slow one */
};

static struct re_course *course_of(struct re_sender *sender, const struct re_flow *flow)
{
    return &sender->steering->courses[re_flows_place(&sender->flows, flow)];
}

static void take_sample(const struct re_sender *sender, const struct re_frame *frame,
                        const struct re_layout *layout, struct re_sample *sample)
{
    sample->payload = re_frame_whole(frame, layout).payload;
    sample->count = re_hooks_find(sender->encoder.workspace->kernels, sample->payload,
                                  sample->hooks, RE_HOOKS_MAX);
}

void re_sender_steer(struct re_sender *sender, struct re_steering *steering)
{
    sender->steering = steering;
    re_queue_straighten(&sender->queue);
    if (steering == NULL)
        return;
    steering->rota = sender->rota;
    memset(steering->courses, 0, sizeof steering->courses);
    for (size_t i = steering->count; i-- > 0;) {
        struct re_deputy *deputy = &steering->deputies[i];
        bool goes_on = i + 1 < steering->count && deputy[1].region == deputy->region;

        deputy->neighbours = goes_on ? deputy[1].neighbours + 1 : 1;
    }
}

bool re_sender_may_detour(struct re_sender *sender, const struct re_flow *flow,
                          const struct re_frame *frame, const struct re_layout *layout)
{
    if (sender->steering == NULL || frame->waybill.kind != RE_OWN || !re_is_tcp(layout))
        return false;
    if (layout->opens_connection)
        *course_of(sender, flow) = (struct re_course){0};
    return !layout->opens_connection && re_tcp_stretch(frame, layout).ordered &&
           !re_sender_skips_codec(sender, flow, SIZE_MAX);
}

static void queue_for(struct re_sender *sender, uint8_t deputy, const struct re_frame *frame,
                      const struct re_layout *layout, re_time now)
{
    re_queue_add(&sender->queue, frame, layout, now);
    re_queue_gate(&sender->queue, deputy);
    re_sender_scout_latest(sender, re_steering_carrier(sender->steering, deputy, now), frame,
                           layout, now);
    re_forerunners_see(&sender->rota->forerunners, re_flow_hash(layout, 0), now);
}

/* Returns false for a frame that is not bulk, and leaves that to the caller. */
static bool steer(struct re_sender *sender, struct re_course *course, const struct re_frame *frame,
                  const struct re_layout *layout, const struct re_sample *sample, re_time now)
{
    struct re_stretch place = re_tcp_stretch(frame, layout);
    uint64_t seam =
        re_course_seam(course, sender->encoder.workspace->kernels, place, sample->payload);
    uint64_t hook = sample->count > 0 ? RE_MIN(sample->hooks[0], seam) : seam;
    enum re_novelty novelty = re_course_judge(course, place);
    bool is_bulk = re_course_is_bulk(course);
    bool unanswered = novelty == RE_RESENT_AGAIN && course->wake.end == course->end;
    uint8_t deputy = RE_DIRECT;

    if (re_course_turns_at(course, place, hook))
        re_course_turn(course, hook);
    if (is_bulk && novelty == RE_ONWARD)
        deputy = re_steering_choose(sender->steering, course, sample, now);
    else if (is_bulk)
        deputy = re_steering_choose_again(
            sender->steering, re_course_deputy_at(course, place.begin), unanswered, now);
    if (is_bulk)
        queue_for(sender, deputy, frame, layout, now);
    if (novelty == RE_ONWARD)
        re_course_advance(course, place, sample->payload);
    return is_bulk;
}

static void steer_part(struct re_sender *sender, struct re_course *course, struct re_slice part,
                       const struct re_layout *layout, re_time now)
{
    struct re_joint *joint = &sender->encoder.workspace->joint;
    struct re_sample sample;

    re_join_begin(joint, &part, layout);
    take_sample(sender, &joint->frame, layout, &sample);
    if (!steer(sender, course, &joint->frame, layout, &sample, now))
        re_queue_add(&sender->queue, &joint->frame, layout, now);
}

/* The segments of the frame that lie before a new stretch. */
static size_t find_cut(const struct re_sender *sender, const struct re_course *course,
                       const struct re_frame *frame, const struct re_layout *layout,
                       const struct re_sample *sample)
{
    if (sample->count == 0 || !re_course_is_bulk(course) || !re_frame_can_cut(frame, layout) ||
        !re_course_turns_at(course, re_tcp_stretch(frame, layout), sample->hooks[0]))
        return 0;
    return re_hook_locate(sender->encoder.workspace->kernels, sample->payload, sample->hooks[0]) /
           frame->offload.segment_size;
}

/* A frame is cut where a stretch begins, since the next transfer will have other frames. */
bool re_sender_queue_bulk(struct re_sender *sender, const struct re_flow *flow,
                          const struct re_frame *frame, const struct re_layout *layout, re_time now)
{
    struct re_course *course = course_of(sender, flow);
    uint8_t header[RE_HEADER_MAX];
    struct re_sample sample;
    size_t segments;

    re_course_attend(course, re_flow_hash(layout, 0), re_tcp_stretch(frame, layout), now);
    take_sample(sender, frame, layout, &sample);
    segments = find_cut(sender, course, frame, layout, &sample);
    if (segments == 0)
        return steer(sender, course, frame, layout, &sample, now);
    steer_part(sender, course, re_frame_cut(frame, layout, 0, segments, header), layout, now);
    steer_part(sender, course,
               re_frame_cut(frame, layout, segments * frame->offload.segment_size, RE_SEGMENTS_MAX,
                            header),
               layout, now);
    return true;
}

struct re_sender *re_sender_carrier(struct re_sender *sender, struct re_lane *lane,
                                    const struct re_waiting *waiting, re_time now)
{
    struct re_sender *carrier = waiting->deputy == RE_DIRECT
                                    ? sender
                                    : re_steering_carrier(sender->steering, waiting->deputy, now);

    if (carrier != NULL)
        return carrier;
    re_lane_straighten(lane, waiting->deputy);
    return sender;
}

static struct re_runner runner_of(const struct re_sender *carrier, const struct re_layout *layout,
                                  const struct re_sample *sample)
{
    return (struct re_runner){carrier->recaller.depot.owner, re_flow_hash(layout, 0), sample->hooks,
                              sample->count};
}

static uint64_t find_forerunner(const struct re_sender *carrier, const struct re_waiting *waiting)
{
    const struct re_flights *flights = &carrier->flights;
    struct re_sample sample;
    struct re_runner runner;

    take_sample(carrier, &waiting->frame, &waiting->layout, &sample);
    runner = runner_of(carrier, &waiting->layout, &sample);
    return re_forerunners_find(&carrier->rota->forerunners, &runner, flights->floor, flights->next);
}

/* Returns `now` if the frame may go, and else when to look again at the latest. */
static re_time gate_due(const struct re_sender *carrier, struct re_waiting *waiting, re_time now)
{
    struct re_gate *gate = &waiting->gate;

    if (waiting->awaits >= carrier->recaller.floor && waiting->awaits < carrier->recaller.next)
        return RE_NEVER;
    if (gate->slice > carrier->flights.floor)
        return RE_MAX(gate->due, now);
    if (gate->waits == WAITS_MAX || !re_forerunners_are_crowded(&carrier->rota->forerunners, now))
        return now;
    gate->slice = find_forerunner(carrier, waiting);
    gate->due = now + re_repair_time(re_sender_round_trip(carrier));
    gate->waits++;
    return gate->slice != 0 ? gate->due : now;
}

re_time re_sender_open_gates(struct re_sender *sender, const struct re_sender *carrier,
                             struct re_lane *lane, re_time now)
{
    struct re_waiting *first = re_lane_first(lane);
    size_t ahead = 0;

    for (struct re_waiting *waiting = first;
         waiting != NULL && waiting->deputy == first->deputy && ahead < RE_SLICE_MAX;
         waiting = re_lane_next(lane, waiting)) {
        re_time due;

        ahead += waiting->frame.length - waiting->taken;
        if (waiting->gate.stage != RE_GATE_CLOSED)
            continue;
        due = gate_due(carrier, waiting, now);
        if (due > now) {
            sender->spare_until = now + RE_REPEAT_GRACE;
            return waiting == first ? due : now;
        }
        waiting->gate.stage = RE_GATE_OPEN;
        waiting->awaits = 0;
    }
    return now;
}

/* The destination is not made to wait for a deputy that has been given up. */
static void turn(const struct re_steering *steering, const struct re_wake *wake,
                 struct re_waybill *waybill, re_time now)
{
    struct re_sender *last = re_steering_carrier(steering, wake->deputy, now);

    if (last == NULL)
        return;
    waybill->turns = true;
    waybill->after = wake->end;
    last->courier.left = true;
    re_rota_engage(last, now);
}

void re_sender_write_waybill(struct re_sender *sender, uint8_t deputy, struct re_frame *frame,
                             const struct re_layout *layout, re_time now)
{
    const struct re_steering *steering = sender->steering;
    struct re_course *course = course_of(sender, re_sender_track(sender, frame, layout, now));
    struct re_wake *wake = &course->wake;
    struct re_stretch place;

    if (deputy != RE_DIRECT)
        frame->waybill = (struct re_waybill){.kind = RE_FOR,
                                             .host = steering->deputies[RE_DIRECT].candidate.name};
    if (!re_is_tcp(layout) || course->flow != re_flow_hash(layout, 0))
        return;
    place = re_tcp_stretch(frame, layout);
    if (!place.ordered || (wake->known && !re_tcp_precedes(wake->end, place.end)))
        return;
    if (wake->known && wake->deputy != deputy && !re_tcp_precedes(place.begin, wake->end))
        turn(sender->steering, wake, &frame->waybill, now);
    *wake = (struct re_wake){true, deputy, place.end};
}

static void note_forerunner(struct re_sender *carrier, const struct re_joint *joint)
{
    struct re_sample sample;
    struct re_runner runner;

    take_sample(carrier, &joint->frame, &joint->layout, &sample);
    runner = runner_of(carrier, &joint->layout, &sample);
    re_forerunners_note(&carrier->rota->forerunners, &runner, carrier->flights.floor,
                        carrier->flights.next - 1);
}

size_t re_sender_encode_bulk(struct re_sender *sender, struct re_sender *carrier, uint8_t deputy,
                             struct re_flow *flow, const struct re_joint *joint, re_time now)
{
    struct re_counters *counters = carrier->encoder.counters;
    uint64_t before = re_counters_deduplicated(counters);
    size_t coded = re_sender_encode(carrier, flow, &joint->frame, &joint->layout, now);
    size_t known = (size_t)(re_counters_deduplicated(counters) - before);
    size_t plain = joint->frame.length;

    re_steering_note_sent(sender->steering, deputy, plain, known, now);
    if (carrier != sender) {
        sender->encoder.counters->detoured_coded_bytes += coded;
        counters->entrusted_coded_bytes += coded;
        counters->entrusted_bytes += plain;
    }
    if (plain - joint->layout.payload >= known + WORTH_A_WAIT &&
        re_forerunners_are_crowded(&sender->rota->forerunners, now))
        note_forerunner(carrier, joint);
    return coded;
}
