/* Known bytes go by the deputy that has them, and new ones where the placement says. */
#include "libre/link/steering_parts.h"

enum {
    VOTES = 3, /* strong hooks in a row that move a flow in mid-stretch */
    STRAYED_MAX = 128 << 10,
    EAGER_BYTES = 64 << 10, /* of a stretch, in which all deputies are asked about each frame */
    INQUIRY_PERIOD = 256 << 10,
    USUAL_TRANSFER = 64 << 20, /* nobody knows how long a flow will last */
};

static uint8_t place(struct re_steering *steering, uint64_t key, re_time now)
{
    struct re_demand demand = {key, re_rota_draw(steering->rota), USUAL_TRANSFER,
                               re_turnover_reuses(&steering->turnover)};
    struct re_candidate candidates[RE_DEPUTIES];
    uint8_t places[RE_DEPUTIES];
    size_t count = 0;
    size_t chosen;

    for (size_t i = 0; i < steering->count; i++) {
        if (re_steering_carrier(steering, i, now) == NULL ||
            re_steering_passes_over(steering, i, now))
            continue;
        candidates[count] = steering->deputies[i].candidate;
        places[count++] = (uint8_t)i;
    }
    chosen = re_place(steering->placement, candidates, count, &demand);
    return chosen < count ? places[chosen] : RE_DIRECT;
}

static void go_by(struct re_heading *heading, uint8_t deputy)
{
    *heading = (struct re_heading){.home = heading->home, .deputy = deputy, .placed = true};
}

/* A flow that has been led from its home is in known bytes, and they probably go on. */
static void begin_stretch(struct re_steering *steering, struct re_course *course, re_time now)
{
    struct re_heading *heading = &course->heading;
    uint8_t holder = re_steering_look_up(steering, course->key, heading->deputy, now);
    bool was_led = heading->deputy != heading->home;

    heading->home = holder != RE_NOBODY ? holder : place(steering, course->key, now);
    go_by(heading,
          holder == RE_NOBODY && was_led && !heading->confirmed ? heading->deputy : heading->home);
    heading->confirmed = holder != RE_NOBODY;
}

static void leave_the_unfit(struct re_steering *steering, struct re_course *course, re_time now)
{
    struct re_heading *heading = &course->heading;
    bool was_home = heading->deputy == heading->home;

    if (re_steering_carrier(steering, heading->home, now) == NULL ||
        (re_steering_passes_over(steering, heading->home, now) && !heading->confirmed))
        heading->home = place(steering, course->key, now);
    if (was_home ? heading->deputy != heading->home
                 : re_steering_carrier(steering, heading->deputy, now) == NULL)
        go_by(heading, heading->home);
}

static void vote(struct re_heading *heading, uint8_t holder)
{
    heading->confirmed = holder == heading->deputy;
    heading->votes = holder == heading->rival ? heading->votes + 1 : 1;
    heading->rival = holder;
    if (holder == RE_NOBODY || holder == heading->deputy) {
        heading->votes = 0;
    } else if (heading->votes == VOTES) {
        go_by(heading, holder);
        heading->confirmed = true;
    }
}

static bool is_time_to_inquire(const struct re_course *course, size_t length)
{
    return course->stretch < EAGER_BYTES ||
           course->stretch / INQUIRY_PERIOD != (course->stretch + length) / INQUIRY_PERIOD;
}

/* For bytes that the atlas does not know. Only a few frames of a stretch ask every deputy. */
static void ask_around(const struct re_steering *steering, struct re_course *course,
                       const struct re_sample *sample, re_time now)
{
    struct re_heading *heading = &course->heading;
    uint8_t holder = RE_NOBODY;

    if (is_time_to_inquire(course, sample->payload.length))
        holder = re_steering_inquire(steering, sample, heading->deputy, now);
    else if (heading->deputy != heading->home &&
             re_steering_inquire_of(steering, sample, heading->deputy, now))
        holder = heading->deputy;
    if (holder != RE_NOBODY) {
        heading->deputy = holder;
        heading->strayed = 0;
    } else if (heading->deputy != heading->home) {
        heading->strayed += (uint32_t)sample->payload.length;
        if (heading->strayed > STRAYED_MAX)
            go_by(heading, heading->home);
    }
}

uint8_t re_steering_choose(struct re_steering *steering, struct re_course *course,
                           const struct re_sample *sample, re_time now)
{
    struct re_heading *heading = &course->heading;
    size_t strong = re_hooks_strong(sample->hooks, sample->count);
    uint8_t holders[RE_HOOKS_MAX];

    if (!heading->placed)
        begin_stretch(steering, course, now);
    leave_the_unfit(steering, course, now);
    for (size_t i = 0; i < strong; i++) {
        holders[i] = re_steering_look_up(steering, sample->hooks[i], heading->deputy, now);
        vote(heading, holders[i]);
    }
    if (heading->confirmed)
        heading->strayed = 0;
    else
        ask_around(steering, course, sample, now);
    for (size_t i = 0; i < strong; i++)
        if (holders[i] == RE_NOBODY || holders[i] == heading->deputy)
            re_steering_record(steering, sample->hooks[i], heading->deputy);
    return heading->deputy;
}
