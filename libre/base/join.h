/*
 * Joins TCP frames that follow each other into one TSO frame, whose segments are theirs. The far
 * end makes new checksums, so a frame with a wrong one is never joined.
 */
#ifndef LIBRE_BASE_JOIN_H
#define LIBRE_BASE_JOIN_H

#include "libre/base/offload.h"

enum re_join_rules {
    /* As GRO: segmentation gives back the packets that went in, with all of their headers. */
    RE_JOIN_EXACT,
    /*
     * Also frames that TCP could have sent as one, had it waited. All segments get the last one's
     * ack, window and timestamps, PSH moves to the end, and identifiers that no router needs are
     * numbered anew.
     */
    RE_JOIN_LOOSE,
};

struct re_joint {
    struct re_frame frame; /* points to `bytes` */
    struct re_layout layout;
    bool checked; /* its checksums are known to be right */
    uint8_t bytes[RE_FRAME_MAX];
};

/* It has whole segments of a stream, so that more may follow by these rules. */
bool re_join_may_grow(const struct re_frame *frame, const struct re_layout *layout,
                      enum re_join_rules rules);

/*
 * For TCP frames that take the same way. Were `next` added to `first`, segmentation would give back
 * the same sequence numbers, sizes and identifiers.
 */
bool re_join_lines_up(const struct re_frame *first, const struct re_layout *first_layout,
                      const struct re_frame *next, const struct re_layout *next_layout);

/* Takes any slice of a frame with this layout. */
void re_join_begin(struct re_joint *joint, const struct re_slice *slice,
                   const struct re_layout *layout);

/*
 * Adds the frame's first segments while the payload stays within `most`, and the joint within
 * RE_SLICE_PLAIN_MAX. Returns how many bytes of payload it took: 0 if the frame does not go on
 * from the joint.
 */
size_t re_join(struct re_joint *joint, const struct re_frame *frame, const struct re_layout *layout,
               size_t most, enum re_join_rules rules);

#endif
