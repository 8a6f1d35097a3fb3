/*
 * How hard the encoder tries. With `compress = auto` it climbs a ladder: down while the thread is
 * the bottleneck, and up while the thread rests or the link is the bottleneck.
 */
#ifndef LIBRE_CODEC_EFFORT_H
#define LIBRE_CODEC_EFFORT_H

#include "libre/base/protocol.h"
#include "libre/sample/sampler.h"

struct re_effort {
    int level;        /* zstd's; 0 for none */
    uint32_t context; /* bytes of history that zstd is shown first, at most */
    struct re_density density;
};

/* One thread's. */
struct re_load {
    size_t step;
    re_time window_began;
    re_time busy;
};

/* Starts at the step of `compress = always`. */
void re_load_init(struct re_load *load);

/* Tell it of all the thread's work. */
void re_load_note_work(struct re_load *load, re_time began, re_time ended);

enum re_congestion {
    RE_FLOWING,
    RE_LOSING,   /* the link has lost datagrams within RE_CONGESTION_MEMORY */
    RE_QUEUEING, /* slices are waiting on the way, so the next one is in no hurry */
};

struct re_effort re_effort_choose(const struct re_load *load, enum re_compress mode,
                                  enum re_congestion congestion);

#endif
