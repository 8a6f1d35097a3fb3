/* A gate holds a frame of bulk until its deputy's link is ready. It then leaves with a waybill. */
#include "libre/link/sender_parts.h"

enum {
    WORTH_A_WAIT = 256, /* new bytes in a slice, for other flows that have them too */
    WAITS_MAX = 3,      /* for forerunners; after these a frame overtakes a slow one */
};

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

    re_sender_sample(carrier, &waiting->frame, &waiting->layout, &sample);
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
static void turn(const struct re_steering *steering, const struct re_trail *trail,
                 struct re_waybill *waybill, re_time now)
{
    struct re_sender *last = re_steering_carrier(steering, trail->deputy, now);

    if (last == NULL)
        return;
    waybill->turns = true;
    waybill->after = trail->end;
    last->courier.left = true;
    re_rota_engage(last, now);
}

void re_sender_write_waybill(struct re_sender *sender, uint8_t deputy, struct re_frame *frame,
                             const struct re_layout *layout, re_time now)
{
    const struct re_steering *steering = sender->steering;
    struct re_course *course =
        re_sender_course(sender, re_sender_track(sender, frame, layout, now));
    struct re_trail before;

    if (deputy != RE_DIRECT)
        frame->waybill = (struct re_waybill){.kind = RE_FOR,
                                             .host = steering->deputies[RE_DIRECT].candidate.name};
    if (re_is_tcp(layout) && course->flow == re_flow_hash(layout, 0) &&
        re_course_leave(course, re_tcp_stretch(frame, layout), deputy, &before))
        turn(steering, &before, &frame->waybill, now);
}

static void note_forerunner(struct re_sender *carrier, const struct re_joint *joint)
{
    struct re_sample sample;
    struct re_runner runner;

    re_sender_sample(carrier, &joint->frame, &joint->layout, &sample);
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
