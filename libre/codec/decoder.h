/* Turns a slice back into a frame, and stores what it says to. */
#ifndef LIBRE_CODEC_DECODER_H
#define LIBRE_CODEC_DECODER_H

#include "libre/base/counters.h"
#include "libre/codec/brief.h"
#include "libre/codec/mirror.h"
#include "libre/codec/repair.h"
#include "libre/codec/workspace.h"

struct re_decoder {
    struct re_workspace *workspace;
    struct re_counters *counters;
    struct re_mirror mirror;
};

enum re_outcome {
    RE_DECODED,
    RE_MISSED, /* it needs bytes that we do not have, or ours are not the same */
    RE_MALFORMED,
};

struct re_decoded {
    struct re_frame frame;   /* if decoded; it lies in the slice or the workspace */
    bool stored;             /* all that was to be */
    struct re_repair repair; /* if missed */
};

/* `reader` stands after the head. Takes any bytes. */
enum re_outcome re_decode(struct re_decoder *decoder, const struct re_slice_head *head,
                          struct re_reader *reader, struct re_decoded *decoded);

#endif
