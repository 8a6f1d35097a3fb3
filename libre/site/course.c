#include "libre/site/course.h"

#include "libre/base/util.h"

enum {
    SHORT_FRAMES = 4, /* in a row make a conversation */
    STRETCH_MIN = 256 << 10,
    STRETCH_COUNTED = 1 << 30,
};

#define BOUNDARY (UINT64_C(1) << RE_BOUNDARY_BITS)
#define NO_KEY UINT64_MAX
#define PAUSE RE_SECOND /* that ends a burst */

static void end_burst(struct re_course *course)
{
    course->key = NO_KEY;
    course->burst = course->stretch = 0;
    course->heading = (struct re_heading){0};
}

void re_course_attend(struct re_course *course, uint64_t flow, struct re_stretch place, re_time now)
{
    bool is_new = course->flow != flow || course->last_seen == 0;

    if (is_new)
        *course = (struct re_course){.flow = flow,
                                     .end = place.begin,
                                     .resent = place.begin - 1,
                                     .losses = {place.begin - 1, place.begin - 1}};
    if (is_new || now > course->last_seen + PAUSE)
        end_burst(course);
    course->last_seen = now;
}

uint64_t re_course_seam(const struct re_course *course, const struct re_kernels *kernels,
                        struct re_stretch place, struct re_bytes payload)
{
    uint8_t seam[2 * sizeof course->tail];
    size_t head = RE_MIN(payload.length, sizeof course->tail);
    uint64_t hook = NO_KEY;

    if (place.begin != course->end || course->burst == 0)
        return NO_KEY;
    memcpy(seam, course->tail, sizeof course->tail);
    memcpy(seam + sizeof course->tail, payload.data, head);
    re_hooks_find(kernels, (struct re_bytes){seam, sizeof course->tail + head}, &hook, 1);
    return hook;
}

bool re_course_turns_at(const struct re_course *course, struct re_stretch place, uint64_t hook)
{
    if (!re_tcp_precedes(course->end, place.end))
        return false;
    if (course->key >= BOUNDARY)
        return hook < course->key;
    return hook < BOUNDARY && course->stretch >= STRETCH_MIN;
}

void re_course_turn(struct re_course *course, uint64_t hook)
{
    course->key = hook;
    course->stretch = 0;
    course->heading.placed = false;
}

static bool covers(struct re_stretch place, uint32_t sequence)
{
    return sequence - place.begin < place.end - place.begin;
}

enum re_novelty re_course_judge(struct re_course *course, struct re_stretch place)
{
    const struct re_trail *trail = &course->trail;
    bool again = course->resent == place.begin;

    if (re_tcp_precedes(course->end, place.end))
        return RE_ONWARD;
    course->resent = place.begin;
    if (again && trail->end == course->end)
        return RE_SWALLOWED;
    /* A probe repeats the last segment. If it overtook the rest, TCP would send all that again. */
    if (place.end == course->end ||
        !covers((struct re_stretch){trail->whole_from, trail->end, true}, place.begin))
        return RE_DOUBTED;
    if (!re_tcp_precedes(place.begin, course->losses[0])) {
        course->losses[1] = course->losses[0];
        course->losses[0] = course->end;
    }
    return covers(place, course->losses[1]) ? RE_SWALLOWED : RE_LOST;
}

uint8_t re_course_deputy_at(const struct re_course *course, uint32_t sequence)
{
    for (const struct re_leg *leg = course->legs; leg < course->legs + RE_LEGS; leg++)
        if (course->end - sequence <= course->end - leg->begin)
            return leg->deputy;
    return 0;
}

static void keep_tail(struct re_course *course, struct re_bytes payload)
{
    size_t added = RE_MIN(payload.length, sizeof course->tail);
    size_t kept = sizeof course->tail - added;

    memmove(course->tail, course->tail + added, kept);
    memcpy(course->tail + kept, payload.data + payload.length - added, added);
}

void re_course_advance(struct re_course *course, struct re_stretch place, struct re_bytes payload)
{
    uint32_t length = place.end - place.begin;
    uint32_t fresh = RE_MIN(length, place.end - course->end);

    keep_tail(course, payload);
    if (course->heading.deputy != course->legs->deputy) {
        memmove(course->legs + 1, course->legs, sizeof course->legs - sizeof *course->legs);
        *course->legs = (struct re_leg){place.begin, course->heading.deputy};
    }
    course->end = place.end;
    course->stretch = RE_MIN(course->stretch + fresh, STRETCH_COUNTED);
    if (length >= RE_SEGMENT_USUAL_MIN) {
        course->short_frames = 0;
        course->burst = RE_MIN(course->burst + fresh, RE_BULK_BYTES);
    } else if (++course->short_frames >= SHORT_FRAMES) {
        course->short_frames = 0;
        end_burst(course);
    }
}

bool re_course_leave(struct re_course *course, struct re_stretch place, uint8_t deputy,
                     struct re_trail *before)
{
    struct re_trail *trail = &course->trail;

    *before = *trail;
    if (!place.ordered || (trail->known && !re_tcp_precedes(trail->end, place.end)))
        return false;
    *trail = (struct re_trail){true, deputy, place.end, trail->whole_from};
    if (!before->known || re_tcp_precedes(before->end, place.begin))
        trail->whole_from = place.begin;
    else if (place.end - trail->whole_from > STRETCH_COUNTED)
        trail->whole_from = place.end - STRETCH_COUNTED;
    return before->known && before->deputy != deputy && !re_tcp_precedes(place.begin, before->end);
}

bool re_course_is_bulk(const struct re_course *course)
{
    return course->burst == RE_BULK_BYTES;
}
