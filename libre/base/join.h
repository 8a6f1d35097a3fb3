/*
 * Joins TCP frames that follow each other into one TSO frame, whose segments are theirs. It gets
 * the ack, the window and the timestamps of the last.
 */
#ifndef LIBRE_BASE_JOIN_H
#define LIBRE_BASE_JOIN_H

#include "libre/base/offload.h"

struct re_joint {
    struct re_frame frame; /* points to `bytes` */
    struct re_layout layout;
    uint8_t bytes[RE_FRAME_MAX];
};

/* It has whole segments of a stream, so that more may follow. */
bool re_join_may_grow(const struct re_frame *frame, const struct re_layout *layout);

/* Takes any slice of a frame with this layout. */
void re_join_begin(struct re_joint *joint, const struct re_slice *slice,
                   const struct re_layout *layout);

/*
 * Adds the frame's first segments while the payload stays within `most`. Returns how many bytes
 * of payload it took: 0 if the frame does not go on from the joint.
 */
size_t re_join(struct re_joint *joint, const struct re_frame *frame, const struct re_layout *layout,
               size_t most);

#endif
