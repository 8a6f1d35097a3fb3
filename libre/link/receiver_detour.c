/* Puts the frames that deputies pass on from the peer in order with those that come straight. */
#include <stdlib.h>

#include "libre/link/receiver_parts.h"
#include "libre/pace/pacer.h"

bool re_receiver_expect_detours(struct re_receiver *receiver, bool detours)
{
    if (!detours && receiver->merger != NULL) {
        re_sequencer_release(receiver->merger, UINT64_MAX, receiver->now);
        free(receiver->merger);
        receiver->merger = NULL;
    }
    if (!detours || receiver->merger != NULL)
        return true;
    receiver->merger = malloc(sizeof *receiver->merger);
    if (receiver->merger != NULL)
        re_sequencer_init(receiver->merger, &receiver->decoder.workspace->reserve,
                          receiver->sinks.deliver, receiver->sinks.context);
    return receiver->merger != NULL;
}

static void merge(struct re_receiver *receiver, const struct re_frame *frame)
{
    struct re_layout layout;

    if (receiver->merger == NULL || frame->waybill.kind != RE_OWN ||
        !re_frame_parse(frame, receiver->ethernet, &layout))
        receiver->sinks.deliver(receiver->sinks.context, frame);
    else
        receiver->decoder.counters->held_frames += re_sequencer_merge(
            receiver->merger, frame, &layout, re_repair_time(receiver->round_trip), receiver->now);
}

void re_receiver_hand_on(void *context, const struct re_frame *frame)
{
    merge(context, frame);
}

void re_receiver_merge(struct re_receiver *receiver, const struct re_frame *frame, re_time now)
{
    struct re_frame own = *frame;

    own.waybill.kind = RE_OWN;
    receiver->now = now;
    receiver->decoder.counters->detoured_bytes += frame->length;
    merge(receiver, &own);
}
