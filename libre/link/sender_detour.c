/*
 * Frames that another link may carry get their deputy as they arrive. They wait in their
 * destination's queue, so they leave in order.
 */
#include "libre/link/sender_parts.h"

struct re_course *re_sender_course(struct re_sender *sender, const struct re_flow *flow)
{
    return &sender->steering->courses[re_flows_place(&sender->flows, flow)];
}

void re_sender_sample(const struct re_sender *sender, const struct re_frame *frame,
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
        *re_sender_course(sender, flow) = (struct re_course){0};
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
    uint8_t deputy = RE_DIRECT;

    if (re_course_turns_at(course, place, hook))
        re_course_turn(course, hook);
    if (is_bulk && novelty == RE_ONWARD)
        deputy = re_steering_choose(sender->steering, course, sample, now);
    else if (is_bulk)
        deputy = re_steering_choose_again(sender->steering,
                                          re_course_deputy_at(course, place.begin), novelty, now);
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
    re_sender_sample(sender, &joint->frame, layout, &sample);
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
    struct re_course *course = re_sender_course(sender, flow);
    uint8_t header[RE_HEADER_MAX];
    struct re_sample sample;
    size_t segments;

    re_course_attend(course, re_flow_hash(layout, 0), re_tcp_stretch(frame, layout), now);
    re_sender_sample(sender, frame, layout, &sample);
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
