#include "libre/queue/queue.h"

#include "libre/base/ecn.h"
#include "libre/base/tcp.h"
#include "libre/base/util.h"

enum {
    LANES = RE_LANE_SETS * RE_LANE_WAYS,
    SPARSE_CREDIT = RE_DATAGRAM_USUAL,
    SHED_AT_ONCE = 32 << 10, /* so that a flood of small frames does not search for each */
    SLIGHT_SEARCH = 16,
    SMOOTHING = 8,
    GUEST_SHIFT = 64 - 6, /* leaves the number of a bit */
};

static struct re_lane *lane_at(struct re_queue *queue, size_t number)
{
    return &queue->lanes[number / RE_LANE_WAYS][number % RE_LANE_WAYS];
}

void re_queue_init(struct re_queue *queue, struct re_reserve *reserve, struct re_counters *counters,
                   uint64_t seed)
{
    *queue = (struct re_queue){.purse.reserve = reserve, .counters = counters, .seed = seed};
    re_list_init(&queue->sparse);
    re_list_init(&queue->busy);
    re_list_init(&queue->held);
    re_list_init(&queue->parked);
    for (size_t i = 0; i < LANES; i++)
        re_list_init(&lane_at(queue, i)->frames);
}

static void remove_frame(struct re_queue *queue, struct re_lane *lane, struct re_waiting *waiting)
{
    queue->bytes -= waiting->frame.length - waiting->taken;
    re_lane_remove(lane, &queue->purse, waiting);
}

static void consume(struct re_queue *queue, struct re_lane *lane, size_t payload)
{
    queue->bytes -= lane->bytes;
    re_lane_consume(lane, &queue->purse, payload);
    queue->bytes += lane->bytes;
}

/* A frame counts as carried only when it leaves, or shedding would look like saving. */
static void hand_over(struct re_queue *queue, struct re_lane *lane, size_t payload)
{
    const struct re_waiting *first = re_lane_first(lane);
    struct re_counters *counters = queue->counters;
    bool is_whole = first->layout.payload + first->taken + payload >= first->frame.length;
    size_t bytes = is_whole ? first->frame.length - first->taken : payload;

    re_count_carried(counters, &first->frame, is_whole, bytes);
    counters->detoured_bytes += first->deputy != 0 ? bytes : 0;
    consume(queue, lane, payload);
}

static void shed_down_to(struct re_queue *queue, struct re_lane *lane, size_t bytes)
{
    for (; lane->bytes > bytes; queue->counters->shed_frames++)
        remove_frame(queue, lane, re_lane_first(lane));
}

void re_queue_clear(struct re_queue *queue)
{
    for (size_t i = 0; i < LANES && queue->bytes > 0; i++)
        shed_down_to(queue, lane_at(queue, i), 0);
}

static void shed_longest(struct re_queue *queue)
{
    struct re_lane *longest = lane_at(queue, 0);

    for (size_t i = 1; i < LANES; i++)
        if (lane_at(queue, i)->bytes > longest->bytes)
            longest = lane_at(queue, i);
    shed_down_to(queue, longest, longest->bytes - RE_MIN(longest->bytes / 4 + 1, SHED_AT_ONCE));
}

static uint64_t guests_of(const struct re_lane *lane)
{
    const struct re_waiting *first = re_lane_first(lane);

    return first != NULL && first->arrived <= lane->last_guest ? lane->guests : 0;
}

/* A flow that had to share a lane stays there while it has frames, or it would overtake them. */
static struct re_lane *find_lane(struct re_queue *queue, uint64_t flow, re_time now)
{
    struct re_lane *set = queue->lanes[flow % RE_LANE_SETS];
    struct re_lane *shared = &set[flow / RE_LANE_SETS % RE_LANE_WAYS];
    uint64_t guest = UINT64_C(1) << (flow >> GUEST_SHIFT);
    struct re_lane *unused = NULL;

    for (struct re_lane *lane = set; lane < set + RE_LANE_WAYS; lane++) {
        if (lane->flow == flow)
            return lane;
        if (unused == NULL && lane->turn.next == NULL)
            unused = lane;
    }
    if (unused == NULL || guests_of(shared) & guest) {
        shared->guests = guests_of(shared) | guest;
        shared->last_guest = now;
        return shared;
    }
    unused->flow = flow;
    unused->signal_due = 0;
    return unused;
}

void re_queue_add(struct re_queue *queue, const struct re_frame *frame,
                  const struct re_layout *layout, re_time now)
{
    struct re_lane *lane = find_lane(queue, re_flow_hash(layout, queue->seed), now);
    struct re_waiting *last = re_lane_last(lane);
    struct re_waiting *waiting;

    if (queue->bytes == 0)
        queue->last_empty = now;
    if (last != NULL && re_tcp_supersedes(frame, layout, &last->frame, &last->layout)) {
        queue->counters->thinned_acks++;
        queue->counters->frames++;
        queue->counters->plain_bytes += last->frame.length;
        remove_frame(queue, lane, last);
    }
    while (queue->bytes > 0 && !re_purse_allows(&queue->purse, sizeof *waiting + frame->length))
        shed_longest(queue);
    waiting = re_lane_append(lane, &queue->purse, frame, layout);
    queue->latest = waiting != NULL ? lane : NULL;
    if (waiting == NULL) {
        queue->counters->shed_frames++;
        return;
    }
    waiting->arrived = now;
    queue->bytes += frame->length;
    if (lane->turn.next == NULL) {
        lane->sparse = true;
        lane->credit = SPARSE_CREDIT;
        re_list_append(&queue->sparse, &lane->turn);
    }
}

void re_queue_await(struct re_queue *queue, uint64_t serial)
{
    struct re_waiting *latest = queue->latest != NULL ? re_lane_last(queue->latest) : NULL;

    if (latest != NULL && serial > (latest->gate.stage == RE_GATE_CLOSED ? 0 : queue->recalled))
        re_lane_await(queue->latest, latest, serial);
}

void re_queue_defer(struct re_queue *queue)
{
    if (queue->latest != NULL)
        queue->latest->has_deferred = re_lane_last(queue->latest)->deferred = true;
}

void re_queue_gate(struct re_queue *queue, uint8_t deputy)
{
    if (queue->latest == NULL)
        return;
    re_lane_last(queue->latest)->deputy = deputy;
    re_lane_last(queue->latest)->gate.stage = RE_GATE_CLOSED;
}

void re_queue_straighten(struct re_queue *queue)
{
    for (size_t i = 0; i < LANES; i++)
        re_lane_straighten(lane_at(queue, i), RE_ANY_DEPUTY);
    re_queue_unpark(queue);
}

void re_queue_unpark(struct re_queue *queue)
{
    re_list_splice(&queue->parked, &queue->busy);
    re_list_splice(&queue->busy, &queue->parked);
}

void re_queue_release(struct re_queue *queue, uint64_t recalled)
{
    if (recalled > queue->recalled)
        re_list_splice(&queue->busy, &queue->held);
    queue->recalled = recalled;
}

bool re_queue_is_active(const struct re_queue *queue)
{
    return queue->bytes > 0 &&
           !(re_list_is_empty(&queue->sparse) && re_list_is_empty(&queue->busy));
}

bool re_queue_holds(const struct re_queue *queue, const struct re_lane *lane)
{
    const struct re_waiting *first = re_lane_first(lane);

    return first != NULL && first->gate.stage != RE_GATE_CLOSED && first->awaits > queue->recalled;
}

/* TCP needs one mark, or one segment less. Returns false if the first frame stays. */
static bool signal_congestion(struct re_queue *queue, struct re_lane *lane)
{
    struct re_waiting *first = re_lane_first(lane);

    if (re_is_tcp(&first->layout) && re_ecn_mark(first->bytes, &first->layout)) {
        queue->counters->marked_frames++;
        return false;
    }
    queue->counters->shed_frames++;
    consume(queue, lane,
            re_frame_can_cut(&first->frame, &first->layout) ? first->frame.offload.segment_size
                                                            : first->frame.length);
    return true;
}

static void send_to_back(struct re_link *list, struct re_lane *lane)
{
    lane->sparse = false;
    re_list_remove(&lane->turn);
    re_list_append(list, &lane->turn);
}

void re_queue_park(struct re_queue *queue, struct re_lane *lane)
{
    send_to_back(&queue->parked, lane);
}

struct re_lane *re_queue_next(struct re_queue *queue, struct re_terms terms, re_time now)
{
    while (re_queue_is_active(queue)) {
        struct re_link *list = re_list_is_empty(&queue->sparse) ? &queue->busy : &queue->sparse;
        struct re_lane *lane = RE_CONTAINER(list->next, struct re_lane, turn);

        if (re_queue_holds(queue, lane)) {
            send_to_back(&queue->held, lane);
        } else if (lane->credit <= 0) {
            lane->credit += (int32_t)terms.quantum;
            send_to_back(&queue->busy, lane);
        } else if (lane->bytes == 0 && lane->sparse) {
            send_to_back(&queue->busy, lane); /* or a flow could stay sparse for ever */
        } else if (lane->bytes == 0) {
            re_list_remove(&lane->turn);
        } else if (!re_lane_needs_signal(lane, terms, now) || !signal_congestion(queue, lane)) {
            return lane;
        }
    }
    return NULL;
}

/* A segment that others may join is better sent in its turn. */
static bool is_slight(const struct re_lane *lane, size_t length)
{
    const struct re_waiting *first = re_lane_first(lane);

    return first != NULL && lane->credit > 0 && first->frame.length <= length &&
           first->gate.stage == RE_UNGATED && (lane->sparse || lane->bytes <= length) &&
           (first->frame.length <= length / 2 ||
            !re_join_may_grow(&first->frame, &first->layout, RE_JOIN_LOOSE));
}

static struct re_lane *find_slight(const struct re_queue *queue, struct re_link *list,
                                   size_t length)
{
    struct re_link *link = list->next;

    for (size_t i = 0; i < SLIGHT_SEARCH && link != list; i++, link = link->next) {
        struct re_lane *lane = RE_CONTAINER(link, struct re_lane, turn);

        if (is_slight(lane, length) && !re_queue_holds(queue, lane))
            return lane;
    }
    return NULL;
}

struct re_lane *re_queue_slight(struct re_queue *queue, size_t length)
{
    struct re_lane *lane = find_slight(queue, &queue->sparse, length);

    return lane != NULL ? lane : find_slight(queue, &queue->busy, length);
}

void re_queue_take(struct re_queue *queue, struct re_lane *lane, size_t most,
                   enum re_join_rules rules, struct re_joint *joint, re_time now)
{
    const struct re_waiting *first = re_lane_first(lane);
    struct re_slice slice = re_frame_whole(&first->frame, &first->layout);
    re_time delay = now - RE_MIN(now, first->arrived);
    uint8_t deputy = first->deputy;
    uint8_t header[RE_HEADER_MAX];

    queue->delay = (re_queue_delay(queue, now) * (SMOOTHING - 1) + delay) / SMOOTHING;
    queue->last_taken = now;
    if (re_frame_can_cut(&first->frame, &first->layout) &&
        (first->taken > 0 || slice.payload.length > most))
        slice = re_frame_cut(&first->frame, &first->layout, first->taken,
                             RE_MAX(1, most / first->frame.offload.segment_size), header);
    re_join_begin(joint, &slice, &first->layout);
    hand_over(queue, lane, slice.payload.length);

    while ((first = re_lane_first(lane)) != NULL && first->taken == 0 && first->deputy == deputy &&
           first->gate.stage != RE_GATE_CLOSED && !re_queue_holds(queue, lane)) {
        size_t payload = re_join(joint, &first->frame, &first->layout, most, rules);

        if (payload == 0)
            break;
        queue->counters->joined_frames++;
        hand_over(queue, lane, payload);
    }
}

void re_queue_take_whole(struct re_queue *queue, struct re_lane *lane, size_t count)
{
    for (; count > 0; count--)
        hand_over(queue, lane, re_lane_first(lane)->frame.length);
}

re_time re_queue_delay(const struct re_queue *queue, re_time now)
{
    return queue->bytes > 0 || now < queue->last_taken + RE_SECOND ? queue->delay : 0;
}

re_time re_queue_standing(const struct re_queue *queue, re_time now)
{
    re_time moved = RE_MAX(queue->last_taken, queue->last_empty);

    return queue->bytes > 0 ? RE_MAX(queue->delay, now - RE_MIN(now, moved)) : 0;
}
