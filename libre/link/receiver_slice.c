/* The way of a slice through the receiver: its frames are delivered, or it is asked for again. */
#include "libre/base/util.h"
#include "libre/link/receiver_parts.h"
#include "libre/pace/pacer.h"

static void ask_for_repair(struct re_receiver *receiver, const struct re_repair *repair)
{
    struct re_counters *counters = receiver->decoder.counters;
    uint8_t bytes[RE_FEEDBACK_MAX];
    struct re_writer request = re_writer(bytes, sizeof bytes);

    counters->repairs++;
    if (receiver->now >= receiver->missed_until || receiver->datagram < receiver->missed)
        receiver->missed = receiver->datagram;
    receiver->missed_until = receiver->now + re_repair_time(receiver->round_trip);
    for (size_t i = 0; i < sizeof repair->pieces; i++)
        counters->false_positives += (uint64_t)__builtin_popcount(repair->pieces[i]);
    re_repair_write(&request, repair);
    re_receiver_pass_memo(receiver, RE_SAY_NOW, RE_RECORD_REPAIR, re_written(&request));
}

uint64_t re_receiver_awaited(struct re_receiver *receiver)
{
    uint64_t lost = re_witness_awaited(&receiver->witness, receiver->now);

    return receiver->now < receiver->missed_until ? RE_MIN(lost, receiver->missed - 1) : lost;
}

static void deliver(struct re_receiver *receiver, const struct re_frame *frame)
{
    struct re_layout layout;

    if (!receiver->receipts || !re_frame_parse(frame, receiver->ethernet, &layout)) {
        re_receiver_hand_on(receiver, frame);
        return;
    }
    receiver->decoder.counters->held_frames +=
        re_sequencer_take(&receiver->sequencer, frame, &layout,
                          (struct re_prospect){receiver->datagram, re_receiver_awaited(receiver),
                                               re_repair_time(receiver->round_trip)},
                          receiver->now);
}

/* Each frame costs what a record would. Returns false if the bundle is malformed. */
static bool deliver_bundle(struct re_receiver *receiver, const struct re_frame *bundle)
{
    struct re_unbundler unbundler = re_unbundler(bundle, receiver->ethernet);
    struct re_counters *counters = receiver->decoder.counters;
    uint8_t bytes[RE_BUNDLED_FRAME_MAX];
    struct re_frame frame;
    size_t carried = 0;

    while (re_unbundle(&unbundler, bytes, &frame)) {
        if (carried > 0) {
            counters->bundled_frames++;
            re_meter_charge_record(&receiver->meter, 0);
        }
        carried += frame.length;
        deliver(receiver, &frame);
    }
    counters->header_saved_bytes += carried - RE_MIN(carried, bundle->length);
    return !unbundler.payload.failed;
}

static bool keep_model(struct re_receiver *receiver, const struct re_slice_head *head,
                       const struct re_frame *frame, uint8_t slot, uint64_t first)
{
    struct re_layout layout;
    struct re_slice whole;
    struct re_model model;

    if (!re_frame_parse(frame, receiver->ethernet, &layout) || !re_stencil_fits(&layout))
        return false;
    whole = re_frame_whole(frame, &layout);
    model = re_model_of(head, &whole, &layout);
    return re_gallery_keep(&receiver->gallery, slot, &model, first);
}

/* Returns false if the slice has come so late that its model is gone. */
static bool read_head(const struct re_receiver *receiver, struct re_reader *reader,
                      struct re_slice_head *head, uint64_t first)
{
    const struct re_model *model;
    uint8_t slot;

    if (!re_brief_peek_slot(*reader, &slot)) {
        re_slice_read_head(reader, head);
        return true;
    }
    model = re_gallery_find(&receiver->gallery, slot, first);
    if (model != NULL)
        re_brief_read_head(reader, model, head);
    return model != NULL;
}

static void count_by_waybill(struct re_counters *counters, const struct re_frame *frame,
                             size_t coded)
{
    if (frame->waybill.kind == RE_FOR) {
        counters->entrusted_bytes += frame->length;
        counters->entrusted_coded_bytes += coded;
    } else if (frame->waybill.kind == RE_FROM) {
        counters->passed_bytes += frame->length;
    }
}

bool re_receiver_take_slice(struct re_receiver *receiver, struct re_bytes slice, uint64_t first)
{
    struct re_reader reader = re_reader(slice.data, slice.length);
    struct re_marks marks = re_marks_read(&reader);
    struct re_slice_head head;
    struct re_decoded decoded;
    enum re_outcome outcome;

    if (!read_head(receiver, &reader, &head, first)) {
        receiver->decoder.counters->dropped_frames++;
        return true;
    }
    if (reader.failed || (marks.poses && !head.coded))
        return false;
    receiver->decoder.counters->slices++;
    outcome = re_decode(&receiver->decoder, &head, &reader, &decoded);
    if (outcome == RE_MISSED)
        ask_for_repair(receiver, &decoded.repair);
    if (outcome != RE_DECODED)
        return outcome == RE_MISSED;

    receiver->floor = RE_MAX(receiver->floor, head.floor);
    if (head.coded && decoded.stored &&
        (!marks.poses || keep_model(receiver, &head, &decoded.frame, marks.slot, first))) {
        re_seen_add(&receiver->stored, head.number);
        /* A report costs more than it would save on a few bytes, and many make one due anyway. */
        re_receiver_have_news(receiver, receiver->brief ? RE_SAY_LATER : RE_SAY_SOON);
    }
    if (marks.bundled)
        return deliver_bundle(receiver, &decoded.frame);
    decoded.frame.waybill = marks.waybill;
    count_by_waybill(receiver->decoder.counters, &decoded.frame, slice.length);
    deliver(receiver, &decoded.frame);
    return true;
}
