/* The counters of one direction of one peer, and the table that names them for every output. */
#ifndef LIBRE_BASE_COUNTERS_H
#define LIBRE_BASE_COUNTERS_H

#include "libre/base/frame.h"

struct re_counters {
    uint64_t plain_bytes;
    uint64_t wire_bytes;
    uint64_t control_bytes;
    uint64_t summary_bytes;
    uint64_t history_saved_bytes;
    uint64_t summary_saved_bytes;
    uint64_t recall_saved_bytes;
    uint64_t compression_saved_bytes;
    uint64_t header_saved_bytes;
    uint64_t bypassed_bytes;
    uint64_t encrypted_bytes;
    uint64_t evicted_bytes;
    uint64_t frames;
    uint64_t slices;
    uint64_t datagrams;
    uint64_t lost_datagrams;
    uint64_t resent_datagrams;
    uint64_t congestion_marks;
    uint64_t dropped_frames;
    uint64_t shed_frames;
    uint64_t marked_frames;
    uint64_t joined_frames;
    uint64_t bundled_frames;
    uint64_t thinned_acks;
    uint64_t held_frames;
    uint64_t repairs;
    uint64_t false_positives;
    uint64_t recalled_pages;
    uint64_t refused_recalls;
    uint64_t late_recalls;
    uint64_t rekeys;
    uint64_t forged_datagrams;
    uint64_t replayed_datagrams;
    uint64_t malformed_records;
    uint64_t rejected_frames;
    uint64_t relayed_bytes;
    uint64_t relayed_datagrams;
    uint64_t unrelayed_datagrams;
    uint64_t detoured_bytes;
    uint64_t detoured_coded_bytes;
    uint64_t entrusted_bytes;
    uint64_t entrusted_coded_bytes;
    uint64_t passed_bytes;
    uint64_t refused_frames;
};

enum re_direction {
    RE_TX = 1,
    RE_RX = 2,
};

struct re_counter {
    const char *name; /* the field's, and its key in JSON */
    const char *help;
    unsigned directions; /* in which it is counted */
    size_t offset;
};

/* Ends with an entry without a name. */
extern const struct re_counter re_counter_table[];

/* Bytes of a frame have left. A frame that is passed on is none of this host's device. */
void re_count_carried(struct re_counters *counters, const struct re_frame *frame, size_t frames,
                      size_t bytes);

/* The bytes that were not sent, since the peer had them. */
uint64_t re_counters_deduplicated(const struct re_counters *counters);

/* The bytes of the frames that have crossed the link, whoever they were for. */
uint64_t re_counters_crossed(const struct re_counters *counters);

uint64_t re_counter_value(const struct re_counters *counters, const struct re_counter *counter);

#endif
