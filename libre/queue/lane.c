#include "libre/queue/lane.h"

#include <math.h>

#include "libre/base/tcp.h"
#include "libre/base/util.h"

enum {
    /* With fewer bytes behind it, TCP would notice a loss only by its timer. */
    FOLLOWING_MIN = 6 * RE_DATAGRAM_USUAL,
};

static struct re_waiting *waiting_at(const struct re_lane *lane, struct re_link *link)
{
    return link != &lane->frames ? RE_CONTAINER(link, struct re_waiting, link) : NULL;
}

struct re_waiting *re_lane_first(const struct re_lane *lane)
{
    return waiting_at(lane, lane->frames.next);
}

struct re_waiting *re_lane_last(const struct re_lane *lane)
{
    return waiting_at(lane, lane->frames.previous);
}

struct re_waiting *re_lane_next(const struct re_lane *lane, const struct re_waiting *waiting)
{
    return waiting_at(lane, waiting->link.next);
}

struct re_waiting *re_lane_append(struct re_lane *lane, struct re_purse *purse,
                                  const struct re_frame *frame, const struct re_layout *layout)
{
    struct re_waiting *waiting = re_purse_take(purse, sizeof *waiting + frame->length);

    if (waiting == NULL)
        return NULL;
    *waiting = (struct re_waiting){.frame = *frame, .layout = *layout};
    waiting->frame.data = memcpy(waiting->bytes, frame->data, frame->length);
    re_list_append(&lane->frames, &waiting->link);
    lane->bytes += frame->length;
    return waiting;
}

void re_lane_remove(struct re_lane *lane, struct re_purse *purse, struct re_waiting *waiting)
{
    lane->bytes -= waiting->frame.length - waiting->taken;
    re_list_remove(&waiting->link);
    re_purse_return(purse, waiting, sizeof *waiting + waiting->frame.length);
}

void re_lane_consume(struct re_lane *lane, struct re_purse *purse, size_t payload)
{
    struct re_waiting *first = re_lane_first(lane);

    if (first->layout.payload + first->taken + payload >= first->frame.length) {
        re_lane_remove(lane, purse, first);
    } else {
        first->taken += payload;
        lane->bytes -= payload;
    }
}

/* Or a trickle of frames, each with a recall of its own, would hold the first for many of them. */
#define AWAIT_REACH (500 * RE_MILLISECOND)

void re_lane_await(struct re_lane *lane, struct re_waiting *needy, uint64_t serial)
{
    size_t reach = needy->frame.length + RE_PAGE_SIZE;

    for (struct re_link *link = &needy->link; link != &lane->frames && reach > 0;
         link = link->previous) {
        struct re_waiting *waiting = RE_CONTAINER(link, struct re_waiting, link);

        if (waiting->arrived + AWAIT_REACH < needy->arrived || waiting->deputy != needy->deputy ||
            waiting->gate.stage != needy->gate.stage)
            break;
        waiting->awaits = RE_MAX(waiting->awaits, serial);
        reach -= RE_MIN(reach, waiting->frame.length);
    }
}

void re_lane_straighten(struct re_lane *lane, uint8_t deputy)
{
    for (struct re_waiting *waiting = re_lane_first(lane); waiting != NULL;
         waiting = re_lane_next(lane, waiting)) {
        if (waiting->deputy != deputy && deputy != RE_ANY_DEPUTY)
            continue;
        waiting->awaits = waiting->deputy = 0;
        waiting->gate = (struct re_gate){0};
    }
}

/* As in CoDel (RFC 8289), but a signal shows its effect only after the lane's own delay. */
static bool tcp_needs_signal(struct re_lane *lane, re_time delay, struct re_terms terms,
                             re_time now)
{
    if (delay <= terms.target || lane->bytes < FOLLOWING_MIN) {
        lane->signal_due = 0;
        return false;
    }
    if (lane->signal_due == 0) {
        lane->signal_due = now + RE_STANDING_TIME + terms.target;
        lane->signals = 0;
    }
    if (now < lane->signal_due || now < terms.spare_until)
        return false;
    lane->signal_due = now + (re_time)(2 * (double)(delay + terms.target) / sqrt(++lane->signals));
    return true;
}

/* Other flows may never slow down. Once one stands, all its late frames go. */
static bool other_needs_signal(struct re_lane *lane, re_time delay, re_time target, re_time now)
{
    if (now > lane->last_late + RE_STANDING_TIME || (delay <= target && now < lane->signal_due))
        lane->signal_due = 0;
    if (delay <= target)
        return false;
    lane->last_late = now;
    if (lane->signal_due == 0)
        lane->signal_due = now + RE_STANDING_TIME;
    return now >= lane->signal_due;
}

bool re_lane_needs_signal(struct re_lane *lane, struct re_terms terms, re_time now)
{
    const struct re_waiting *first = re_lane_first(lane);
    re_time delay = now - RE_MIN(now, first->arrived);

    return re_is_tcp(&first->layout) ? tcp_needs_signal(lane, delay, terms, now)
                                     : other_needs_signal(lane, delay, terms.target, now);
}
