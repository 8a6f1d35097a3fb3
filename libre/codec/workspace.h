/* What all the senders and receivers of one thread share, so that a peer needs little of its own.
 */
#ifndef LIBRE_CODEC_WORKSPACE_H
#define LIBRE_CODEC_WORKSPACE_H

#include "libre/base/joiner.h"
#include "libre/base/purse.h"
#include "libre/base/ring.h"
#include "libre/codec/bundle.h"
#include "libre/codec/compressor.h"
#include "libre/codec/effort.h"
#include "libre/codec/plan.h"

enum {
    RE_RETAINED_MIN = 2 * RE_SLICE_MAX,
};

struct re_workspace {
    const struct re_kernels *kernels;
    struct re_load load;
    struct re_compressor compressor;
    struct re_ring retained; /* slices that the peer may ask for again */
    struct re_reserve reserve;
    struct re_joiner joiner;
    struct re_joint joint; /* the frame that has just left a queue */
    struct re_bundle bundle;
    struct re_plan plan;
    uint8_t head[RE_SLICE_HEAD_MAX];
    uint8_t instructions[RE_SLICE_MAX];
    uint8_t literals[RE_SLICE_MAX];
    uint8_t frame[RE_SLICE_MAX];
};

/* `retained` is in bytes, at least RE_RETAINED_MIN. Returns NULL without memory. */
struct re_workspace *re_workspace_new(size_t retained);
void re_workspace_free(struct re_workspace *workspace);

#endif
