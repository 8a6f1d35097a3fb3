#include "libre/base/counters.h"

#include <string.h>

#define COUNTER(field, counted, text)                                                              \
    {                                                                                              \
        .name = #field, .help = (text), .directions = (counted),                                   \
        .offset = offsetof(struct re_counters, field)                                              \
    }

enum {
    BOTH = RE_TX | RE_RX,
};

const struct re_counter re_counter_table[] = {
    COUNTER(plain_bytes, BOTH, "Bytes that the device carried"),
    COUNTER(wire_bytes, BOTH, "Bytes on the underlay, with all headers and control traffic"),
    COUNTER(control_bytes, BOTH, "Underlay bytes of the control connection"),
    COUNTER(summary_bytes, BOTH, "Bytes of summaries on the control connection"),
    COUNTER(history_saved_bytes, BOTH, "Bytes replaced by references to this link's history"),
    COUNTER(summary_saved_bytes, BOTH, "Bytes replaced by names of pieces from a summary"),
    COUNTER(recall_saved_bytes, BOTH, "Bytes replaced by references to recalled pages"),
    COUNTER(compression_saved_bytes, BOTH, "Bytes saved by zstd and by runs of one byte"),
    COUNTER(header_saved_bytes, BOTH, "Bytes saved by sending headers as changes"),
    COUNTER(bypassed_bytes, RE_TX, "Bytes that skipped the codec"),
    COUNTER(encrypted_bytes, RE_TX, "Bytes of flows seen to be TLS, SSH or QUIC"),
    COUNTER(evicted_bytes, RE_TX, "Bytes of history evicted to make room"),
    COUNTER(frames, BOTH, "Frames that the device carried"),
    COUNTER(slices, BOTH, "Slices sent or received"),
    COUNTER(datagrams, BOTH, "Datagrams sent or accepted"),
    COUNTER(lost_datagrams, RE_TX, "Datagrams that the peer has not seen"),
    COUNTER(resent_datagrams, RE_TX, "Lost datagrams that were sent again"),
    COUNTER(congestion_marks, RE_TX,
            "Datagrams that a router marked with ECN, as the peer reported"),
    COUNTER(dropped_frames, BOTH, "Frames dropped for want of a session, a queue or a device"),
    COUNTER(shed_frames, RE_TX, "Frames or segments dropped from a queue that stood or was full"),
    COUNTER(marked_frames, RE_TX, "Frames given an ECN mark in a queue that stood"),
    COUNTER(joined_frames, RE_TX, "Frames joined to the one before"),
    COUNTER(bundled_frames, BOTH, "Small frames that shared a slice with an earlier one"),
    COUNTER(thinned_acks, RE_TX, "Waiting TCP acks replaced by a newer one"),
    COUNTER(held_frames, RE_RX, "TCP frames that waited for a repair so as to arrive in order"),
    COUNTER(repairs, BOTH, "Slices asked for again after a miss"),
    COUNTER(false_positives, BOTH, "Pieces that were named but not held"),
    COUNTER(recalled_pages, BOTH, "Pages recalled from a store or from the other direction"),
    COUNTER(refused_recalls, BOTH, "Pages that the receiver was asked for and did not have"),
    COUNTER(late_recalls, RE_TX, "Recalls given up because a disk or the peer took too long"),
    COUNTER(rekeys, BOTH, "Changes of key within a session"),
    COUNTER(forged_datagrams, RE_RX, "Datagrams that failed authentication"),
    COUNTER(replayed_datagrams, RE_RX, "Datagrams seen before, or too old to tell"),
    COUNTER(malformed_records, BOTH, "Authentic records that broke the protocol"),
    COUNTER(rejected_frames, RE_RX, "Frames from a source address that the peer may not use"),
    COUNTER(relayed_bytes, BOTH, "Underlay bytes that this host has relayed for others"),
    COUNTER(relayed_datagrams, BOTH, "Datagrams that this host has relayed for others"),
    COUNTER(unrelayed_datagrams, BOTH, "Datagrams not relayed, for want of consent or of room"),
    COUNTER(detoured_bytes, BOTH, "Bytes of the device that went by way of deputies"),
    COUNTER(detoured_coded_bytes, RE_TX, "Bytes of the slices that detoured frames became"),
    COUNTER(entrusted_bytes, BOTH, "Bytes of frames for third hosts that crossed to be decoded"),
    COUNTER(entrusted_coded_bytes, BOTH, "Bytes of the slices that entrusted frames became"),
    COUNTER(passed_bytes, BOTH, "Bytes of third hosts' frames that were decoded and passed on"),
    COUNTER(refused_frames, RE_RX, "Frames whose detour was not allowed or led nowhere"),
    {0},
};

void re_count_carried(struct re_counters *counters, const struct re_frame *frame, size_t frames,
                      size_t bytes)
{
    if (frame->waybill.kind == RE_FROM) {
        counters->passed_bytes += bytes;
    } else {
        counters->frames += frames;
        counters->plain_bytes += bytes;
    }
}

uint64_t re_counters_deduplicated(const struct re_counters *counters)
{
    return counters->history_saved_bytes + counters->summary_saved_bytes +
           counters->recall_saved_bytes;
}

uint64_t re_counters_crossed(const struct re_counters *counters)
{
    uint64_t all = counters->plain_bytes + counters->entrusted_bytes + counters->passed_bytes;

    return all > counters->detoured_bytes ? all - counters->detoured_bytes : 0;
}

uint64_t re_counter_value(const struct re_counters *counters, const struct re_counter *counter)
{
    uint64_t value;

    memcpy(&value, (const uint8_t *)counters + counter->offset, sizeof value);
    return value;
}
