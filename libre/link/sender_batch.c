/* With `batch`, small messages on an idle link wait for each other, and then leave together. */
#include "libre/base/tcp.h"
#include "libre/link/sender_parts.h"

enum {
    FRAME_ALLOWANCE = 4, /* what a frame's headers come to in a bundle, about */
    HEAD_ALLOWANCE = 32, /* a bundle's head, with the header of its record */
};

/* Nothing waits that opens or ends a connection, or seeks a neighbour. */
static bool is_message(const struct re_sender *sender, const struct re_frame *frame,
                       const struct re_layout *layout)
{
    return re_stencil_fits(layout) && frame->length - layout->payload <= sender->path.size / 2 &&
           !(re_is_tcp(layout) && re_tcp_opens_or_ends(frame, layout));
}

/* An ack weighs what it acknowledges, so that those of a transfer never wait for long. */
static size_t weigh(struct re_flow *flow, const struct re_frame *frame,
                    const struct re_layout *layout)
{
    uint32_t before = flow->acknowledged;

    if (re_is_tcp(layout))
        flow->acknowledged = re_tcp_acknowledged(frame, layout);
    return FRAME_ALLOWANCE + frame->length - layout->payload +
           RE_MIN(flow->acknowledged - before, RE_DATAGRAM_MAX);
}

bool re_sender_admit_to_batch(struct re_sender *sender, struct re_flow *flow,
                              const struct re_frame *frame, const struct re_layout *layout,
                              re_time now)
{
    struct re_batch *batch = &sender->batch;

    if (batch->time == 0 && batch->due == 0)
        return false;
    if (sender->queue.bytes == 0) {
        batch->due = now + batch->time;
        batch->weight = 0;
    }
    batch->weight += weigh(flow, frame, layout);
    if (batch->weight >= sender->path.size || !is_message(sender, frame, layout))
        batch->due = 0;
    return re_sender_holds_batch(sender, now);
}

/* There is no use in waiting once a datagram is leaving anyway. */
bool re_sender_holds_batch(struct re_sender *sender, re_time now)
{
    if (now >= sender->batch.due || sender->packer.writer.length > 0 ||
        re_packer_is_trickling(&sender->packer) || re_courier_has_lost(&sender->courier) ||
        sender->flights.wanted > 0)
        sender->batch.due = 0;
    return sender->batch.due != 0;
}

/* A payload that must skip the codec for its length would get in as part of a longer one. */
static bool may_bundle(const struct re_sender *sender, const struct re_waiting *waiting)
{
    return waiting != NULL && waiting->taken == 0 && waiting->gate.stage == RE_UNGATED &&
           waiting->frame.waybill.kind != RE_FROM &&
           is_message(sender, &waiting->frame, &waiting->layout) &&
           waiting->frame.length - waiting->layout.payload >=
               re_sender_strict_minimum(sender->encoder.settings);
}

/* It fits one datagram even if it does not shrink, so that no loss takes more than it would. */
const struct re_bundle *re_sender_take_bundle(struct re_sender *sender, struct re_lane *lane)
{
    struct re_bundle *bundle = &sender->encoder.workspace->bundle;
    const struct re_waiting *waiting = re_lane_first(lane);
    size_t room = sender->path.size - RE_DATAGRAM_OVERHEAD - HEAD_ALLOWANCE - RE_STENCIL_MAX;

    if (sender->batch.time == 0 || !sender->brief || !sender->encoder.settings->dedup ||
        !may_bundle(sender, waiting) ||
        !re_bundle_begin(bundle, &waiting->frame, &waiting->layout, room))
        return NULL;
    do
        waiting = re_lane_next(lane, waiting);
    while (may_bundle(sender, waiting) && re_bundle_add(bundle, &waiting->frame, &waiting->layout));
    if (bundle->count == 1)
        return NULL;
    re_bundle_close(bundle);
    re_queue_take_whole(&sender->queue, lane, bundle->count);
    return bundle;
}
