#include "tests/sim/holds.h"

#include "libre/base/tcp.h"
#include "libre/base/util.h"
#include "tests/sim/require.h"

enum {
    ROUND_TRIPS = 4,
    RECALLS_IN_A_ROW = 2, /* a frame's own, and that of a later frame in the same page */
};

#define RECALL_TIME (500 * RE_MILLISECOND) /* and so many round trips */
#define GRACE (1700 * RE_MILLISECOND)      /* all at once, with what is earned meanwhile */

static void check_lane(struct holds *holds, const struct re_queue *queue,
                       const struct re_lane *lane, re_time now)
{
    size_t number = (size_t)((const char *)lane - (const char *)queue->lanes) / sizeof *lane;
    struct hold *hold = &holds->lanes[number / RE_LANE_WAYS][number % RE_LANE_WAYS];
    const struct re_waiting *first = re_lane_first(lane);

    if (first == NULL || first->awaits <= queue->recalled)
        return;
    require(re_is_tcp(&first->layout), "only TCP waits for a recall");
    if (hold->arrived != first->arrived || hold->last_seen != holds->last_check) {
        *hold = (struct hold){.arrived = first->arrived, .since = now};
        holds->count++;
    }
    hold->last_seen = now;
    holds->longest = RE_MAX(holds->longest, now - hold->since);
    require(now - hold->since <=
                GRACE + RECALLS_IN_A_ROW * (RECALL_TIME + ROUND_TRIPS * holds->round_trip),
            "a frame waits a bounded time for recalls");
}

void holds_check(struct holds *holds, const struct re_sender *sender, re_time now)
{
    const struct re_queue *queue = &sender->queue;

    if (re_list_is_empty(&queue->held)) {
        holds->round_trip = 0;
    } else {
        require(sender->recaller.floor < sender->recaller.next,
                "a lane is held only while a recall is open");
        holds->round_trip = RE_MAX(holds->round_trip, re_sender_round_trip(sender));
    }
    for (struct re_link *link = queue->held.next; link != &queue->held; link = link->next)
        check_lane(holds, queue, RE_CONTAINER(link, struct re_lane, turn), now);
    holds->last_check = now;
}
