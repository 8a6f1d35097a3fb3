/* Which kinds of traffic, on which server ports, make up the bytes that saved next to nothing. */
#ifndef LIBRE_CODEC_UNSAVED_H
#define LIBRE_CODEC_UNSAVED_H

#include "libre/base/counters.h"
#include "libre/codec/flows.h"

enum {
    RE_UNSAVED_SERVICES = 16,
};

struct re_service {
    uint16_t port;
    uint8_t protocol;
    uint8_t kind;
};

struct re_unsaved_entry {
    struct re_service service;
    uint64_t bytes;  /* since it got its place; 0 for a free one */
    uint64_t weight; /* those, and the weight of the entry that it displaced */
};

/*
 * Of one direction. A new service takes the lightest one's place (Space-Saving), so no figure is
 * too high, and none is too low by more than a sixteenth of all that was counted. Begin with zeros.
 */
struct re_unsaved {
    struct re_unsaved_entry entries[RE_UNSAVED_SERVICES];
};

/* For each frame of the flow, in order. `saved` is how many of its bytes were not sent. */
void re_unsaved_count(struct re_unsaved *unsaved, struct re_flow *flow, struct re_bytes payload,
                      size_t length, size_t saved);

/* Puts the entries with the most bytes first, and returns how many are in use. */
size_t re_unsaved_sort(struct re_unsaved *unsaved);

/* The same for what arrives, where no sender knows the flows. Begin with zeros. */
struct re_intake {
    struct re_unsaved unsaved;
    uint64_t credited; /* of the receiver's savings, to frames */
    struct re_flows flows;
};

/*
 * For each frame that a receiver with these counters delivers. The savings of a frame that was
 * held for a repair may be credited to others that pass meanwhile.
 */
void re_intake_take(struct re_intake *intake, const struct re_settings *settings,
                    const struct re_counters *counters, const struct re_frame *frame,
                    const struct re_layout *layout, re_time now);

#endif
