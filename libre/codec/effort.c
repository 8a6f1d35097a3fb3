#include "libre/codec/effort.h"

#include "libre/base/util.h"

enum {
    BUSY_PERCENT = 85,
    SPARE_PERCENT = 50,
    SPARE_PERCENT_FOR_ZSTD = 30, /* the first step up triples the work on text */
    QUICK_STEP = 2,
    STEADY_STEP = 3,
};

#define LOAD_WINDOW (10 * RE_MILLISECOND)
/* Frames wait while the thread is busy, so that is judged sooner. */
#define BUSY_WINDOW (3 * RE_MILLISECOND)

/*
 * Each anchor costs a cache miss. zstd finds the short repeats that sparse anchors pass over, and
 * noise repeats at length or not at all. The lowest step looks only for such long repeats, in text
 * too.
 */
static const struct re_effort ladder[] = {
    {.density = {256, 8, 8}},
    {.level = 1, .density = {64, 1, 2}},
    {.level = 3, .context = 4096, .density = {32, 1, 1}},
    {.level = 5, .context = RE_CONTEXT_MAX, .density = {32, 1, 1}},
    {.level = 7, .context = RE_CONTEXT_MAX, .density = {32, 1, 1}},
};
static const struct re_effort without_zstd = {.density = {8, 1, 1}};

void re_load_init(struct re_load *load)
{
    *load = (struct re_load){.step = STEADY_STEP};
}

void re_load_note_work(struct re_load *load, re_time began, re_time ended)
{
    re_time window = ended - load->window_began;
    uint64_t percent;

    load->busy += ended - began;
    if (window < BUSY_WINDOW)
        return;
    percent = 100 * load->busy / window;
    if (window < LOAD_WINDOW && percent <= BUSY_PERCENT)
        return;
    if (percent > BUSY_PERCENT && load->step > 0)
        load->step = RE_MIN(load->step - 1, QUICK_STEP);
    else if (percent < (load->step == 0 ? SPARE_PERCENT_FOR_ZSTD : SPARE_PERCENT))
        load->step = (size_t)RE_MIN(load->step + window / LOAD_WINDOW, RE_COUNT(ladder) - 1);
    load->window_began = ended;
    load->busy = 0;
}

struct re_effort re_effort_choose(const struct re_load *load, enum re_compress mode,
                                  enum re_congestion congestion)
{
    static const size_t lowest_steps[] = {[RE_LOSING] = QUICK_STEP, [RE_QUEUEING] = STEADY_STEP};

    if (mode == RE_COMPRESS_NEVER)
        return without_zstd;
    if (mode == RE_COMPRESS_ALWAYS)
        return ladder[STEADY_STEP];
    return ladder[RE_MAX(load->step, lowest_steps[congestion])];
}
