/*
 * Joins the TCP packets of one batch of reads, as GRO does, in a few flows at a time. Each flow's
 * frames stay in order. A batch ends with a flush, so one joiner serves all links of a thread.
 */
#ifndef LIBRE_BASE_JOINER_H
#define LIBRE_BASE_JOINER_H

#include "libre/base/join.h"

enum {
    RE_JOINER_FLOWS = 8, /* the packets of any more pass singly */
};

/* Gets a frame that was made of `count`. Frames are joined only if their context is the same. */
struct re_joiner_sink {
    size_t (*take)(void *context, const struct re_frame *frame, const struct re_layout *layout,
                   size_t count);
    void *context;
};

/* Begin with zeros. */
struct re_joiner {
    struct re_joiner_place {
        const void *context; /* NULL while it is free */
        size_t count;
    } places[RE_JOINER_FLOWS];
    struct re_joint joints[RE_JOINER_FLOWS];
};

/* Whether a joiner would keep this frame for those that follow, if it came alone. */
bool re_joiner_awaits_more(const struct re_frame *frame, const struct re_layout *layout);

/* Returns what the sink does if the frame goes there at once and alone, and else 0. */
size_t re_joiner_take(struct re_joiner *joiner, struct re_joiner_sink sink,
                      const struct re_frame *frame, const struct re_layout *layout);

/* Passes on all that it keeps for this sink. */
void re_joiner_flush(struct re_joiner *joiner, struct re_joiner_sink sink);

/* Drops all that it keeps for a sink with this context. */
void re_joiner_forget(struct re_joiner *joiner, const void *context);

#endif
